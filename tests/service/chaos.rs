//! Faults drawn from a seed, against a three-node cluster under load.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use rand::prelude::*;
use rustix::process::Signal;
use tokio_stream::StreamExt;

use crate::support::{Broker, Service, until};
use crate::user::{PUMPS, RING_STATES, User, next_json, ring, wait};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    KillOwner,
    KillOwnerInSnapshot,
    KillOwnerInPagedPolicy,
    TerminateOwner,
    FreezeOwner,
    LoseNode,
    KillAllNodes,
}

const FAULTS: [Fault; 7] = [
    Fault::KillOwner,
    Fault::KillOwnerInSnapshot,
    Fault::KillOwnerInPagedPolicy,
    Fault::TerminateOwner,
    Fault::FreezeOwner,
    Fault::LoseNode,
    Fault::KillAllNodes,
];

struct World {
    services: [Service; 2],
    nodes: [Broker; 3],
    /// Sends the ring one message after each fault, to time how long a policy takes.
    probe: User,
    random: StdRng,
}

impl World {
    /// Returns the seconds from the fault to a policy that holds an observation sent after it.
    fn suffer(&mut self, fault: Fault) -> f64 {
        let owns = |service: &Service| service.metric("maximin_model_ready{model=\"ring\"}") == 1.0;
        until("the ring has one owner", || {
            self.services.iter().filter(|it| owns(it)).count() == 1
        });
        let (owner, node) = (
            usize::from(owns(&self.services[1])),
            self.random.random_range(0..3),
        );
        std::thread::sleep(Duration::from_millis(self.random.random_range(0..400)));
        match fault {
            Fault::KillOwnerInSnapshot => {
                let mut chunks = self.probe.subscribe("$O.MAXIMIN_OBJECTS.C.*");
                while wait(chunks.next()).unwrap().payload.len() < 10_000 {}
            }
            Fault::KillOwnerInPagedPolicy => {
                let mut pages = self.probe.subscribe("maximin.policy.ring");
                while Some(next_json(&mut pages))
                    .is_some_and(|page| page["part"] != 1 || page["parts"] == 1)
                {}
            }
            _ => {}
        }
        let (process, start) = (&mut self.services[owner].process, Instant::now());
        match fault {
            Fault::TerminateOwner => assert!(process.stop(Signal::TERM)),
            Fault::FreezeOwner => process.signal(Signal::STOP),
            Fault::LoseNode => self.nodes[node].process.kill(),
            Fault::KillAllNodes => self.nodes.iter_mut().for_each(|node| node.process.kill()),
            _ => process.kill(),
        }
        if fault == Fault::KillAllNodes {
            self.nodes
                .iter_mut()
                .for_each(|node| node.process.restart());
        }
        self.probe.sequence = wait(
            self.probe
                .client
                .publish("ring", [maximin::Observation::new("none", "0", "0")]),
        )
        .unwrap()
        .stream_sequence;
        self.probe.policy();
        let seconds = start.elapsed().as_secs_f64();
        match fault {
            Fault::FreezeOwner => process.signal(Signal::CONT),
            Fault::LoseNode => self.nodes[node].process.restart(),
            Fault::KillAllNodes => {}
            _ => process.restart(),
        }
        seconds
    }
}

/// Returns how long each recovery took, and the number of observations.
fn run(seed: u64, faults: impl Iterator<Item = Fault>) -> (Vec<(Fault, f64)>, u64) {
    let (nodes, ring) = (
        Broker::cluster("max_payload: 65536"),
        ring("ring", RING_STATES),
    );
    let url = nodes.each_ref().map(|node| node.url.clone()).join(",");
    let services = [0; 2].map(|_| {
        Service::start(
            &url,
            &[PUMPS, &ring],
            "--replicas 3 --snapshot-seconds 0.3 --log-bytes 64MiB",
        )
    });
    let mut users = [PUMPS, &ring].map(|model| User {
        random: StdRng::seed_from_u64(seed),
        ..User::new(&url, model)
    });
    users[1].observe(30_000);
    let mut world = World {
        services,
        nodes,
        probe: User::new(&url, &ring),
        random: StdRng::seed_from_u64(seed),
    };
    let (mut policies, mut versions) = (
        world.probe.subscribe("maximin.policy.pumps"),
        BTreeMap::new(),
    );
    let recoveries = (1..).zip(faults).map(|(number, fault)| {
        let is_over = AtomicBool::new(false);
        let seconds = std::thread::scope(|scope| {
            for user in &mut users {
                scope.spawn(|| {
                    let start = Instant::now();
                    while !is_over.load(Ordering::Relaxed)
                        && start.elapsed() < 2 * crate::support::DEADLINE
                    {
                        let length = if user.random.random_bool(0.1) { 200 } else { 2 };
                        user.observe(length);
                        std::thread::sleep(Duration::from_millis(30));
                    }
                });
            }
            (world.suffer(fault), is_over.store(true, Ordering::Relaxed)).0
        });
        assert_eq!(
            users.each_ref().map(|user| user.assert_served().rejected),
            [0, number],
            "seed {seed}, after {fault:?}"
        );
        while let Some(Some(message)) = policies.next().now_or_never() {
            let seen =
                serde_json::from_slice::<serde_json::Value>(&message.payload).unwrap()["version"]
                    .as_u64()
                    .unwrap();
            // A node that recovers may pass on again what it had stored. Nothing else may come out of order.
            let is_latest = versions
                .last_key_value()
                .is_none_or(|(&last, _)| last < seen);
            let is_same = *versions
                .entry(seen)
                .or_insert_with(|| message.payload.clone())
                == message.payload;
            let is_replay = is_same && matches!(fault, Fault::LoseNode | Fault::KillAllNodes);
            assert!(
                is_latest || is_replay,
                "seed {seed}: version {seen} came twice or late after {fault:?}"
            );
        }
        world.services.iter().for_each(Service::wait);
        let is_whole = |info: async_nats::jetstream::stream::Info| {
            info.cluster
                .is_some_and(|it| it.replicas.iter().filter(|peer| peer.current).count() == 2)
        };
        until("the log is on every node", || {
            wait(world.probe.stream("MAXIMIN_LOG").get_info()).is_ok_and(is_whole)
        });
        (fault, seconds)
    });
    (
        recoveries.collect(),
        users.iter().map(|user| user.counts.observations()).sum(),
    )
}

#[test]
fn every_kind_of_fault_leaves_exactly_what_was_acknowledged() {
    let (recoveries, _) = run(1, FAULTS.into_iter());
    println!("seconds to recover: {recoveries:.1?}");
    assert_eq!(recoveries.len(), FAULTS.len());
}

/// Three clusters side by side. `MAXIMIN_SEED` chooses other faults.
#[test]
#[ignore = "takes ten minutes"]
fn two_hundred_faults() {
    let first: u64 = std::env::var("MAXIMIN_SEED").map_or(1, |seed| seed.parse().unwrap());
    let worlds = [0, 1, 2].map(|world| {
        let (seed, mut faults) = (3 * first + world, FAULTS.repeat(10));
        faults.shuffle(&mut StdRng::seed_from_u64(seed));
        std::thread::spawn(move || run(seed, faults.into_iter()))
    });
    let (mut times, mut observations) = (BTreeMap::<Fault, Vec<f64>>::new(), 0);
    // All must end before any failure does, or their processes would be left behind.
    for (recoveries, count) in worlds.map(|world| world.join()).map(Result::unwrap) {
        recoveries
            .into_iter()
            .for_each(|(fault, seconds)| times.entry(fault).or_default().push(seconds));
        observations += count;
    }
    println!(
        "{observations} observations, each counted once\n| fault | times | median s | longest s |"
    );
    for (fault, mut seconds) in times {
        seconds.sort_by(f64::total_cmp);
        println!(
            "| {fault:?} | {} | {:.1} | {:.1} |",
            seconds.len(),
            seconds[seconds.len() / 2],
            seconds[seconds.len() - 1]
        );
    }
}
