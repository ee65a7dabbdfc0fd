//! Messages under subjects that name no model.

use crate::socket::request;
use crate::support::{Broker, Service, succeed, until};
use crate::user::{PUMPS, STEP, User, pumps_named};

const STRAYS: [&[u8]; 3] = [
    b"maximin.observe.*",
    b"maximin.observe.>",
    b"maximin.observe.caf\xe9",
];

fn send(broker: &Broker, subject: &[u8], payload: &str) {
    let stored = request(broker.port, subject, b"NATS/1.0", payload).unwrap();
    assert!(stored["error"].is_null(), "{stored}");
}

#[test]
fn a_wildcard_as_a_subject_is_dropped_and_takes_no_other_message_with_it() {
    let broker = Broker::start();
    let service = Service::start(&broker.url, &[], "--snapshot-seconds 0.1");

    // The very first message of the log waits, and then as many names as may.
    let mut patient = User::new(&broker.url, &pumps_named("later"));
    patient.observe(10);
    (1..100).for_each(|name| patient.store(&format!("maximin.observe.typo{name}"), STEP));
    until("they wait", || {
        service.metric("maximin_waiting_messages") == 100.0
    });
    broker.file("pumps.toml", PUMPS);
    succeed(&mut broker.command("model add pumps.toml"));
    let mut user = User::new(&broker.url, PUMPS);
    user.observe(10);
    STRAYS
        .iter()
        .for_each(|subject| send(&broker, subject, STEP));
    until("the janitor has been", || {
        user.subjects_in("MAXIMIN_LOG", "maximin.observe.pumps")
            .is_empty()
    });
    assert_eq!(service.metric("maximin_waiting_messages"), 103.0);

    broker.file("later.toml", &pumps_named("later"));
    succeed(&mut broker.command("model add later.toml"));
    for name in 1..100 {
        let typo = format!("maximin.observe.typo{name}");
        crate::user::wait(user.stream("MAXIMIN_LOG").purge().filter(typo)).unwrap();
    }
    until("the strays are dropped", || {
        service.metric("maximin_waiting_dropped_total") == 3.0
    });
    for user in [&mut user, &mut patient] {
        user.observe(10);
        user.assert_served();
    }
    assert_eq!(service.metric("maximin_model_ready"), 2.0);
}

#[test]
fn strays_behind_a_waiting_message_do_not_fill_the_log() {
    let broker = Broker::start();
    let service = Service::start(
        &broker.url,
        &[PUMPS],
        "--snapshot-seconds 0.1 --log-bytes 1MiB",
    );
    let mut user = User::new(&broker.url, PUMPS);
    (0..50).for_each(|_| user.store("maximin.observe.typo", STEP));
    (0..8).for_each(|_| send(&broker, STRAYS[0], &" ".repeat(100_000)));
    until("all are dropped", || {
        service.metric("maximin_waiting_dropped_total") == 58.0
    });
    user.observe(10);
    user.assert_served();
}
