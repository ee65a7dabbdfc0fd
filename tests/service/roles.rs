//! The broker of deploy/nats, and what each of its roles may do.

use std::process::Command;

use async_nats::{Client, ConnectOptions};
use rustix::process::Signal;
use tokio_stream::StreamExt;

use crate::support::{BROKER, Broker, Service, fail, succeed, until};
use crate::user::{PUMPS, STEP, User, next_json, wait};

/// With all that the broker's configuration or a shell would take for more than text.
const PASSWORD: &str = r#"1 a;b#c,d"e'f\n$HOME {é}"#;

/// Starts the broker again on the same store, as deploy/ does.
fn deploy(broker: &mut Broker) {
    let store = format!("{:?}", broker.process.folder.path());
    broker.file(
        "nats.conf",
        &include_str!("../../deploy/nats/nats.conf").replace("\"/data\"", &store),
    );
    let mut command = Command::new("sh");
    command.arg(broker.file("start.sh", include_str!("../../deploy/nats/start.sh")));
    command
        .args(["-a", "127.0.0.1", "-p", &broker.port.to_string()])
        .env("NATS_SERVER", &*BROKER);
    for role in ["SERVICE", "PRODUCER", "SUBSCRIBER"] {
        command.env(format!("MAXIMIN_{role}_PASSWORD"), PASSWORD);
    }
    broker.process.stop(Signal::INT);
    broker.process.replace(command);
    broker.wait();
}

fn serve(broker: &Broker) -> Service {
    let flags = "--user service --inbox-prefix _SERVICE";
    let service = Service::launch_as(Some(&broker.url), &[PUMPS], flags, |mut command| {
        command.env("NATS_PASSWORD", PASSWORD);
        command
    });
    service.wait();
    service
}

fn deployed() -> (Broker, Service) {
    let mut broker = Broker::start();
    deploy(&mut broker);
    let service = serve(&broker);
    (broker, service)
}

fn connect(broker: &Broker, role: &str) -> Client {
    wait(ConnectOptions::with_user_and_password(role.into(), PASSWORD.into()).connect(&broker.url))
        .unwrap()
}

fn command(broker: &Broker, role: &str, words: &str) -> Command {
    let mut command = broker.command(words);
    command
        .env("NATS_USER", role)
        .env("NATS_PASSWORD", PASSWORD);
    command
}

#[test]
fn each_role_does_its_job_and_a_producer_no_more() {
    let (broker, _service) = deployed();
    let producer = connect(&broker, "producer");
    let forbidden = [
        "maximin.policy.pumps",
        "maximin.stored.pumps.policy",
        "maximin.control.pumps",
        "$KV.MAXIMIN_MODELS.pumps",
        "$JS.API.STREAM.PURGE.MAXIMIN_LOG",
    ];
    for subject in forbidden {
        wait(producer.publish(subject, r#"{"version": 99}"#.into())).unwrap();
    }
    until("the broker has refused them all", || {
        broker.process.log().matches("Publish Violation").count() == forbidden.len()
    });
    broker.file("changed.toml", &PUMPS.replace("0.95", "0.5"));
    fail(
        &mut command(&broker, "producer", "model add changed.toml --force"),
        1,
    );
    assert_eq!(
        succeed(&mut command(&broker, "service", "model show pumps")),
        PUMPS
    );

    broker.file("log.csv", "state,action,next_state\nok,run,ok\n");
    let publish = || {
        succeed(&mut command(
            &broker,
            "producer",
            "publish pumps log.csv --once",
        ))
    };
    assert!(publish().contains("published 1 rows"));
    assert!(publish().contains("published 0 rows"));
    let policy = succeed(&mut command(
        &broker,
        "subscriber",
        "policy pumps --format json",
    ));
    let policy: serde_json::Value = serde_json::from_str(&policy).unwrap();
    assert!(policy["version"] == 2 && policy["observations"] == 1);
    succeed(&mut command(&broker, "subscriber", "decide pumps ok"));
    succeed(&mut command(&broker, "subscriber", "explain pumps"));

    // No part of a password is enough.
    fail(
        command(&broker, "subscriber", "policy pumps").env("NATS_PASSWORD", "1"),
        1,
    );
}

#[test]
fn no_reply_reaches_a_bucket_a_stream_or_a_subscriber() {
    let (broker, _service) = deployed();
    let [operator, producer, subscriber] =
        ["service", "producer", "subscriber"].map(|role| connect(&broker, role));
    let targets = [
        "$KV.MAXIMIN_MODELS.target",
        "$O.MAXIMIN_OBJECTS.C.target",
        "$JS.API.STREAM.PURGE.target",
        "maximin.observe.target",
        "maximin.control.target",
        "maximin.stored.target.policy",
        "maximin.policy.target",
        "maximin.drift.target",
        "maximin.rejected.target",
    ];
    let requests = [
        (&producer, "maximin.observe.pumps", STEP),
        (&producer, "maximin.sent.pumps", ""),
        (&subscriber, "maximin.decide.pumps", r#"{"state": "ok"}"#),
        (
            &subscriber,
            "$JS.API.STREAM.MSG.GET.MAXIMIN_POLICIES",
            r#"{"seq": 2}"#,
        ),
        (
            &subscriber,
            "$JS.API.DIRECT.GET.MAXIMIN_POLICIES",
            r#"{"seq": 2}"#,
        ),
    ];
    let mut listeners = Vec::new();
    for (client, subjects) in [
        (&operator, &targets[..]),
        (&subscriber, &targets[6..]),
        (&producer, &targets[8..]),
    ] {
        for &subject in subjects {
            listeners.push((subject, wait(client.subscribe(subject)).unwrap()));
        }
    }
    wait(operator.request("$JS.API.INFO", "".into())).unwrap();
    wait(subscriber.request(requests[2].1, "".into())).unwrap();

    for (client, subject, payload) in requests {
        for target in targets {
            wait(client.publish_with_reply(subject, target, payload.into())).unwrap();
            // By the time of this reply, the one before has been sent.
            wait(client.request(subject, payload.into())).unwrap();
        }
    }
    // Each listener first hears what the operator sends, so it works, and has heard nothing else.
    for target in targets {
        wait(operator.publish(target, r#""genuine""#.into())).unwrap();
    }
    for (subject, mut listener) in listeners {
        assert_eq!(
            wait(listener.next()).unwrap().payload,
            r#""genuine""#,
            "{subject}"
        );
    }
}

#[test]
fn a_store_from_a_broker_with_no_accounts_is_taken_over() {
    let mut broker = Broker::start();
    let mut service = Service::start(&broker.url, &[PUMPS], "");
    let mut user = User::new(&broker.url, PUMPS);
    user.observe(100);
    assert!(service.process.stop(Signal::TERM));
    user.observe(100);

    deploy(&mut broker);
    let subscriber = connect(&broker, "subscriber");
    let mut policies = wait(subscriber.subscribe("maximin.policy.pumps")).unwrap();
    let _service = serve(&broker);
    user.assert_holds(&serde_json::from_value(next_json(&mut policies)).unwrap());
}
