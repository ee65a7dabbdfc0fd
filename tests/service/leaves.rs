//! Leaf nodes and JetStream domains.

use rustix::process::Signal;
use tokio_stream::StreamExt;

use crate::support::{Broker, Service, fail, free_port, succeed, until};
use crate::user::{PUMPS, RING_STATES, STEP, User, ring, wait};

const OWN_DOMAIN: &str = "jetstream { domain: edge }";

/// A hub in the domain `hub`, and a leaf node of it.
fn linked(leaf_configuration: &str) -> (Broker, Broker) {
    let address = format!("127.0.0.1:{}", free_port());
    let hub = Broker::with(&format!(
        "jetstream {{ domain: hub }}\nmax_payload: 65536\nleafnodes {{ listen: {address:?} }}"
    ));
    let leaf = Broker::with(&format!(
        "{leaf_configuration}\nmax_payload: 65536\nleafnodes {{ remotes: [{{ url: \
         \"nats://{address}\" }}] }}"
    ));
    let nats = wait(async_nats::connect(&leaf.url)).unwrap();
    until("they are linked", || {
        wait(nats.request("$JS.hub.API.INFO", "".into())).is_ok()
    });
    (hub, leaf)
}

fn streams_at(broker: &Broker) -> usize {
    let user = User::new(&broker.url, PUMPS);
    wait(user.jetstream.stream_names().collect::<Vec<_>>()).len()
}

#[test]
fn everything_works_through_a_leaf_node_and_keeps_its_link() {
    for configuration in ["", OWN_DOMAIN] {
        let (hub, leaf) = linked(configuration);
        let model = ring("ring", RING_STATES);
        let mut service = Service::start(&leaf.url, &[&model, PUMPS], "--js-domain hub");
        let mut user = User::new(&hub.url, &model);
        let mut pumps = User::new(&hub.url, PUMPS);
        user.observe(30_000);
        user.assert_served();

        // A message as large as may be is the anchor of a snapshot, and the next owner looks for
        // it.
        pumps.send(format!("{STEP:65000}"));
        pumps.count_steps(1);
        pumps.policy();
        assert!(service.process.stop(Signal::TERM));
        service.process.restart();
        service.wait();
        leaf.file("log.csv", "state,action,next_state\nok,run,ok\n");
        let published = succeed(
            leaf.command("publish pumps log.csv")
                .env("NATS_JS_DOMAIN", "hub"),
        );
        assert!(published.contains("1 accepted"));
        pumps.count_steps(1);
        pumps.assert_served();

        let policy = succeed(&mut leaf.command("policy ring --format json --js-domain hub"));
        user.assert_holds(&serde_json::from_str(&policy).unwrap());
        for words in [
            "decide ring 7",
            "model list",
            "model export ring",
            "model remove ring",
        ] {
            succeed(&mut leaf.command(&format!("{words} --js-domain hub")));
        }
        assert_eq!(
            hub.process
                .log()
                .matches("Leafnode connection created")
                .count(),
            1
        );
    }
}

#[test]
fn a_policy_that_fills_one_message_is_read_whole_through_a_leaf_node() {
    let (hub, leaf) = linked("");
    let model = ring("ring", 480);
    let _service = Service::start(&hub.url, &[&model], "");
    let user = User::new(&hub.url, &model);
    let page = wait(
        user.stream("MAXIMIN_POLICIES")
            .get_last_raw_message_by_subject("maximin.stored.ring.policy"),
    );
    let bytes = page.unwrap().payload.len();
    assert!(bytes > 65536 / 4 * 3, "{bytes}");
    let policy = succeed(&mut leaf.command("policy ring --format json --js-domain hub"));
    user.assert_holds(&serde_json::from_str(&policy).unwrap());
}

#[test]
fn a_leaf_node_gets_no_second_set_of_streams_in_silence() {
    let (mut hub, leaf) = linked(OWN_DOMAIN);
    let _service = Service::start(&hub.url, &[PUMPS], "");
    leaf.file("log.csv", "state,action,next_state\nok,run,ok\n");
    leaf.file("pumps.toml", PUMPS);
    for words in [
        "publish pumps log.csv",
        "model add pumps.toml",
        "serve --http 127.0.0.1:0",
    ] {
        let error = fail(&mut leaf.command(words), 1);
        assert!(error.contains("--js-domain"), "{error}");
    }

    // With the link down, nothing shows where the streams are.
    hub.process.kill();
    assert!(fail(&mut leaf.command("publish pumps log.csv"), 1).contains("--js-domain"));
    assert_eq!(streams_at(&leaf), 0);
    assert!(fail(&mut leaf.command("model add pumps.toml"), 0).contains("--js-domain"));
    hub.process.restart();
    until("the two sets are found out", || {
        let output = leaf.command("model add pumps.toml").output().unwrap();
        !output.status.success() && crate::support::text(&output.stderr).contains("both have")
    });
}

#[test]
fn a_leaf_node_with_no_jetstream_asks_for_the_domain() {
    let (_hub, leaf) = linked("");
    for words in [
        "serve --http 127.0.0.1:0",
        "policy pumps",
        "model list",
        "model show pumps",
    ] {
        let error = fail(&mut leaf.command(words), 1);
        assert!(error.contains("--js-domain"), "{error}");
    }
    assert!(fail(&mut leaf.command("model list --js-domain hob"), 1).contains("domain hob"));
}
