//! Where the broker is, and how to prove who we are.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow};
use async_nats::{ConnectErrorKind, ConnectOptions, Event, ServerAddr};

const DEFAULT_URL: &str = "nats://127.0.0.1:4222";

/// How to reach the broker.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Connection {
    /// The broker's URL, or several separated by commas. The default is port 4222 on this machine.
    pub url: Option<String>,
    /// A user's name or, with no password, a token.
    pub user: Option<String>,
    /// The user's password.
    pub password: Option<String>,
    /// A token.
    pub token: Option<String>,
    /// A credentials file.
    pub credentials: Option<PathBuf>,
    /// A file with the seed of an NKey.
    pub nkey: Option<PathBuf>,
    /// Our TLS certificate.
    pub certificate: Option<PathBuf>,
    /// Its private key.
    pub key: Option<PathBuf>,
    /// The certificate of the authority that signed the broker's.
    pub authority: Option<PathBuf>,
    /// Start TLS before the broker's greeting.
    pub tls_first: bool,
    /// The prefix of the subjects on which replies come, in place of _INBOX.
    pub inbox_prefix: Option<String>,
}

/// Shows no secret.
impl fmt::Debug for Connection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Connection")
            .field("url", &self.place())
            .finish_non_exhaustive()
    }
}

/// The broker is not there, but may be later.
#[derive(Debug, thiserror::Error)]
#[error(
    "cannot reach the broker at {0} ({1}); start one with `maximin serve`, or name yours with --nats or NATS_URL"
)]
struct Unreachable(String, String);

impl Connection {
    /// A broker that asks for no credentials, or has them in its URL.
    pub fn to(url: &str) -> Self {
        Self {
            url: Some(url.to_owned()),
            ..Self::default()
        }
    }

    pub(crate) fn is_given(&self) -> bool {
        self.url.as_ref().is_some_and(|url| !url.is_empty())
    }

    fn addresses(&self) -> anyhow::Result<Vec<ServerAddr>> {
        let urls = self
            .url
            .as_deref()
            .filter(|_| self.is_given())
            .unwrap_or(DEFAULT_URL)
            .split(',');
        // The parser's error could quote a password.
        let invalid = |_| anyhow!("the broker's URL is not valid; write it like {DEFAULT_URL}");
        urls.map(|url| url.trim().parse().map_err(invalid))
            .collect()
    }

    /// The hosts and ports, without any credentials.
    pub(crate) fn place(&self) -> String {
        // In a URL that is cut up wrongly, a piece of a password can pass for a host.
        let text = self
            .url
            .as_deref()
            .filter(|_| self.is_given())
            .unwrap_or(DEFAULT_URL);
        text.rsplit('@').next().unwrap_or_default().to_owned()
    }

    async fn options(&self, address: &ServerAddr) -> anyhow::Result<ConnectOptions> {
        let mut options = ConnectOptions::new()
            .name("maximin")
            .max_reconnects(None)
            .ping_interval(Duration::from_secs(2));
        let decoded = |text: &str| {
            percent_encoding::percent_decode_str(text)
                .decode_utf8_lossy()
                .into_owned()
        };
        let user = self.user.clone().or(address.username().map(decoded));
        options = match (
            user,
            self.password.clone().or(address.password().map(decoded)),
            &self.token,
        ) {
            (Some(user), Some(password), _) => options.user_and_password(user, password),
            (_, _, Some(token)) => options.token(token.clone()),
            (Some(token), None, None) => options.token(token),
            (None, _, None) => options,
        };
        // These paths are not shown, since people give the secret itself in their place.
        if let Some(path) = &self.credentials {
            options = options
                .credentials_file(path)
                .await
                .map_err(|it| anyhow!("cannot use the file of --creds: {}", it.kind()))?;
        }
        if let Some(path) = &self.nkey {
            let text = tokio::fs::read_to_string(path)
                .await
                .context("cannot read the file of --nkey")?;
            let seed = text.split_whitespace().find(|word| word.starts_with("SU"));
            options = options.nkey(
                seed.context("the file of --nkey has no user's seed, which starts with SU")?
                    .to_owned(),
            );
        }
        if let Some(authority) = &self.authority {
            options = options
                .add_root_certificates(authority.clone())
                .require_tls(true);
        }
        if let (Some(certificate), Some(key)) = (&self.certificate, &self.key) {
            options = options
                .add_client_certificate(certificate.clone(), key.clone())
                .require_tls(true);
        }
        options = if self.tls_first {
            options.tls_first()
        } else {
            options
        };
        Ok(self
            .inbox_prefix
            .iter()
            .fold(options, ConnectOptions::custom_inbox_prefix))
    }

    /// Once connected, the client reconnects by itself for ever.
    pub(crate) async fn connect(&self) -> anyhow::Result<async_nats::Client> {
        let addresses = self.addresses()?;
        let options = self
            .options(&addresses[0])
            .await?
            .read_buffer_capacity(u16::MAX);
        let options = options.reconnect_delay_callback(|attempts| {
            Duration::from_millis(50 * attempts.saturating_sub(1).min(10) as u64)
        });
        let options = options.event_callback(|event| async move {
            match event {
                Event::Connected => tracing::info!("connected to the broker"),
                Event::Disconnected if !super::private::is_stopping() => {
                    tracing::warn!("lost the broker; reconnecting")
                }
                Event::ServerError(error) => tracing::warn!(%error, "the broker refused something"),
                _ => {}
            }
        });
        options.connect(addresses).await.map_err(|error| match error.kind() {
            ConnectErrorKind::Authentication | ConnectErrorKind::AuthorizationViolation => {
                anyhow!(
                    "the broker at {} refused us; check --creds, --nkey, --token, or --user and --password",
                    self.place()
                )
            }
            ConnectErrorKind::Dns | ConnectErrorKind::TimedOut | ConnectErrorKind::Io
                if !error.to_string().contains("certificate") =>
            {
                Unreachable(self.place(), error.to_string()).into()
            }
            _ => anyhow!("cannot connect to {}: {error}; check --tlsca, --tlscert and --tlskey", self.place()),
        })
    }

    /// Waits for a broker that is not there yet.
    pub(crate) async fn connect_patiently(&self) -> anyhow::Result<async_nats::Client> {
        let mut attempts = 0u64;
        loop {
            match self.connect().await {
                Err(error) if error.is::<Unreachable>() && attempts.is_multiple_of(120) => {
                    tracing::warn!(
                        broker = self.place(),
                        "cannot reach the broker; waiting for it"
                    )
                }
                Err(error) if error.is::<Unreachable>() => {}
                connected => return connected,
            }
            attempts += 1;
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    }
}
