//! Running an instance of the service in this process, with its broker, its HTTP port and its log.

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::prelude::*;

use crate::Model;
use crate::api::{Error, ErrorKind, Spelling};
use crate::broker::private::{Private, PrivateBroker};
use crate::broker::{Connection, Store, binary};
use crate::cli::output;
use crate::format::model::definition::Definition;
use crate::service::catalogue::Damaged;
use crate::service::edits::{self, Added};
use crate::service::{self, Config, Given, Instance};

const DEFAULT_HTTP: &str = "127.0.0.1:9464";

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(super) enum LogFormat {
    Text,
    Json,
}

pub(super) fn start_logging(format: LogFormat, level: LevelFilter) {
    // Only our own events, since the client library's can show credentials.
    let filter = tracing_subscriber::filter::Targets::new().with_target("maximin", level);
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let layer = match format {
        LogFormat::Text => layer.with_ansi(std::io::stderr().is_terminal()).boxed(),
        LogFormat::Json => layer.json().flatten_event(true).boxed(),
    };
    let subscriber = tracing_subscriber::registry().with(layer);
    subscriber.with(filter).init();
    std::panic::set_hook(Box::new(|panic| {
        let panic = panic.to_string();
        tracing::error!(panic, "a panic, which is a fault of maximin")
    }));
}

/// Is cancelled by SIGINT or SIGTERM. A second signal ends the process at once.
pub(super) fn stop_on_signal() -> anyhow::Result<CancellationToken> {
    let stop = CancellationToken::new();
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let token = stop.clone();
    tokio::spawn(async move {
        for _ in 0..2 {
            tokio::select! {
                _ = interrupt.recv() => token.cancel(),
                _ = terminate.recv() => token.cancel(),
            }
        }
        std::process::exit(1);
    });
    Ok(stop)
}

pub(super) struct Host {
    pub instance: Arc<Instance>,
    pub http: SocketAddr,
    pub connection: Connection,
    /// Why each model file that was left out was.
    pub refusals: Vec<String>,
    private: Option<PrivateBroker>,
}

impl Host {
    pub async fn start(
        config: Config,
        http: Option<&str>,
        mut connection: Connection,
        private: Private<'_>,
    ) -> anyhow::Result<Self> {
        let listener = match (TcpListener::bind(http.unwrap_or(DEFAULT_HTTP)).await, http) {
            (Err(_), None) => TcpListener::bind("127.0.0.1:0").await?,
            (bound, _) => bound.with_context(|| {
                let address = http.unwrap_or_default();
                format!("cannot listen on {address}; choose another --http, such as {DEFAULT_HTTP}")
            })?,
        };
        let instance = Instance::new(config);
        let (http, mut broker) = (service::listen(instance.clone(), listener)?, None);
        tracing::info!(
            address = format!("http://{http}"),
            "the status page is up, with /metrics, /healthz and /readyz"
        );
        if !connection.is_given() {
            let binary = binary::find(private.may_install, output::note)?;
            let started = PrivateBroker::start(binary, private).await?;
            tracing::info!(
                url = started.url(),
                data = %private.data.display(),
                "started a private broker"
            );
            (connection, broker) = (Connection::to(&started.url()), Some(started));
        }
        Ok(Self {
            instance,
            http,
            connection,
            refusals: Vec::new(),
            private: broker,
        })
    }

    /// Adds the models and serves until told to stop. Then stops the private broker.
    pub async fn run(
        mut self,
        models: Vec<(Definition, Arc<Model>)>,
        is_forced: bool,
        stop: CancellationToken,
    ) -> anyhow::Result<()> {
        let is_private = self.private.is_some();
        let serve = async {
            let names = models.iter().map(|(_, model)| model.name().to_owned());
            let given = Given {
                models: names.collect(),
                refusals: self.refusals,
            };
            let (connection, config) = (&self.connection, &self.instance.config);
            let set_up = set_up(connection, config, models, is_forced, is_private);
            let Some(store) = stop.run_until_cancelled(set_up).await.transpose()? else {
                return Ok(());
            };
            service::run(self.instance.clone(), store, given, stop).await;
            Ok(())
        };
        let Some(broker) = &mut self.private else {
            return serve.await;
        };
        let result = tokio::select! {
            result = serve => result,
            error = broker.keep_alive() => Err(error),
        };
        if let Some(broker) = self.private {
            broker.stop().await;
        }
        result
    }
}

/// A cluster that has only just started may not answer for a while, so most failures are waited
/// out.
async fn set_up(
    connection: &Connection,
    config: &Config,
    models: Vec<(Definition, Arc<Model>)>,
    is_forced: bool,
    is_private: bool,
) -> anyhow::Result<Store> {
    let store = Store::new(connection, connection.connect_patiently().await?).await?;
    let attempt = async || {
        if let Some(doubt) = store.doubt_of_domain().await? {
            tracing::warn!("{}", doubt.spelled(Spelling::Flag));
        }
        store.prepare(&config.store).await?;
        // These are most likely from before a crash. An instance that is alive takes its own again.
        if is_private {
            store.leases.stream.purge().await?;
        }
        for (definition, model) in &models {
            let added = edits::add(&store, definition, model, is_forced).await;
            let model = model.name();
            match added {
                Ok(Added::Changed(_)) => tracing::warn!(
                    model,
                    "the model has changed: its file replaces the stored one"
                ),
                Ok(Added::Mended) => tracing::warn!(model, "a damaged record is mended"),
                Ok(Added::New | Added::Unchanged) => {}
                // Its owner reports it too, and the other models must not wait for it.
                Err(error) if error.is::<Damaged>() => {
                    tracing::error!(model, reason = error.to_string(), "not added")
                }
                Err(error) if Error::kind_of(&error) == Some(ErrorKind::Refused) => {
                    return Err(error.context(
                        "nothing is served; with no file, `serve` goes on with the stored model",
                    ));
                }
                Err(error) => return Err(error),
            }
        }
        anyhow::Ok(())
    };
    let start = std::time::Instant::now();
    while let Err(error) = attempt().await {
        let kind = Error::kind_of(&error);
        let is_final = matches!(kind, Some(ErrorKind::Refused | ErrorKind::Unusable));
        if is_private || is_final || start.elapsed() > Duration::from_secs(60) {
            return Err(error);
        }
        let error = format!("{error:#}");
        tracing::warn!(error, "the broker is not ready; trying again");
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    Ok(store)
}
