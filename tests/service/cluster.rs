//! Several instances on one broker.

use rustix::process::Signal;

use crate::support::{Broker, Service, succeed, until};
use crate::user::{PUMPS, User, next_json, wait};

#[test]
fn models_spread_out_as_instances_join_and_leave() {
    let (broker, models) = (
        Broker::start(),
        ["a", "b", "c", "d"].map(|name| PUMPS.replace("\"pumps\"", &format!("{name:?}"))),
    );
    let (models, mut users) = (
        models.each_ref().map(String::as_str),
        models.each_ref().map(|model| User::new(&broker.url, model)),
    );
    let mut first = Service::start(&broker.url, &models, "");
    users.iter_mut().for_each(|user| user.observe(50));
    let second = Service::start(&broker.url, &models, "");
    until("each has two", || {
        [&first, &second]
            .iter()
            .all(|service| service.metric("maximin_model_ready") == 2.0)
    });
    assert!(
        second
            .get("/api/models/a")
            .1
            .contains("\"observations\":50")
            && first.process.stop(Signal::TERM)
    );
    until("the other has all", || {
        second.metric("maximin_model_ready") == 4.0
    });
    for user in &mut users {
        user.observe(50);
        user.assert_served();
    }
}

#[test]
fn an_owner_that_wakes_after_it_was_replaced_gets_nothing_out() {
    let broker = Broker::start();
    let (old, mut user) = (
        Service::start(&broker.url, &[PUMPS], "--snapshot-seconds 0.1"),
        User::new(&broker.url, PUMPS),
    );
    let (new, mut policies) = (
        Service::start(&broker.url, &[PUMPS], "--snapshot-seconds 1000"),
        user.subscribe("maximin.policy.pumps"),
    );
    old.process.freeze();
    user.observe(100);
    let last = user.assert_served().version;
    let index = |user: &User| {
        wait(user.stream("KV_MAXIMIN_SNAPSHOTS").get_info())
            .unwrap()
            .state
            .last_sequence
    };
    let before = index(&user);
    old.process.signal(Signal::CONT);
    until("it has given up", || {
        old.metric("maximin_leases_held") == 0.0 && old.process.log().contains("another instance")
    });
    user.observe(1);
    assert_eq!(
        [0; 2].map(|_| next_json(&mut policies)["version"].as_u64()),
        [Some(last), Some(last + 1)]
    );
    assert_eq!(
        (index(&user), new.metric("maximin_restarts_total")),
        (before, 0.0)
    );
    user.assert_served();
}

#[test]
fn the_broker_itself_refuses_an_owner_that_has_been_fenced() {
    let broker = Broker::start();
    let (service, mut user) = (
        Service::start(&broker.url, &[PUMPS], ""),
        User::new(&broker.url, PUMPS),
    );
    let mut policies = user.subscribe("maximin.policy.pumps");
    // What a successor does first. The owner still believes in its lease, so only the broker can
    // stop it.
    let fence = wait(
        user.stream("MAXIMIN_POLICIES")
            .get_last_raw_message_by_subject("maximin.stored.pumps.fence"),
    );
    user.store(
        &format!(
            "maximin.revoked.pumps.{}{}",
            fence.unwrap().sequence,
            "._".repeat(10)
        ),
        "",
    );
    user.observe(10);
    assert_eq!(
        [
            user.assert_served().version,
            next_json(&mut policies)["version"].as_u64().unwrap()
        ],
        [2, 2]
    );
    assert!(
        service.metric("maximin_restarts_total") == 1.0
            && service.process.log().contains("another writer came first")
    );
    user.observe(10);
    assert_eq!(next_json(&mut policies)["version"], 3);
}

#[test]
fn a_halted_model_holds_up_only_the_instances_that_were_given_it() {
    let broker = Broker::start();
    let old = Service::start(&broker.url, &[PUMPS], "");
    let user = User::new(&broker.url, PUMPS);
    wait(user.stream("MAXIMIN_LOG").purge()).unwrap();
    until("it has halted", || {
        old.get("/readyz").1.starts_with("pumps: halted")
    });

    // The next instance of a rollout.
    let new = Service::start(&broker.url, &[&crate::user::pumps_named("other")], "");
    // The halted model may move to even out the load, and shows as halted once its new owner has
    // looked.
    until("the new instance lists it", || {
        let (status, body) = new.get("/readyz");
        status == 200 && body.starts_with("ready\npumps: halted")
    });
    assert_eq!(old.get("/readyz").0, 503);
    succeed(&mut broker.command("model resume pumps"));
    old.wait();
}
