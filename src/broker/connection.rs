//! Where the broker is, and how to prove who we are.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{anyhow, bail};
use async_nats::{ConnectErrorKind, ConnectOptions, Event, ServerAddr};
use nkeys::KeyPair;
use percent_encoding::percent_decode_str;

use crate::diagnostics::{Error, ErrorKind, Remedy, Wording, wording};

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
    /// The JetStream domain that has the streams. A client of a leaf node needs it.
    pub domain: Option<String>,
}

/// What proves who we are.
#[derive(Default)]
pub(super) struct Secrets {
    pub user: Option<String>,
    pub password: Option<String>,
    pub token: Option<String>,
    pub nkey: Option<KeyPair>,
    pub jwt: Option<(String, KeyPair)>,
}

/// The key of the first user's seed in a file.
fn user_key(text: &str) -> Option<KeyPair> {
    let mut words = text.split_whitespace();
    let seed = words.find(|word| word.starts_with("SU"))?;
    KeyPair::from_seed(seed).ok()
}

/// Shows no secret.
impl fmt::Debug for Connection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Connection");
        fields.field("url", &self.place()).finish_non_exhaustive()
    }
}

/// Says what is wrong with the file that an option names. Its path is not shown, since people give
/// the secret itself in its place.
pub(super) fn bad_file(option: &'static str, cause: impl fmt::Display) -> Error {
    let (option, cause) = (Remedy::named(option), format!(": {cause}"));
    Error::service(wording!["cannot use the file of ", option, cause])
}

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

    /// As given, or else the default.
    fn urls(&self) -> &str {
        let given = self.url.as_deref().filter(|_| self.is_given());
        given.unwrap_or(DEFAULT_URL)
    }

    pub(super) fn domain(&self) -> anyhow::Result<Option<&str>> {
        let domain = self.domain.as_deref().filter(|domain| !domain.is_empty());
        let is_special = |letter: char| letter.is_whitespace() || "*>".contains(letter);
        if domain.is_some_and(|domain| domain.contains(is_special)) {
            let option = Remedy::named("js_domain");
            let cause = wording!["the domain of ", option, " may have no space, * or >"];
            bail!(Error::service(cause));
        }
        Ok(domain)
    }

    /// Whether TLS is to be used even if the broker does not demand it.
    pub(super) fn asks_for_tls(&self) -> anyhow::Result<bool> {
        let has_files =
            self.authority.is_some() || (self.certificate.is_some() && self.key.is_some());
        Ok(self.tls_first || has_files || self.addresses()?.iter().any(ServerAddr::tls_required))
    }

    pub(super) fn addresses(&self) -> anyhow::Result<Vec<ServerAddr>> {
        // The parser's error could quote a password.
        let invalid = |_| anyhow!("the broker's URL is not valid; write it like {DEFAULT_URL}");
        let parse = |url: &str| url.trim().parse().map_err(invalid);
        self.urls().split(',').map(parse).collect()
    }

    /// The hosts and ports, without any credentials.
    pub(crate) fn place(&self) -> String {
        // In a URL that is cut up wrongly, a piece of a password can pass for a host.
        let place = self.urls().rsplit('@').next();
        place.unwrap_or_default().to_owned()
    }

    pub(super) async fn secrets(&self) -> anyhow::Result<Secrets> {
        let address = &self.addresses()?[0];
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let user = self.user.clone().or(address.username().map(decoded));
        let password = self.password.clone().or(address.password().map(decoded));
        let mut secrets = Secrets::default();
        if user.is_some() && password.is_some() {
            secrets.user = user;
            secrets.password = password;
        } else {
            secrets.token = self.token.clone().or(user);
        }
        if let Some(path) = &self.credentials {
            let text = tokio::fs::read_to_string(path).await;
            let text = text.map_err(|cause| bad_file("creds", cause))?;
            // Every JWT starts so: it is `{"` in base64.
            let jwt = text.split_whitespace().find(|word| word.starts_with("eyJ"));
            let both = jwt.map(str::to_owned).zip(user_key(&text));
            secrets.jwt =
                Some(both.ok_or_else(|| bad_file("creds", "it lacks a user's JWT or seed"))?);
        }
        if let Some(path) = &self.nkey {
            let text = tokio::fs::read_to_string(path).await;
            let key = user_key(&text.map_err(|cause| bad_file("nkey", cause))?);
            let lack = "it has no user's seed, which starts with SU";
            secrets.nkey = Some(key.ok_or_else(|| bad_file("nkey", lack))?);
        }
        Ok(secrets)
    }

    async fn options(&self) -> anyhow::Result<ConnectOptions> {
        let mut options = ConnectOptions::new()
            .name("maximin")
            .max_reconnects(None)
            .ping_interval(Duration::from_secs(2));
        let secrets = self.secrets().await?;
        if let Some((user, password)) = secrets.user.zip(secrets.password) {
            options = options.user_and_password(user, password);
        }
        if let Some(token) = secrets.token {
            options = options.token(token);
        }
        if let Some(path) = &self.credentials {
            let loaded = options.credentials_file(path).await;
            options = loaded.map_err(|it| bad_file("creds", it.kind()))?;
        }
        if let Some(key) = secrets.nkey {
            options = options.nkey(key.seed()?);
        }
        if let Some(authority) = &self.authority {
            options = options.add_root_certificates(authority.clone());
            options = options.require_tls(true);
        }
        if let (Some(certificate), Some(key)) = (&self.certificate, &self.key) {
            options = options.add_client_certificate(certificate.clone(), key.clone());
            options = options.require_tls(true);
        }
        if self.tls_first {
            options = options.tls_first();
        }
        if let Some(prefix) = &self.inbox_prefix {
            options = options.custom_inbox_prefix(prefix);
        }
        Ok(options)
    }

    /// Once connected, the client reconnects by itself for ever.
    pub(crate) async fn connect(&self) -> anyhow::Result<async_nats::Client> {
        let addresses = self.addresses()?;
        let options = self.options().await?.read_buffer_capacity(u16::MAX);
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
        let connected = options.connect(addresses).await;
        Ok(connected.map_err(|error| self.refusal(&error))?)
    }

    fn refusal(&self, error: &async_nats::ConnectError) -> Error {
        let place = self.place();
        let options = |names: [&'static str; 3]| Wording::list(names.map(Remedy::named), ", ");
        match error.kind() {
            ConnectErrorKind::Authentication | ConnectErrorKind::AuthorizationViolation => {
                let own = options(["creds", "nkey", "token"]);
                let pair = Wording::list(["user", "password"].map(Remedy::named), " and ");
                let refused = format!("the broker at {place} refused us; check ");
                Error::service(wording![refused, own, ", or ", pair])
            }
            ConnectErrorKind::Dns | ConnectErrorKind::TimedOut | ConnectErrorKind::Io
                if !error.to_string().contains("certificate") =>
            {
                let cause = format!(
                    "cannot reach the broker at {place} ({error}); start one with `maximin serve`, \
                     or name yours with "
                );
                let advice = wording![cause, Remedy::named("nats"), " or NATS_URL"];
                Error::new(ErrorKind::Unreachable, advice)
            }
            _ => {
                let cause = format!("cannot connect to {place}: {error}; check ");
                Error::service(wording![cause, options(["tlsca", "tlscert", "tlskey"])])
            }
        }
    }

    /// Waits for a broker that is not there yet.
    pub(crate) async fn connect_patiently(&self) -> anyhow::Result<async_nats::Client> {
        let mut attempts = 0u64;
        loop {
            match self.connect().await {
                Err(error) if Error::kind_of(&error) == Some(ErrorKind::Unreachable) => {}
                connected => return connected,
            }
            if attempts.is_multiple_of(120) {
                let broker = self.place();
                tracing::warn!(broker, "cannot reach the broker; waiting for it");
            }
            attempts += 1;
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    }
}
