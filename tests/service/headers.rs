//! No message stops a model, and a model that is stopped all the same shows it.

use rustix::process::Signal;

use crate::socket::{ODD_HEADERS, request};
use crate::support::{Broker, Service, succeed, until};
use crate::user::{PUMPS, STEP, User};

fn send_odd_ones(broker: &Broker, user: &mut User) {
    for headers in ODD_HEADERS {
        let stored = request(broker.port, b"maximin.observe.pumps", headers, STEP).unwrap();
        user.sequence = stored["seq"].as_u64().unwrap();
        user.count_steps(1);
    }
}

#[test]
fn a_message_counts_whatever_its_headers_and_so_do_all_after_it() {
    let broker = Broker::start();
    let mut user = User::new(&broker.url, PUMPS);
    let mut service = Service::start(&broker.url, &[], "");

    // They wait for their model, are read as they come, and are the last messages before a restart.
    send_odd_ones(&broker, &mut user);
    until("they wait", || {
        service.metric("maximin_waiting_messages") == ODD_HEADERS.len() as f64
    });
    broker.file("pumps.toml", PUMPS);
    succeed(&mut broker.command("model add pumps.toml"));
    user.observe(20);
    send_odd_ones(&broker, &mut user);
    user.assert_served();
    assert_eq!(service.metric("maximin_broker_connections_total"), 1.0);
    assert!(service.process.stop(Signal::TERM));

    // A command replays them too.
    send_odd_ones(&broker, &mut user);
    broker.file(
        "counts.csv",
        &succeed(&mut broker.command("model export pumps")),
    );
    let solved = succeed(&mut broker.command("solve counts.csv --model pumps.toml --format json"));
    user.assert_holds(&serde_json::from_str(&solved).unwrap());
    service.process.restart();
    user.observe(20);
    let policy = user.assert_served();
    assert_eq!((policy.observations, policy.rejected), (64, 0));
}

#[test]
fn a_request_is_answered_whatever_its_headers_or_subject() {
    let broker = Broker::start();
    let service = Service::start(&broker.url, &[PUMPS], "");
    for headers in ODD_HEADERS {
        let reply = request(
            broker.port,
            b"maximin.decide.pumps",
            headers,
            r#"{"state": "ok"}"#,
        );
        assert_eq!(reply.unwrap()["version"], 1);
    }
    let reply = request(broker.port, b"maximin.decide.caf\xe9", b"NATS/1.0", "{}").unwrap();
    assert!(reply["error"].as_str().unwrap().contains("no model"));
    assert_eq!(service.metric("maximin_broker_connections_total"), 1.0);
}

#[test]
fn a_model_that_counts_nothing_of_its_backlog_shows_as_stalled() {
    let mut broker = Broker::start();
    let service = Service::start(&broker.url, &[PUMPS], "");
    let mut user = User::new(&broker.url, PUMPS);

    // All else still works, but the log can no longer be read.
    let denial = r#"{ publish: { deny: "$JS.API.CONSUMER.CREATE.>" } }"#;
    broker.file(
        "nats.conf",
        &format!(
            "jetstream {{}}\nno_auth_user: me\n\
         authorization {{ users: [{{ user: me, permissions: {denial} }}] }}"
        ),
    );
    broker.restart();
    user.observe(10);
    let stall = format!("stalled: message {} of the log", user.sequence);
    until("the stall shows", || {
        succeed(&mut broker.command("model list")).contains(&stall)
    });
    let (status, reasons) = service.get("/readyz");
    assert!(status == 503 && reasons.contains(&stall), "{reasons}");
    let metrics = [
        "maximin_model_stalled",
        "maximin_model_ready",
        "maximin_lag_messages",
    ];
    assert_eq!(metrics.map(|name| service.metric(name)), [1.0, 0.0, 1.0]);

    broker.file("nats.conf", "jetstream {}");
    broker.restart();
    user.assert_served();
    assert_eq!(service.metric("maximin_model_stalled"), 0.0);
    service.wait();
}
