//! A message that is sent again counts once.

use async_nats::HeaderMap;
use rustix::process::Signal;
use tokio_stream::StreamExt;

use crate::socket::request;
use crate::support::{Broker, Service, succeed, until};
use crate::user::{PUMPS, STEP, User, pumps_named, wait};

#[test]
fn a_retry_counts_once_after_the_broker_has_forgotten_its_id() {
    let mut broker = Broker::start();
    let mut service = Service::start(&broker.url, &[PUMPS], "--snapshot-seconds 0.1");
    let mut user = User::new(&broker.url, PUMPS);
    user.count_steps(1);
    for attempt in 0..3 {
        let stored = request(
            broker.port,
            b"maximin.observe.pumps",
            b"NATS/1.0\r\nNats-Msg-Id: once",
            STEP,
        )
        .unwrap();
        assert!(stored["duplicate"].is_null(), "{stored}");
        user.sequence = stored["seq"].as_u64().unwrap();
        user.assert_served();

        // Once the message is trimmed, only the snapshots have its id.
        user.observe(10);
        until("it is trimmed", || {
            user.state_of("MAXIMIN_LOG").first_sequence == user.sequence
        });
        if attempt > 0 {
            assert!(service.process.stop(Signal::TERM));
            service.process.restart();
        }
        broker.restart();
        service.wait();
    }
}

#[test]
fn ids_that_the_broker_tells_apart_both_count() {
    let broker = Broker::start();
    let _service = Service::start(&broker.url, &[PUMPS], "");
    let mut user = User::new(&broker.url, PUMPS);
    for id in ["a", "a ", "a\n1", "a\n2", "", ""] {
        let headers = format!("NATS/1.0\r\nNats-Msg-Id: {id}");
        let stored = request(
            broker.port,
            b"maximin.observe.pumps",
            headers.as_bytes(),
            STEP,
        );
        user.sequence = stored.unwrap()["seq"].as_u64().unwrap();
    }
    assert_eq!(user.policy().observations, 6);
}

#[test]
fn the_same_rows_count_for_each_of_two_models() {
    let broker = Broker::start();
    let other = pumps_named("other");
    let _service = Service::start(&broker.url, &[PUMPS, &other], "");
    broker.file("log.csv", "state,action,next_state\nok,run,ok\n");
    for model in [PUMPS, &other] {
        let mut user = User::new(&broker.url, model);
        succeed(&mut broker.command(&format!("publish {} log.csv --once", user.name)));
        user.count_steps(1);
        user.observe(10);
        user.assert_served();
    }
}

/// It matters on 2.11, whose clusters refuse such an id for two minutes.
#[test]
fn what_a_full_log_refused_is_sent_again_under_a_new_id() {
    let nodes = Broker::cluster("");
    let url = &nodes[0].url;
    let mut service = Service::start(
        url,
        &[PUMPS],
        "--replicas 3 --log-bytes 64KiB --snapshot-seconds 0.1",
    );
    assert!(service.process.stop(Signal::TERM));
    let mut user = User::new(url, PUMPS);
    while user
        .try_send(HeaderMap::new(), format!("{STEP:5000}"))
        .is_ok()
    {
        user.count_steps(1);
    }
    let mut attempts = user.subscribe("maximin.observe.pumps");
    let mut next_id = || {
        let headers = wait(attempts.next()).unwrap().headers.unwrap();
        headers.get("Nats-Msg-Id").unwrap().to_string()
    };
    std::thread::scope(|scope| {
        scope.spawn(|| user.observe(1000));
        assert_ne!(next_id(), next_id());
        service.process.restart();
    });
    user.assert_served();
}
