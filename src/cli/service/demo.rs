//! `maximin demo`.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use anyhow::Context;
use tracing::level_filters::LevelFilter;

use super::broker_flags::BrokerFlags;
use super::fleet::{self, Fleet};
use super::host::{self, Host, LogFormat};
use super::serve;
use crate::broker::StoreOptions;
use crate::broker::private::Private;
use crate::cli::output;
use crate::client::Client;
use crate::format::PolicyMessage;
use crate::format::print::{Field, GainSummary};
use crate::service::{Config, catalogue, edits};

const ROUND: Duration = Duration::from_millis(100);
const ROUNDS_PER_LINE: u32 = 10;
/// The fleet speeds up by this factor in each round, since the band narrows only with the root of
/// the data.
const GROWTH: f64 = 1.055;
const MOST_PER_ROUND: f64 = 10_000.0;
const BAR: usize = 41;

/// Watch a simulated bus fleet learn when to replace its engines, through the real service.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  maximin demo --install-broker --seconds 30")]
pub(in crate::cli) struct Demo {
    /// If no nats-server is found, put a hash-pinned one in the user's cache.
    #[arg(long)]
    install_broker: bool,
    /// How long to run. Default: until Ctrl-C on a terminal, and otherwise 30.
    #[arg(long, value_name = "N", value_parser = serve::seconds)]
    seconds: Option<Duration>,
    /// Where to serve the status page and the metrics. Default: 127.0.0.1:9464, or a free port if
    /// that is taken.
    #[arg(long, value_name = "ADDRESS")]
    http: Option<String>,
    /// The seed of the simulation.
    #[arg(long, default_value_t = 1987)]
    seed: u64,
    #[command(flatten)]
    broker: BrokerFlags,
}

impl Demo {
    pub async fn run(self) -> anyhow::Result<()> {
        let (stop, data) = (host::stop_on_signal()?, tempfile::tempdir()?);
        host::start_logging(LogFormat::Text, LevelFilter::WARN);
        let config = Config {
            store: StoreOptions::default(),
            snapshot_interval: Duration::from_secs(10),
            waiting_bytes: None,
            threads: None,
        };
        let private = Private {
            data: data.path(),
            port: 0,
            sync_interval: "always",
            may_install: self.install_broker,
        };
        let connection = self.broker.connection.clone();
        let host = Host::start(config, self.http.as_deref(), connection, private).await?;
        let client = Client::connect(&host.connection).await?;
        // On a broker of the user's, an earlier demo may have left its data.
        let earlier = catalogue::record(&client.store, fleet::NAME).await;
        if earlier.is_ok_and(|(record, _)| record.definition.is_some()) {
            edits::remove(&client.store, fleet::NAME).await?;
        }
        let definition = fleet::definition();
        let model = catalogue::checked(&definition)?;
        let instance = host.instance.clone();
        let (http, broker) = (host.http, host.connection.place());
        let addresses = format!(
            "Status page  http://{http}/\n\
             Metrics      http://{http}/metrics\n\
             Broker       {broker}"
        );
        let show = async {
            let _guard = stop.clone().drop_guard();
            let drive = async {
                while !instance.obstacles().is_empty() {
                    tokio::time::sleep(ROUND / 10).await;
                }
                self.drive(&client, &addresses).await
            };
            stop.run_until_cancelled(drive).await.unwrap_or(Ok(()))
        };
        let serve = async {
            let _guard = stop.clone().drop_guard();
            host.run(vec![(definition, model)], true, stop.clone())
                .await
        };
        let (served, shown) = tokio::join!(serve, show);
        served.and(shown)
    }

    async fn drive(&self, client: &Client, addresses: &str) -> anyhow::Result<()> {
        let truth = PolicyMessage::from(&fleet::truth()?);
        let value = truth.states[0].nominal.unwrap_or_default();
        let bin = fleet::threshold(&truth).unwrap_or_default();
        let length = self.seconds.unwrap_or(if std::io::stdout().is_terminal() {
            Duration::MAX
        } else {
            Duration::from_secs(30)
        });
        output::write(|output| {
            writeln!(
                output,
                "A fleet of buses follows the service's policy, \
                 and tells it over NATS how far each bus ran.\n\
                 If the wear were known, a new engine would be worth {value:.2}, \
                 replaced from bin {bin} of 5,000 miles.\n\
                 The service has to learn that. Its band must hold the true value (|) all along.\n\
                 The gain is a floor under what the policy saves over the old rule: \
                 to replace from bin {}.\n\n{addresses}\n\n\
                 observations      lower      upper       gain  replace from",
                fleet::OLD_RULE
            )
        })?;
        let mut fleet = Fleet::new(100, self.seed);
        let mut watch = client.watch(fleet::NAME).await?;
        let mut policy = watch.next().await?.clone();
        let start = Instant::now();
        let mut rounds = tokio::time::interval(ROUND);
        rounds.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        let mut is_proved = false;
        for round in 0..u32::MAX {
            let is_last = start.elapsed() >= length;
            // After half a minute the lines come ever more rarely, so that the addresses stay in
            // sight.
            let is_due =
                round <= 30 * ROUNDS_PER_LINE || (round / ROUNDS_PER_LINE).is_power_of_two();
            if is_last || (round % ROUNDS_PER_LINE == 0 && is_due) {
                let line = line(&policy, value).context("the policy has no bounds")?;
                output::write(|output| writeln!(output, "{line}"))?;
            }
            if let Some(gain) =
                GainSummary::of(&policy.states).filter(|gain| gain.least > 0.0 && !is_proved)
            {
                is_proved = true;
                let (count, sentence) = (policy.observations, gain.sentence(&policy));
                output::write(|output| {
                    writeln!(output, "Proved after {count} observations. {sentence}")
                })?;
            }
            if is_last {
                break;
            }
            rounds.tick().await;
            let months = (2.0 * GROWTH.powf(round.into())).min(MOST_PER_ROUND) as usize;
            let observations = (0..months).map(|_| fleet.step(&policy));
            let receipt = client.publish(fleet::NAME, observations).await?;
            while policy.stream_sequence < receipt.stream_sequence {
                policy = watch.next().await?.clone();
            }
        }
        Ok(())
    }
}

/// The bounds of a new engine, and a picture of them within an eighth of the true value either way.
fn line(policy: &PolicyMessage, value: f64) -> Option<String> {
    let new_engine = policy.states.first()?;
    let (lower, upper) = new_engine.lower.zip(new_engine.upper)?;
    let place = |bound: f64| (BAR / 2) as f64 * (1.0 + 8.0 * (bound - value) / value.abs());
    let band = place(lower).round()..=place(upper).round();
    let symbol = |column: usize| match column {
        _ if column == BAR / 2 => '|',
        _ if band.contains(&(column as f64)) => '=',
        _ => ' ',
    };
    let bar: String = (0..BAR).map(symbol).collect();
    let bin = fleet::threshold(policy).map_or("never".to_owned(), |bin| format!("bin {bin}"));
    let (lower, upper) = (Field::Floor(lower).show(2), Field::Ceiling(upper).show(2));
    let gain = Field::Floor(new_engine.gain?).show(2);
    Some(format!(
        "{:>12} {lower:>10} {upper:>10} {gain:>10}  {bin:<12}  {}",
        policy.observations,
        bar.trim_end()
    ))
}
