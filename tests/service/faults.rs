//! One fault at a time, with a single broker.

use async_nats::HeaderMap;
use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Broker, Service, succeed, until};
use crate::user::{PUMPS, User, wait};

fn served(flags: &str) -> (Broker, Service, User) {
    let broker = Broker::start();
    let (service, mut user) = (
        Service::start(&broker.url, &[PUMPS], flags),
        User::new(&broker.url, PUMPS),
    );
    user.observe(100);
    user.assert_served();
    (broker, service, user)
}

/// The names of the model's snapshots, the latest first.
fn snapshots(user: &User) -> Vec<String> {
    let index = wait(
        user.stream("KV_MAXIMIN_SNAPSHOTS")
            .get_last_raw_message_by_subject("$KV.MAXIMIN_SNAPSHOTS.pumps"),
    )
    .unwrap();
    let index: Value = serde_json::from_slice(&index.payload).unwrap();
    index["snapshots"]
        .as_array()
        .unwrap()
        .iter()
        .map(|link| link["object"].as_str().unwrap().to_owned())
        .collect()
}

fn damage(user: &User, name: &str) {
    wait(async {
        let (objects, mut bytes) = (
            user.jetstream
                .get_object_store("MAXIMIN_OBJECTS")
                .await
                .unwrap(),
            Vec::new(),
        );
        tokio::io::AsyncReadExt::read_to_end(&mut objects.get(name).await.unwrap(), &mut bytes)
            .await
            .unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        objects.put(name, &mut &bytes[..]).await.unwrap();
    });
}

fn assert_halts_until_resumed(broker: &Broker, service: &mut Service) {
    for _ in 0..2 {
        until("the loss is reported", || {
            service
                .get("/readyz")
                .1
                .contains("maximin model resume pumps")
        });
        assert_eq!(
            (service.get("/readyz").0, service.metric("maximin_log_lost")),
            (503, 1.0)
        );
        assert!(
            service.process.log().contains("may have been lost")
                && service.process.stop(Signal::TERM)
        );
        service.process.restart();
    }
    until("it is back", || service.metric("maximin_log_lost") == 1.0);
    succeed(&mut broker.command("model resume pumps"));
    service.wait();
}

#[test]
fn what_is_sent_while_the_service_is_down_counts_once_however_much_it_is() {
    let (_broker, mut service, mut user) = served("");
    assert!(service.process.stop(Signal::TERM));
    // More messages than a consumer may leave unacknowledged.
    (0..2500).for_each(|_| user.observe(1));
    service.process.restart();
    user.assert_served();
}

#[test]
fn a_broker_that_restarts_before_or_after_the_consumers_first_message_repeats_nothing() {
    let (mut broker, mut service, mut user) = served("");
    assert!(service.process.stop(Signal::TERM));
    service.process.restart();
    service.wait();
    for _ in 0..2 {
        broker.process.restart();
        user.observe(100);
        user.assert_served();
    }
}

#[test]
fn a_damaged_snapshot_falls_back_to_the_one_before() {
    let (broker, mut service, mut user) = served("--snapshot-seconds 1000");
    for chunks_are_gone in [false, false, true] {
        user.observe(100);
        user.assert_served();
        assert!(service.process.stop(Signal::TERM));
        let latest = &snapshots(&user)[0];
        if chunks_are_gone {
            let nuid = wait(async {
                user.jetstream
                    .get_object_store("MAXIMIN_OBJECTS")
                    .await
                    .unwrap()
                    .info(latest)
                    .await
            })
            .unwrap()
            .nuid;
            wait(
                user.stream("OBJ_MAXIMIN_OBJECTS")
                    .purge()
                    .filter(format!("$O.MAXIMIN_OBJECTS.C.{nuid}")),
            )
            .unwrap();
        } else {
            damage(&user, latest);
        }
        service.process.restart();
        service.wait();
        user.assert_served();
        assert_eq!(service.metric("maximin_snapshots_damaged_total"), 1.0);
    }
    assert!(service.process.stop(Signal::TERM));
    snapshots(&user).iter().for_each(|name| damage(&user, name));
    service.process.restart();
    assert_halts_until_resumed(&broker, &mut service);
}

#[test]
fn a_full_log_refuses_the_publisher_and_is_trimmed_behind_the_snapshots() {
    let (_broker, mut service, mut user) = served("--log-bytes 256KiB --snapshot-seconds 0.3");
    assert!(service.process.stop(Signal::TERM));
    let message = format!(
        "{{\"state\": \"ok\", \"action\": \"run\", \"next_state\": \"ok\"}}{}",
        " ".repeat(5000)
    );
    let stored = (0..100)
        .take_while(|_| user.try_send(HeaderMap::new(), &*message).is_ok())
        .count() as u64;
    assert!((40..55).contains(&stored));
    user.counts
        .observe(&maximin::Observation::new("ok", "run", "ok").count(stored))
        .unwrap();
    service.process.restart();
    user.observe(100_000);
    user.assert_served();
    until("the log is trimmed", || {
        wait(user.stream("MAXIMIN_LOG").get_info())
            .unwrap()
            .state
            .messages
            == 1
    });
    until("only the definition and two snapshots are left", || {
        wait(user.stream("OBJ_MAXIMIN_OBJECTS").get_info())
            .unwrap()
            .state
            .messages
            == 6
    });
    until(
        "only the last policy is left, with its term's fence and one revocation",
        || user.state_of("MAXIMIN_POLICIES").messages == 3,
    );
}

#[test]
fn a_purge_of_messages_not_yet_read_is_never_passed_over() {
    let (broker, mut service, mut user) = served("");
    assert!(service.process.stop(Signal::TERM));
    user.send(r#"{"state": "ok", "action": "run", "next_state": "worn"}"#);
    wait(user.stream("MAXIMIN_LOG").purge()).unwrap();
    user.observe(50);
    service.process.restart();
    assert_halts_until_resumed(&broker, &mut service);
    user.assert_served();
}

#[test]
fn a_log_that_is_purged_or_made_again_under_a_running_service_halts_it_with_its_counts() {
    for is_deleted in [false, true] {
        let (broker, mut service, mut user) = served("--snapshot-seconds 1000");
        if is_deleted {
            wait(user.jetstream.delete_stream("MAXIMIN_LOG")).unwrap();
        } else {
            wait(user.stream("MAXIMIN_LOG").purge()).unwrap();
        }
        // The new log soon has the old one's numbers again.
        (0..5).for_each(|_| user.observe(10));
        assert_halts_until_resumed(&broker, &mut service);
        user.assert_served();
    }
}

#[test]
fn versions_keep_rising_after_the_policies_are_purged() {
    let (_broker, _service, mut user) = served("");
    let before = user.policy().version;
    wait(user.stream("MAXIMIN_POLICIES").purge()).unwrap();
    user.observe(10);
    assert!(user.assert_served().version > before);
}

#[test]
#[cfg(debug_assertions)]
fn a_panic_restarts_its_own_model_alone() {
    let (broker, other) = (Broker::start(), PUMPS.replace("\"pumps\"", "\"other\""));
    let (service, mut user) = (
        Service::start(&broker.url, &[PUMPS, &other], ""),
        User::new(&broker.url, PUMPS),
    );
    user.observe(100);
    user.send("panic");
    user.observe(100);
    assert_eq!(user.assert_served().rejected, 1);
    assert_eq!(
        (
            service.metric("maximin_restarts_total{model=\"pumps\"}"),
            service.metric("maximin_restarts_total{model=\"other\"}")
        ),
        (1.0, 0.0)
    );
    assert_eq!(User::new(&broker.url, &other).policy().version, 1);
}
