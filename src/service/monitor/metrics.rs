//! The metrics, written afresh at every scrape.
//!
//! So a model's series leave with the model, and a count can follow the policy down when a pair is
//! forgotten.

use metrics::{counter, describe_counter, describe_gauge, gauge, with_local_recorder};
use metrics_exporter_prometheus::PrometheusBuilder;

use crate::RejectionKind;
use crate::format::print::GainSummary;
use crate::service::instance::Instance;
use crate::service::lock::lock;
use crate::service::served::Served;
use crate::wire::records::Health;

type Labels = [(&'static str, String)];

fn count(name: &'static str, help: &'static str, labels: &Labels, value: u64) {
    describe_counter!(name, help);
    counter!(name, labels).absolute(value);
}

fn measure(name: &'static str, help: &'static str, labels: &Labels, value: f64) {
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
    let unowned = cluster
        .models
        .keys()
        .filter(|name| cluster.owner_of(name).is_none())
        .count();
    let connects = instance.store.get().map_or(0, |it| {
        it.client
            .statistics()
            .connects
            .load(std::sync::atomic::Ordering::Relaxed)
    });
    measure(
        "maximin_broker_connected",
        "Whether the broker is connected.",
        &[],
        f64::from(instance.is_connected()),
    );
    count(
        "maximin_broker_connections_total",
        "Connections made to the broker.",
        &[],
        connects,
    );
    measure(
        "maximin_instances",
        "Instances of the service on this broker.",
        &[],
        cluster.instances.len() as f64,
    );
    measure(
        "maximin_leases_held",
        "Models that this instance owns.",
        &[],
        instance.served.len() as f64,
    );
    measure(
        "maximin_models_unowned",
        "Models that no instance owns.",
        &[],
        unowned as f64,
    );
    measure(
        "maximin_log_bytes",
        "The size of the log.",
        &[],
        log.bytes as f64,
    );
    measure(
        "maximin_log_limit_bytes",
        "The size at which the log refuses publishers.",
        &[],
        log.limit_bytes as f64,
    );
    measure(
        "maximin_waiting_messages",
        "Messages for models that do not exist.",
        &[],
        log.waiting_messages as f64,
    );
    count(
        "maximin_waiting_dropped_total",
        "Messages for models that do not exist, dropped at the cap.",
        &[],
        log.dropped_messages,
    );
}

fn of_model(served: &Served) {
    let model = &[("model", served.name.clone())];
    let health = served.report().health;
    measure(
        "maximin_model_ready",
        "Whether the model takes observations and has a policy.",
        model,
        f64::from(health == Health::Ready),
    );
    measure(
        "maximin_log_lost",
        "Whether the model is halted for a loss of stored data.",
        model,
        f64::from(matches!(health, Health::Halted(_))),
    );
    measure(
        "maximin_model_stalled",
        "Whether messages wait in the log and none is being counted.",
        model,
        f64::from(lock(&served.statistics).stall.is_some()),
    );

    let (heading, age) = lock(&served.held)
        .as_ref()
        .map(|it| (it.heading.clone(), it.published.elapsed()))
        .unwrap_or_default();
    count(
        "maximin_observations_total",
        "Observations in the policy.",
        model,
        heading.observations,
    );
    count(
        "maximin_rejected_total",
        "Observations refused, as in the policy.",
        model,
        heading.rejected,
    );
    measure(
        "maximin_policy_version",
        "The version of the policy.",
        model,
        heading.version as f64,
    );
    measure(
        "maximin_policy_age_seconds",
        "The time since the policy was published.",
        model,
        age.as_secs_f64(),
    );
    measure(
        "maximin_policy_guaranteed",
        "Whether the policy's guarantee is other than none.",
        model,
        f64::from(heading.version > 0 && heading.caveat.is_none()),
    );

    let gain = lock(&served.held)
        .as_ref()
        .and_then(|held| GainSummary::of_solved(&held.policy));
    if let Some(gain) = gain {
        measure(
            "maximin_gain_min",
            "The least gain over the baseline of any state.",
            model,
            gain.least,
        );
    }
    let statistics = lock(&served.statistics);
    let stale = statistics
        .stale_since
        .map_or(0.0, |since| since.elapsed().as_secs_f64());
    measure(
        "maximin_policy_delay_seconds",
        "How long counted observations have waited for a policy.",
        model,
        stale,
    );
    count(
        "maximin_messages_total",
        "Messages read from the log, replays included.",
        model,
        statistics.messages,
    );
    count(
        "maximin_message_bytes_total",
        "Their size.",
        model,
        statistics.bytes,
    );
    measure(
        "maximin_lag_messages",
        "Messages in the log that are not yet counted.",
        model,
        statistics.lag as f64,
    );
    for kind in RejectionKind::ALL.iter().map(|kind| kind.as_str()) {
        let (labels, total) = (
            [model[0].clone(), ("reason", kind.to_owned())],
            statistics.rejections.get(kind).copied(),
        );
        count(
            "maximin_rejections_total",
            "Observations refused under this owner, by reason.",
            &labels,
            total.unwrap_or(0),
        );
    }
    count(
        "maximin_rejections_unreported_total",
        "Rejections counted but not published, in a flood.",
        model,
        statistics.unreported_rejections,
    );
    count(
        "maximin_drift_alarms_total",
        "Drift alarms.",
        model,
        statistics.drift_alarms,
    );
    count(
        "maximin_backups_total",
        "Backups of a pair.",
        model,
        statistics.backups,
    );
    count(
        "maximin_actions_changed_total",
        "Changes of a state's action.",
        model,
        statistics.actions_changed,
    );
    let width = statistics
        .samples
        .last()
        .and_then(|sample| Some(sample.upper? - sample.lower?));
    measure(
        "maximin_band_width",
        "The mean of upper less lower.",
        model,
        width.unwrap_or(f64::NAN),
    );
    measure(
        "maximin_radius_mean",
        "The mean radius of the pairs that have counts.",
        model,
        statistics.radii[0],
    );
    measure(
        "maximin_radius_max",
        "Their greatest radius.",
        model,
        statistics.radii[1],
    );
    measure(
        "maximin_pairs_untried",
        "Pairs with no observation.",
        model,
        statistics.untried_pairs as f64,
    );
    measure(
        "maximin_pairs_doubted",
        "Pairs whose data has withdrawn the guarantee.",
        model,
        statistics.doubted_pairs as f64,
    );
    count(
        "maximin_snapshots_total",
        "Snapshots stored.",
        model,
        statistics.snapshots,
    );
    count(
        "maximin_snapshot_failures_total",
        "Snapshots that could not be stored.",
        model,
        statistics.snapshot_failures,
    );
    count(
        "maximin_snapshots_damaged_total",
        "Snapshots passed over as damaged.",
        model,
        statistics.damaged_snapshots,
    );
    measure(
        "maximin_snapshot_bytes",
        "The size of the last snapshot.",
        model,
        statistics.snapshot_bytes as f64,
    );
    count(
        "maximin_restarts_total",
        "Restarts of the model's pipeline after a failure.",
        model,
        statistics.restarts,
    );
}
