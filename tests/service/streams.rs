//! A user's own stream of policies, and streams as an earlier release made them.

use async_nats::jetstream::stream::{Config, Republish};

use crate::support::{Broker, Service, until};
use crate::user::{PUMPS, RING_STATES, User, ring, wait};

#[test]
fn a_users_own_stream_gets_every_page_of_every_policy() {
    let nodes = Broker::cluster("max_payload: 16384");
    let url = &nodes[0].url;
    let model = ring("ring", RING_STATES);
    let _service = Service::start(url, &[], "--replicas 3");
    let mut user = User::new(url, &model);
    let archive = Config {
        name: "ARCHIVE".to_owned(),
        subjects: vec!["maximin.policy.*".to_owned()],
        num_replicas: 3,
        ..Config::default()
    };
    wait(user.jetstream.create_stream(archive)).unwrap();
    let mut pages = user.subscribe("maximin.policy.ring");
    nodes[0].file("ring.toml", &model);
    crate::support::succeed(&mut nodes[0].command("model add ring.toml"));
    for _ in 0..3 {
        user.observe(5000);
        user.policy();
    }
    let version = user.assert_served().version;
    let mut heard = 1;
    while Some(crate::user::next_json(&mut pages))
        .is_some_and(|page| page["version"] != version || page["part"] != page["parts"])
    {
        heard += 1;
    }
    assert!(heard > 40, "{heard}");
    until("the archive has them all", || {
        user.state_of("ARCHIVE").messages == heard
    });
}

#[test]
fn streams_of_an_earlier_release_are_brought_up_to_date() {
    let broker = Broker::start();
    let mut user = User::new(&broker.url, PUMPS);
    let policies = Config {
        name: "MAXIMIN_POLICIES".to_owned(),
        subjects: vec!["maximin.stored.*.*".to_owned()],
        republish: Some(Republish {
            source: "maximin.stored.*.policy".to_owned(),
            destination: "maximin.policy.{{wildcard(1)}}".to_owned(),
            headers_only: false,
        }),
        ..Config::default()
    };
    let log = Config {
        name: "MAXIMIN_LOG".to_owned(),
        subjects: vec![
            "maximin.observe.*".to_owned(),
            "maximin.control.*".to_owned(),
        ],
        ..Config::default()
    };
    for config in [policies, log] {
        wait(user.jetstream.create_stream(config)).unwrap();
    }
    user.store("maximin.stored.pumps.fence", "");
    user.observe(10);
    let _service = Service::start(&broker.url, &[PUMPS], "");
    user.assert_served();
    let most = wait(user.stream("MAXIMIN_LOG").get_info())
        .unwrap()
        .config
        .max_consumers;
    assert!(!(0..=1000).contains(&most), "{most}");
}
