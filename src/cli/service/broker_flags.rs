//! The flags and variables for reaching the broker. They have the names that the `nats` command
//! uses.

use std::path::PathBuf;

use crate::client::{Client, Connection};
use crate::service::{catalogue, recovery};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Reaching the broker")]
pub(in crate::cli) struct BrokerFlags {
    /// The broker's URL, or several separated by commas. A client's default is port 4222 on this
    /// machine.
    #[arg(
        long = "nats",
        visible_alias = "server",
        short = 's',
        value_name = "URL",
        env = "NATS_URL",
        hide_env_values = true,
        global = true
    )]
    url: Option<String>,
    /// A user's name or, with no password, a token.
    #[arg(long, env = "NATS_USER", hide_env_values = true, global = true)]
    user: Option<String>,
    /// The user's password.
    #[arg(long, env = "NATS_PASSWORD", hide_env_values = true, global = true)]
    password: Option<String>,
    /// A token.
    #[arg(long, env = "NATS_TOKEN", hide_env_values = true, global = true)]
    token: Option<String>,
    /// A credentials file.
    #[arg(
        long = "creds",
        value_name = "FILE",
        env = "NATS_CREDS",
        hide_env_values = true,
        global = true
    )]
    credentials: Option<PathBuf>,
    /// A file with the seed of an NKey.
    #[arg(
        long,
        value_name = "FILE",
        env = "NATS_NKEY",
        hide_env_values = true,
        global = true
    )]
    nkey: Option<PathBuf>,
    /// Our TLS certificate.
    #[arg(
        long = "tlscert",
        value_name = "FILE",
        env = "NATS_CERT",
        requires = "key",
        global = true
    )]
    certificate: Option<PathBuf>,
    /// Its private key.
    #[arg(
        long = "tlskey",
        value_name = "FILE",
        env = "NATS_KEY",
        hide_env_values = true,
        requires = "certificate",
        global = true
    )]
    key: Option<PathBuf>,
    /// The certificate of the authority that signed the broker's.
    #[arg(long = "tlsca", value_name = "FILE", env = "NATS_CA", global = true)]
    authority: Option<PathBuf>,
    /// Start TLS before the broker's greeting.
    #[arg(
        long = "tlsfirst",
        env = "NATS_TLSFIRST",
        value_parser = clap::builder::BoolishValueParser::new(),
        global = true
    )]
    tls_first: bool,
    /// The prefix of the subjects on which replies come, in place of _INBOX.
    #[arg(long, value_name = "PREFIX", env = "NATS_INBOX_PREFIX", global = true)]
    inbox_prefix: Option<String>,
    /// The JetStream domain that has the streams. A client of a leaf node needs it.
    #[arg(
        long = "js-domain",
        alias = "domain",
        value_name = "DOMAIN",
        env = "NATS_JS_DOMAIN",
        global = true
    )]
    domain: Option<String>,
}

impl BrokerFlags {
    /// What a model has learned so far, from the broker alone.
    pub async fn counts(&self, model: &str) -> anyhow::Result<crate::Counts> {
        let store = self.connect().await?.store;
        let (record, _) = catalogue::record(&store, model).await?;
        Ok(recovery::current(&store, model, &record).await?.counts)
    }

    pub fn connection(&self) -> Connection {
        let Self {
            url,
            user,
            password,
            token,
            credentials,
            nkey,
            certificate,
            key,
            authority,
            tls_first,
            inbox_prefix,
            domain,
        } = self.clone();
        Connection {
            url,
            user,
            password,
            token,
            credentials,
            nkey,
            certificate,
            key,
            authority,
            tls_first,
            inbox_prefix,
            domain,
        }
    }

    pub async fn connect(&self) -> anyhow::Result<Client> {
        Ok(Client::connect(&self.connection()).await?)
    }
}

/// Shows no secret.
impl std::fmt::Debug for BrokerFlags {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.connection().fmt(formatter)
    }
}
