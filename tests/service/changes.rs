//! Changing, removing and exporting a model.

use maximin::format::PolicyMessage;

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
    let policy = user.assert_served();
    assert_eq!(
        (policy.observations, policy.rejected, &*policy.guarantee),
        (2000, 1, "anytime")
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
    assert!((1500..2000).contains(&user.policy().observations));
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
