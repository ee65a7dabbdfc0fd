//! What is damaged or left over in the buckets and the object store.

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Broker, Service, fail, succeed, until};
use crate::user::{PUMPS, User, pumps_named, wait};

const OBJECTS: &str = "OBJ_MAXIMIN_OBJECTS";
const SNAPSHOT_CHUNKS: &str = "$O.MAXIMIN_OBJECTS.C.snapshots.>";
/// What a misdirected acknowledgement writes.
const GARBAGE: &str = r#"{"stream": "MAXIMIN_LOG", "seq": 7}"#;

#[test]
fn a_damaged_record_costs_only_its_own_model_until_it_is_mended() {
    let broker = Broker::start();
    let other = pumps_named("other");
    let mut service = Service::start(&broker.url, &[&other], "");
    let mut user = User::new(&broker.url, PUMPS);
    let mut neighbour = User::new(&broker.url, &other);

    // The record has a life and an edition to lose.
    broker.file("first.toml", &PUMPS.replace("0.95", "0.5"));
    broker.file("pumps.toml", PUMPS);
    for words in [
        "add pumps.toml",
        "remove pumps",
        "add first.toml",
        "add pumps.toml",
    ] {
        succeed(&mut broker.command(&format!("model {words}")));
    }
    for buckets in [&["MODELS"][..], &["SNAPSHOTS"], &["MODELS", "SNAPSHOTS"]] {
        user.observe(100);
        user.assert_served();
        assert!(service.process.stop(Signal::TERM));
        for bucket in buckets {
            user.store(&format!("$KV.MAXIMIN_{bucket}.pumps"), GARBAGE);
        }
        user.observe(100);
        service.process.restart();
        until("the damage shows", || {
            service.get("/readyz").1.contains("pumps is damaged")
        });
        service.wait();
        neighbour.observe(10);
        neighbour.assert_served();
        let list: Value =
            serde_json::from_str(&succeed(&mut broker.command("model list --format json")))
                .unwrap();
        assert_eq!(list[0]["status"], "ready");
        assert!(
            list[1]["status"]
                .as_str()
                .unwrap()
                .contains("model add --force"),
            "{list}"
        );

        assert!(fail(&mut broker.command("model add pumps.toml"), 1).contains("is damaged"));
        succeed(&mut broker.command("model add pumps.toml --force"));
        assert_eq!(user.assert_served().guarantee, "anytime");
    }
}

#[test]
fn serve_goes_on_past_a_damaged_record_of_a_model_that_it_was_given() {
    let broker = Broker::start();
    let other = pumps_named("other");
    let mut service = Service::start(&broker.url, &[PUMPS, &other], "");
    let mut user = User::new(&broker.url, &other);
    for key in [
        "MODELS.pumps",
        "MODELS.*",
        "LEASES.model.other",
        "LEASES.instance.x",
    ] {
        user.store(&format!("$KV.MAXIMIN_{key}"), GARBAGE);
    }
    assert!(service.process.stop(Signal::TERM));
    service.process.restart();
    user.observe(10);
    user.assert_served();
    until("only it is not ready", || {
        let (status, reasons) = service.get("/readyz");
        status == 503 && reasons.starts_with("pumps: refused") && reasons.lines().count() == 1
    });
    succeed(&mut broker.command("model remove pumps"));
    service.wait();
}

#[test]
fn a_snapshot_that_fails_halfway_leaves_no_chunks() {
    let broker = Broker::with("jetstream {}\nmax_payload: 4096");
    let model = crate::user::ring("ring", 500);
    let service = Service::start(&broker.url, &[&model], "--snapshot-seconds 0.1");
    let mut user = User::new(&broker.url, &model);
    until("it is at rest", || {
        service.metric("maximin_snapshots_total") == 2.0
    });

    // There is room for a few chunks, but not for a snapshot of many counts.
    let mut info = wait(user.stream(OBJECTS).get_info()).unwrap();
    info.config.max_bytes = info.state.bytes as i64 + 8000;
    wait(user.jetstream.update_stream(&info.config)).unwrap();
    let batch = user.draw(5000).into_iter().map(|step| step.count(2));
    let mut service = service;
    assert!(service.process.stop(Signal::TERM));
    wait(user.client.publish("ring", batch)).unwrap();
    service.process.restart();
    until("several have failed", || {
        service.metric("maximin_snapshot_failures_total") >= 3.0
    });
    assert!(service.process.stop(Signal::TERM));
    assert!(user.state_of(OBJECTS).last_sequence > info.state.last_sequence + 3);
    assert_eq!(user.subjects_in(OBJECTS, SNAPSHOT_CHUNKS).len(), 2);
}

#[test]
fn what_a_writer_that_crashed_has_left_is_swept_away() {
    let broker = Broker::start();
    let service = Service::start(&broker.url, &[PUMPS], "--snapshot-seconds 0.1");
    let mut user = User::new(&broker.url, PUMPS);
    until("it is at rest", || {
        service.metric("maximin_snapshots_total") == 2.0
    });
    let before = user.state_of(OBJECTS).messages;
    user.store("$O.MAXIMIN_OBJECTS.C.UNFINISHED", "a chunk");
    let objects = wait(user.jetstream.get_object_store("MAXIMIN_OBJECTS")).unwrap();
    wait(objects.put("snapshots/pumps/unnamed", &mut &b"a snapshot"[..])).unwrap();
    until("both are gone", || {
        user.state_of(OBJECTS).messages == before
    });

    let mut service = service;
    assert!(service.process.stop(Signal::TERM));
    service.process.restart();
    user.observe(10);
    user.assert_served();
    assert_eq!(service.metric("maximin_snapshots_damaged_total"), 0.0);
}

#[test]
fn a_removed_model_leaves_no_object() {
    let broker = Broker::start();
    let _service = Service::start(&broker.url, &[], "");
    let mut user = User::new(&broker.url, PUMPS);
    broker.file("pumps.toml", PUMPS);
    for _ in 0..5 {
        succeed(&mut broker.command("model add pumps.toml"));
        // Its owner then has a last snapshot to store, as the model is removed.
        user.observe(10);
        user.policy();
        succeed(&mut broker.command("model remove pumps"));
        assert_eq!(user.subjects_in(OBJECTS, ">"), [""; 0]);
    }
}
