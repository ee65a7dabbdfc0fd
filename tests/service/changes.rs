//! Changing, removing and exporting a model.

use maximin::format::PolicyMessage;

use rustix::process::Signal;

use crate::pump::{self, PUMP};
use crate::support::{Broker, Service, fail, succeed};
use crate::user::{PUMPS, User};

#[test]
fn a_change_keeps_the_counts_by_name_or_is_refused() {
    let broker = Broker::start();
    let (_service, mut user) = (
        Service::start(&broker.url, &[PUMPS], ""),
        User::new(&broker.url, PUMPS),
    );
    user.observe(2000);
    user.send(r#"{"state": "ok", "action": "run", "next_state": "broken"}"#);
    assert_eq!(user.policy().guarantee, "none");
    broker.file(
        "counts.csv",
        &succeed(&mut broker.command("model export pumps")),
    );

    let changed = PUMPS.replace("0.95", "0.9").replace(
        "[\"ok\", \"worn\", \"broken\"",
        "[\"new\", \"broken\", \"worn\", \"ok\"",
    );
    let changed = changed
        .replace(
            "next = [\"ok\", \"worn\"]",
            "next = [\"broken\", \"worn\", \"ok\"]",
        )
        .replace("[-10, 5]", "[-20, 5]")
        + "[ambiguity]\nset = \"l1\"\n";
    broker.file("changed.toml", &changed);
    succeed(&mut broker.command("model add changed.toml"));
    user.counts = maximin::Counts::new(maximin::format::parse_model("", &changed).unwrap());
    maximin::format::read_log(
        broker.process.folder.path().join("counts.csv"),
        &mut user.counts,
    )
    .unwrap();
    // The step that was rejected now counts.
    user.counts
        .observe(&maximin::Observation::new("ok", "run", "broken"))
        .unwrap();
    let policy = user.assert_served();
    assert_eq!(
        (policy.observations, policy.rejected, &*policy.guarantee),
        (2001, 0, "anytime")
    );
    assert_eq!(succeed(&mut broker.command("model show pumps")), changed);

    for (from, to, reason) in [
        ("[-20, 5]", "[0, 5]", "outside reward_range"),
        ("reward = 1.0", "", "was declared"),
        (
            "\"worn\", \"ok\"]\nreward",
            "\"ok\"]\nreward",
            "not a possible successor",
        ),
    ] {
        broker.file("lossy.toml", &changed.replace(from, to));
        let error = fail(&mut broker.command("model add lossy.toml"), 1);
        assert!(
            error.contains(reason) && error.contains("--force"),
            "{error}"
        );
    }
    user.assert_served();
    succeed(&mut broker.command("model add lossy.toml --force"));
    let policy = user.policy();
    assert!((1500..2000).contains(&policy.observations));
    assert!(policy.caveat.unwrap().contains("a successor was rejected"));
}

/// A broker that has the model, and the files of tests/inputs.
fn broker_with(model: &str) -> Broker {
    let broker = Broker::start();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs")).unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(
            entry.path(),
            broker.process.folder.path().join(entry.file_name()),
        )
        .unwrap();
    }
    succeed(&mut broker.command(&format!("model add {model}")));
    broker
}

fn policy_of(broker: &Broker, model: &str) -> PolicyMessage {
    serde_json::from_str(&succeed(
        &mut broker.command(&format!("policy {model} --format json")),
    ))
    .unwrap()
}

#[track_caller]
fn assert_brackets(policy: &PolicyMessage, truth: f64, observations: u64) {
    let first = &policy.states[0];
    assert_eq!(
        (policy.observations, &*policy.guarantee),
        (observations, "anytime")
    );
    assert!(
        first.lower.unwrap() < truth && truth < first.upper.unwrap(),
        "{first:?}"
    );
    assert!((first.nominal.unwrap() - truth).abs() < 0.005, "{first:?}");
}

#[test]
fn a_law_keeps_its_counts_by_position_when_its_model_grows() {
    // The change comes while it is served, after a snapshot, or before it was ever served.
    for (is_served_first, is_stopped) in [(true, false), (true, true), (false, true)] {
        let broker = broker_with("wear3.toml");
        let mut service = is_served_first.then(|| Service::start(&broker.url, &[], ""));
        if let Some(service) = &mut service {
            succeed(&mut broker.command("model add wear3.toml"));
            assert!(!is_stopped || service.process.stop(Signal::TERM));
        }
        succeed(&mut broker.command("publish wear wear.csv"));
        succeed(&mut broker.command("model add wear4.toml"));
        let _next = is_stopped
            .then(|| Service::start(&broker.url, &[include_str!("../inputs/wear4.toml")], ""));
        assert_brackets(&policy_of(&broker, "wear"), -20.35, 2200);
    }
}

#[test]
fn counts_that_are_pooled_over_epochs_go_to_neither() {
    let broker = broker_with("day1.toml");
    let _service = Service::start(&broker.url, &[], "");
    succeed(&mut broker.command("publish day day.csv"));
    let error = fail(&mut broker.command("model add day2.toml"), 1);
    assert!(
        error.contains("discard 2000 observations") && error.contains("pooled over epochs"),
        "{error}"
    );
    assert!(
        fail(&mut broker.command("model add day2.toml --force"), 0)
            .contains("2000 observations were discarded")
    );
    succeed(&mut broker.command("publish day day-more.csv"));
    let policy = policy_of(&broker, "day");
    assert_eq!((policy.observations, &*policy.guarantee), (3000, "anytime"));
    assert!(policy.states[0].lower.unwrap() < 18.41 && 18.41 < policy.states[0].upper.unwrap());
}

#[test]
fn only_a_change_that_counts_the_rejected_observations_restores_the_guarantee() {
    let broker = broker_with("pump.toml");
    let mut service = Service::start(&broker.url, &[], "");
    broker.file("typo.csv", &pump::log("Broke"));
    succeed(&mut broker.command("publish pump typo.csv --skip-invalid"));
    broker.file("finer.toml", &format!("tolerance = 0.0001\n{PUMP}"));
    succeed(&mut broker.command("model add finer.toml"));
    assert_eq!(policy_of(&broker, "pump").guarantee, "none");

    assert!(service.process.stop(Signal::TERM));
    service.process.restart();
    service.wait();
    broker.file("mended.toml", &PUMP.replace("broken", "Broke"));
    assert!(
        fail(&mut broker.command("model add mended.toml"), 0)
            .contains("511 observations that were rejected now count")
    );
    let policy = policy_of(&broker, "pump");
    assert_eq!(
        (policy.observations, policy.rejected, &*policy.guarantee),
        (5000, 0, "anytime")
    );
    assert!((policy.states[0].lower.unwrap() - pump::LOWER).abs() < 0.005);
}

#[test]
fn a_removed_model_starts_empty_and_its_export_restores_it() {
    let broker = Broker::start();
    let (service, mut user) = (
        Service::start(&broker.url, &[PUMPS], ""),
        User::new(&broker.url, PUMPS),
    );
    user.observe(2000);
    let before = user.assert_served();
    broker.file(
        "counts.csv",
        &succeed(&mut broker.command("model export pumps")),
    );
    broker.file("pumps.toml", PUMPS);
    user.assert_holds(
        &serde_json::from_str::<PolicyMessage>(&succeed(
            &mut broker.command("solve counts.csv --model pumps.toml --format json"),
        ))
        .unwrap(),
    );

    succeed(&mut broker.command("model remove pumps"));
    assert!(fail(&mut broker.command("policy pumps"), 1).contains("no policy"));
    assert_eq!(
        succeed(&mut broker.command("model list --format json")),
        "[]\n"
    );
    assert!(
        !service
            .get("/metrics")
            .1
            .contains("maximin_observations_total")
    );
    succeed(&mut broker.command("model add pumps.toml"));
    let empty = user.policy();
    assert!(empty.observations == 0 && empty.version > before.version);
    succeed(&mut broker.command("publish pumps counts.csv"));
    user.assert_served();
}

#[test]
fn a_model_past_a_limit_is_refused_before_it_is_stored() {
    let broker = Broker::start();
    for (from, to, reason) in [
        (
            "discount = 0.95",
            "discount = 0.95\ntolerance = 1e-17",
            "finer than",
        ),
        ("discount = 0.95", "horizon = 9999999999", "horizon is"),
    ] {
        broker.file("model.toml", &PUMPS.replace(from, to));
        assert!(fail(&mut broker.command("model add model.toml"), 1).contains(reason));
    }
    assert_eq!(
        succeed(&mut broker.command("model list --format json")),
        "[]\n"
    );
}
