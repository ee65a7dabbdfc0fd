//! `maximin serve`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use clap::builder::BoolishValueParser;
use tracing::level_filters::LevelFilter;

use super::broker_flags::BrokerFlags;
use super::host::{self, Host, LogFormat};
use crate::broker::StoreOptions;
use crate::broker::private::Private;
use crate::cli::flags::{Flags, OnlyEncoding};
use crate::cli::output;
use crate::memory::TooLarge;
use crate::remote::read_model;
use crate::service::Config;

/// Take observations from NATS, and publish a policy after each.
///
/// It serves the given models and all that were added to the broker before. With no --nats it
/// starts a private broker.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin serve pumps.toml --install-broker
  maximin serve --nats nats://a:4222,nats://b:4222 --replicas 3 --http 0.0.0.0:9464")]
pub(in crate::cli) struct Serve {
    /// Model files to add, or to change the models of their names to.
    #[arg(value_name = "MODEL.toml")]
    models: Vec<PathBuf>,
    /// The same, separated by commas.
    #[arg(long = "models", value_name = "FILES", env = "MAXIMIN_MODELS")]
    #[arg(value_delimiter = ',', hide_short_help = true)]
    listed_models: Vec<PathBuf>,
    /// Change a model even if that discards counts, and mend its record if that is damaged.
    #[arg(long, env = "MAXIMIN_FORCE", value_parser = BoolishValueParser::new())]
    force: bool,
    /// Where to serve the status page, the metrics and the probes. Default: 127.0.0.1:9464, or a
    /// free port if that is taken.
    #[arg(long, value_name = "ADDRESS", env = "MAXIMIN_HTTP")]
    http: Option<String>,
    /// On how many nodes of a cluster everything is stored. Default: as it is, and at first 1.
    #[arg(long, value_name = "N", env = "MAXIMIN_REPLICAS")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=5))]
    replicas: Option<u8>,
    /// The size at which the log refuses publishers, such as 4GiB. Default: as it is, and at first
    /// 1GiB.
    #[arg(long, value_name = "SIZE", env = "MAXIMIN_LOG_BYTES", value_parser = size)]
    log_bytes: Option<u64>,
    /// How much may wait for models that do not exist. Default: a quarter of the log, and at most
    /// 256MiB.
    #[arg(long, value_name = "SIZE", env = "MAXIMIN_WAITING_BYTES", value_parser = size)]
    waiting_bytes: Option<u64>,
    /// How often a model that has changed is snapshotted.
    #[arg(long, value_name = "SECONDS", env = "MAXIMIN_SNAPSHOT_SECONDS")]
    #[arg(default_value = "10", value_parser = seconds)]
    snapshot_seconds: Duration,
    /// The most threads for one solve. Default: one for each core.
    #[arg(long, value_name = "N", env = "MAXIMIN_THREADS")]
    threads: Option<NonZeroUsize>,
    /// How to write the log of events, to standard error.
    #[arg(long, env = "MAXIMIN_LOG_FORMAT", value_enum, default_value_t = LogFormat::Text)]
    log_format: LogFormat,
    /// error, warn, info or debug.
    #[arg(long, value_name = "LEVEL", env = "MAXIMIN_LOG_LEVEL")]
    #[arg(default_value_t = LevelFilter::INFO)]
    log_level: LevelFilter,
    /// Its port on loopback. 0 takes any that is free.
    #[arg(long, value_name = "PORT", env = "MAXIMIN_NATS_PORT")]
    #[arg(default_value_t = 4222, help_heading = PRIVATE)]
    nats_port: u16,
    /// Where it keeps its data.
    #[arg(long, value_name = "DIR", env = "MAXIMIN_DATA")]
    #[arg(default_value = "maximin-data", help_heading = PRIVATE)]
    data: PathBuf,
    /// If no nats-server is found, put a hash-pinned one in the user's cache.
    #[arg(long, env = "MAXIMIN_INSTALL_BROKER")]
    #[arg(value_parser = BoolishValueParser::new(), help_heading = PRIVATE)]
    install_broker: bool,
    /// Sync to disk this often, not at every write. That is far faster, but a power cut can lose
    /// acknowledged observations.
    #[arg(long, value_name = "SECONDS", env = "MAXIMIN_SYNC_SECONDS")]
    #[arg(value_parser = seconds, help_heading = PRIVATE)]
    sync_seconds: Option<Duration>,
    #[command(flatten)]
    flags: Flags<OnlyEncoding>,
    #[command(flatten)]
    broker: BrokerFlags,
}

const PRIVATE: &str = "The private broker";

fn size(text: &str) -> Result<u64, &'static str> {
    let units = [("KiB", 10), ("MiB", 20), ("GiB", 30), ("TiB", 40), ("", 0)];
    let bytes = units.iter().find_map(|(unit, power)| {
        let number: u64 = text.strip_suffix(unit)?.trim().parse().ok()?;
        number.checked_mul(1 << power)
    });
    let bytes = bytes.filter(|bytes| (1024..1 << 60).contains(bytes));
    bytes.ok_or("give at least 1024 bytes, or a number of KiB, MiB, GiB or TiB")
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse() {
        Ok(seconds) if (0.001..1e9).contains(&seconds) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("give a number of seconds above 0"),
    }
}

impl Serve {
    pub async fn run(self) -> anyhow::Result<()> {
        let stop = host::stop_on_signal()?;
        host::start_logging(self.log_format, self.log_level);
        let mut models = Vec::new();
        let mut refusals = Vec::new();
        for path in self.models.iter().chain(&self.listed_models) {
            match read_model(path, &self.flags.options, &output::monitor()) {
                Ok(model) => models.push(model),
                // That depends on the machine, not on the file, so it is no reason to leave the
                // others unserved.
                Err(error) if error.is::<TooLarge>() => refusals.push(format!("{error:#}")),
                Err(error) => return Err(error),
            }
        }
        if models.is_empty() {
            ensure!(refusals.is_empty(), refusals.join("\n"));
        }
        for reason in &refusals {
            tracing::error!(reason, "refused");
        }
        for (index, (definition, model)) in models.iter().enumerate() {
            let (file, name) = (&definition.file, model.name());
            let mut earlier = models[..index].iter();
            ensure!(
                !earlier.any(|(other, twin)| twin.name() == name && other != definition),
                "{file}: an earlier file also has the name {name}; give each model its own"
            );
        }
        let store = StoreOptions {
            replicas: self.replicas.map(usize::from),
            log_bytes: self.log_bytes,
        };
        let config = Config {
            store,
            snapshot_interval: self.snapshot_seconds,
            waiting_bytes: self.waiting_bytes,
            threads: self.threads,
        };
        let sync_interval = &self.sync_seconds.map_or("always".to_owned(), |interval| {
            format!("{}ms", interval.as_millis())
        });
        let private = Private {
            data: &self.data,
            port: self.nats_port,
            sync_interval,
            may_install: self.install_broker,
        };
        let connection = self.broker.connection;
        if connection.url.is_some()
            && (self.nats_port != 4222 || self.data.as_os_str() != "maximin-data")
        {
            tracing::warn!(
                "--nats or NATS_URL names a broker, so no private one is started, and --data and \
                 --nats-port are ignored"
            );
        }
        let mut host = Host::start(config, self.http.as_deref(), connection, private).await?;
        host.refusals = refusals;
        host.run(models, self.force, stop).await
    }
}
