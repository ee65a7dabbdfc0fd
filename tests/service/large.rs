//! Policies in pages, and versions with only changes.

use std::collections::BTreeMap;

use maximin::format::PolicyMessage;

use crate::support::{Broker, Service};
use crate::user::{RING_STATES, User, next_json, ring, wait};

#[test]
fn an_early_and_a_late_subscriber_rebuild_the_policy_of_a_cold_solve() {
    let (broker, model) = (
        Broker::with("jetstream {}\nmax_payload: 65536"),
        ring("ring", RING_STATES),
    );
    let mut user = User::new(&broker.url, &model);
    let (mut messages, _service) = (
        user.subscribe("maximin.policy.ring"),
        Service::start(&broker.url, &[&model], ""),
    );
    let (mut held, mut version, mut changes) = (BTreeMap::new(), 0, Vec::new());
    for length in [200_000].into_iter().chain([3; 40]) {
        user.observe(length);
        // As the manual tells a subscriber to.
        let mut policy = loop {
            let page: PolicyMessage = serde_json::from_value(next_json(&mut messages)).unwrap();
            assert!(if page.full {
                page.parts > 1
            } else {
                page.base == Some(version)
            });
            changes.extend((!page.full).then_some(page.states.len()));
            held.extend(
                page.states
                    .iter()
                    .map(|entry| (entry.state.parse::<usize>().unwrap(), entry.clone())),
            );
            version = if page.part == page.parts {
                page.version
            } else {
                version
            };
            if page.part == page.parts && page.stream_sequence >= user.sequence {
                break page;
            }
        };
        policy.states = held.values().cloned().collect();
        user.assert_holds(&policy);
        assert_eq!(
            wait(user.client.policy("ring")).unwrap().unwrap().states,
            policy.states
        );
        assert_eq!(
            wait(user.client.decide("ring", "7", None)).unwrap().entry,
            policy.states[7]
        );
    }
    assert!(
        changes.len() >= 30 && changes.iter().sum::<usize>() < changes.len() * RING_STATES / 10,
        "{changes:?}"
    );
}

#[test]
fn one_models_long_solve_holds_up_no_other() {
    let slow =
        "name = \"slow\"\nstates = 1\nactions = 300000\nhorizon = 1000000\nreward_range = [0, 1]";
    let broker = Broker::start();
    let service = Service::launch(Some(&broker.url), &[slow, crate::user::PUMPS], "");
    crate::support::until("only the slow one is not ready", || {
        service.get("/readyz").1 == "slow: starting\n"
    });
    let mut user = User::new(&broker.url, crate::user::PUMPS);
    for _ in 0..5 {
        user.observe(10);
        assert_eq!(
            user.assert_served().version,
            wait(user.client.decide("pumps", "ok", None))
                .unwrap()
                .version
        );
    }
    assert_eq!(service.get("/readyz").1, "slow: starting\n");
    let mut service = service;
    assert!(service.process.stop(rustix::process::Signal::TERM));
}
