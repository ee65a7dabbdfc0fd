//! The metrics, written afresh at every scrape.
//!
//! So a model's series leave with the model, and a count can follow the policy down when a pair is
//! forgotten.

use std::sync::atomic::Ordering;

use metrics::{counter, describe_counter, describe_gauge, gauge, with_local_recorder};
use metrics_exporter_prometheus::PrometheusBuilder;

use crate::RejectionKind;
use crate::format::print::GainSummary;
use crate::service::instance::Instance;
use crate::service::lock::lock;
use crate::service::served::Served;
use crate::wire::records::Health;

/// Records a table of metrics that share their labels. The comment on each is its help text.
macro_rules! record {
    ($labels:expr; $(#[doc = $help:literal] $kind:ident $name:literal = $value:expr;)+) => {
        $($kind($name, $help.trim(), $labels, $value);)+
    };
}

type Labels = [(&'static str, String)];

fn counter(name: &'static str, help: &'static str, labels: &Labels, value: u64) {
    describe_counter!(name, help);
    counter!(name, labels).absolute(value);
}

fn gauge(name: &'static str, help: &'static str, labels: &Labels, value: f64) {
    describe_gauge!(name, help);
    gauge!(name, labels).set(value);
}

pub(super) fn render(instance: &Instance) -> String {
    let recorder = PrometheusBuilder::new().build_recorder();
    with_local_recorder(&recorder, || {
        of_instance(instance);
        instance.served.iter().for_each(|served| of_model(&served));
    });
    let models = instance.served.iter().map(|served| served.name.clone());
    recorder.handle().render() + &instance.durations.render(models)
}

fn of_instance(instance: &Instance) {
    let log = *lock(&instance.log);
    let cluster = lock(&instance.cluster);
    let is_unowned = |name: &&String| cluster.owner_of(name).is_none();
    let unowned = cluster.models.keys().filter(is_unowned).count();
    let statistics = instance.store.get().map(|store| store.client.statistics());
    let connects = statistics.map_or(0, |it| it.connects.load(Ordering::Relaxed));
    record! {
        &[];
        /// Whether the broker is connected.
        gauge "maximin_broker_connected" = f64::from(instance.is_connected());
        /// Connections made to the broker.
        counter "maximin_broker_connections_total" = connects;
        /// Instances of the service on this broker.
        gauge "maximin_instances" = cluster.instances.len() as f64;
        /// Models that this instance owns.
        gauge "maximin_leases_held" = instance.served.len() as f64;
        /// Models that no instance owns.
        gauge "maximin_models_unowned" = unowned as f64;
        /// The size of the log.
        gauge "maximin_log_bytes" = log.bytes as f64;
        /// The size at which the log refuses publishers.
        gauge "maximin_log_limit_bytes" = log.limit_bytes as f64;
        /// Messages for models that do not exist.
        gauge "maximin_waiting_messages" = log.waiting_messages as f64;
        /// Messages for models that do not exist, dropped at the cap.
        counter "maximin_waiting_dropped_total" = log.dropped_messages;
    }
}

fn of_model(served: &Served) {
    let model = &[("model", served.name.clone())];
    let health = served.report().health;
    let (heading, age) = lock(&served.held)
        .as_ref()
        .map(|it| (it.heading.clone(), it.published.elapsed()))
        .unwrap_or_default();
    let gain = lock(&served.held)
        .as_ref()
        .and_then(|held| GainSummary::of_solved(&held.policy));
    let is_guaranteed = heading.version > 0 && heading.caveat.is_none();
    let statistics = lock(&served.statistics);
    let stale = statistics.stale_since.map(|since| since.elapsed());
    let sample = statistics.samples.last();
    let width = sample.and_then(|sample| Some(sample.upper? - sample.lower?));
    record! {
        model;
        /// Whether the model takes observations and has a policy.
        gauge "maximin_model_ready" = f64::from(health == Health::Ready);
        /// Whether the model is halted for a loss of stored data.
        gauge "maximin_log_lost" = f64::from(matches!(health, Health::Halted(_)));
        /// Whether messages wait in the log and none is being counted.
        gauge "maximin_model_stalled" = f64::from(statistics.stall.is_some());
        /// Observations in the policy.
        counter "maximin_observations_total" = heading.observations;
        /// Observations refused, as in the policy.
        counter "maximin_rejected_total" = heading.rejected;
        /// The version of the policy.
        gauge "maximin_policy_version" = heading.version as f64;
        /// The time since the policy was published.
        gauge "maximin_policy_age_seconds" = age.as_secs_f64();
        /// Whether the policy's guarantee is other than none.
        gauge "maximin_policy_guaranteed" = f64::from(is_guaranteed);
        /// How long counted observations have waited for a policy.
        gauge "maximin_policy_delay_seconds" = stale.unwrap_or_default().as_secs_f64();
        /// Messages read from the log, replays included.
        counter "maximin_messages_total" = statistics.messages;
        /// Their size.
        counter "maximin_message_bytes_total" = statistics.bytes;
        /// Messages in the log that are not yet counted.
        gauge "maximin_lag_messages" = statistics.lag as f64;
        /// Rejections counted but not published, in a flood.
        counter "maximin_rejections_unreported_total" = statistics.unreported_rejections;
        /// Drift alarms.
        counter "maximin_drift_alarms_total" = statistics.drift_alarms;
        /// Backups of a pair.
        counter "maximin_backups_total" = statistics.backups;
        /// Changes of a state's action.
        counter "maximin_actions_changed_total" = statistics.actions_changed;
        /// The mean of upper less lower.
        gauge "maximin_band_width" = width.unwrap_or(f64::NAN);
        /// The mean radius of the pairs that have counts.
        gauge "maximin_radius_mean" = statistics.radii[0];
        /// Their greatest radius.
        gauge "maximin_radius_max" = statistics.radii[1];
        /// Pairs with no observation.
        gauge "maximin_pairs_untried" = statistics.untried_pairs as f64;
        /// Pairs whose data has withdrawn the guarantee.
        gauge "maximin_pairs_doubted" = statistics.doubted_pairs as f64;
        /// Snapshots stored.
        counter "maximin_snapshots_total" = statistics.snapshots;
        /// Snapshots that could not be stored.
        counter "maximin_snapshot_failures_total" = statistics.snapshot_failures;
        /// Snapshots passed over as damaged.
        counter "maximin_snapshots_damaged_total" = statistics.damaged_snapshots;
        /// The size of the last snapshot.
        gauge "maximin_snapshot_bytes" = statistics.snapshot_bytes as f64;
        /// Restarts of the model's pipeline after a failure.
        counter "maximin_restarts_total" = statistics.restarts;
    }
    if let Some(gain) = gain {
        record! {
            model;
            /// The least gain over the baseline of any state.
            gauge "maximin_gain_min" = gain.least;
        }
    }
    for kind in RejectionKind::ALL.iter().map(|kind| kind.as_str()) {
        let total = statistics.rejections.get(kind).copied().unwrap_or(0);
        record! {
            &[model[0].clone(), ("reason", kind.to_owned())];
            /// Observations refused under this owner, by reason.
            counter "maximin_rejections_total" = total;
        }
    }
}
