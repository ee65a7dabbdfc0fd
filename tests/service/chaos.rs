//! Faults drawn from a seed, against a three-node cluster under load.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use rand::prelude::*;
use rustix::process::Signal;
use tokio_stream::StreamExt;

use crate::socket::{ODD_HEADERS, request};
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
    OddHeadersThenKillOwner,
    RetryAcrossRestart,
    EditModelThenKillOwner,
}

const FAULTS: [Fault; 10] = [
    Fault::KillOwner,
    Fault::KillOwnerInSnapshot,
    Fault::KillOwnerInPagedPolicy,
    Fault::TerminateOwner,
    Fault::FreezeOwner,
    Fault::LoseNode,
    Fault::KillAllNodes,
    Fault::OddHeadersThenKillOwner,
    Fault::RetryAcrossRestart,
    Fault::EditModelThenKillOwner,
];

const RING_STEP: &str = r#"{"state": 0, "action": 0, "next_state": 1}"#;

struct World {
    services: [Service; 2],
    nodes: [Broker; 3],
    /// Sends the ring one message after each fault, to time how long a policy takes.
    probe: User,
    random: StdRng,
    /// How many of [`RING_STEP`] were acknowledged in the last fault.
    steps: u64,
    edits: usize,
}

impl World {
    /// Sends [`RING_STEP`] until it is acknowledged. Returns its sequence.
    fn send_step(&mut self, headers: &[u8]) -> u64 {
        let mut sequence = None;
        until("the step is acknowledged", || {
            let port = self.nodes.choose(&mut self.random).unwrap().port;
            let stored = request(port, b"maximin.observe.ring", headers, RING_STEP);
            sequence = stored
                .filter(|it| it["error"].is_null())
                .and_then(|it| it["seq"].as_u64());
            sequence.is_some()
        });
        sequence.unwrap()
    }

    /// The headers of one more step, with an id of its own.
    fn new_step(&mut self, headers: &[u8]) -> Vec<u8> {
        self.steps += 1;
        let id = format!("\r\nNats-Msg-Id: {:x}", self.random.random::<u64>());
        [headers, id.as_bytes()].concat()
    }

    /// Turns the order of the actions round, which moves every count and leaves the values as they
    /// are.
    fn edit_model(&mut self) {
        let actions = ["actions = [0, 1]", "actions = [1, 0]"][self.edits % 2];
        self.edits += 1;
        self.nodes[0].file(
            "ring.toml",
            &ring("ring", RING_STATES).replace("actions = 2", actions),
        );
        let mut edit = self.nodes[0].command("model add ring.toml");
        let mut edit = edit.stderr(Stdio::piped()).spawn().unwrap();

        // The command would wait for the owner, which is to be killed before it has a snapshot of
        // the new model.
        let mut line = String::new();
        BufReader::new(edit.stderr.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        _ = (edit.kill(), edit.wait());
        assert!(
            ["ring is added\n", "ring is changed\n"].contains(&&*line),
            "{line}"
        );
    }

    /// Sends a step, and waits until the log has it no more. Returns its headers.
    fn send_and_trim(&mut self) -> Vec<u8> {
        let headers = self.new_step(b"NATS/1.0");
        let sequence = self.send_step(&headers);
        let log = self.probe.stream("MAXIMIN_LOG");
        until("the step is trimmed", || {
            wait(log.get_info()).is_ok_and(|it| it.state.first_sequence > sequence)
        });
        headers
    }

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
        let mut retry = None;
        match fault {
            Fault::OddHeadersThenKillOwner => {
                for headers in ODD_HEADERS {
                    let headers = self.new_step(headers);
                    self.send_step(&headers);
                }
            }
            Fault::RetryAcrossRestart => retry = Some(self.send_and_trim()),
            Fault::EditModelThenKillOwner => self.edit_model(),
            Fault::KillOwnerInSnapshot => {
                let mut chunks = self
                    .probe
                    .subscribe("$O.MAXIMIN_OBJECTS.C.snapshots.ring.*");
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
            Fault::FreezeOwner => process.freeze(),
            Fault::LoseNode => self.nodes[node].process.kill(),
            Fault::KillAllNodes => self.nodes.iter_mut().for_each(|node| node.process.kill()),
            Fault::RetryAcrossRestart => self
                .nodes
                .iter_mut()
                .for_each(|node| _ = node.process.stop(Signal::INT)),
            _ => process.kill(),
        }
        if matches!(fault, Fault::KillAllNodes | Fault::RetryAcrossRestart) {
            self.nodes
                .iter_mut()
                .for_each(|node| node.process.restart());
        }
        if let Some(headers) = retry {
            self.send_step(&headers);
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
        let process = &mut self.services[owner].process;
        match fault {
            Fault::FreezeOwner => process.signal(Signal::CONT),
            Fault::LoseNode => self.nodes[node].process.restart(),
            Fault::KillAllNodes | Fault::RetryAcrossRestart => {}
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
            &[PUMPS],
            "--replicas 3 --snapshot-seconds 0.3 --log-bytes 64MiB",
        )
    });
    let mut users = [PUMPS, &ring].map(|model| User {
        random: StdRng::seed_from_u64(seed),
        ..User::new(&url, model)
    });
    let mut world = World {
        services,
        nodes,
        probe: User::new(&url, &ring),
        random: StdRng::seed_from_u64(seed),
        steps: 0,
        edits: 0,
    };
    world.edit_model();
    users[1].observe(30_000);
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
        for _ in 0..std::mem::take(&mut world.steps) {
            users[1]
                .counts
                .observe(&maximin::Observation::new(0, 0, 1))
                .unwrap();
        }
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
            // A node that recovers may pass on again what it had stored. Nothing else may come out
            // of order.
            let is_latest = versions
                .last_key_value()
                .is_none_or(|(&last, _)| last < seen);
            let is_same = *versions
                .entry(seen)
                .or_insert_with(|| message.payload.clone())
                == message.payload;
            let is_replay = is_same
                && matches!(
                    fault,
                    Fault::LoseNode | Fault::KillAllNodes | Fault::RetryAcrossRestart
                );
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

/// Three clusters side by side, each through every kind of fault `MAXIMIN_ROUNDS` times, in an
/// order that `MAXIMIN_SEED` chooses.
#[test]
#[ignore = "takes minutes for each round"]
fn a_long_run_of_faults() {
    let setting =
        |name, default: u64| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let first = setting("MAXIMIN_SEED", 1);
    let rounds = setting("MAXIMIN_ROUNDS", 7) as usize;
    let worlds = [0, 1, 2].map(|world| {
        let (seed, mut faults) = (3 * first + world, FAULTS.repeat(rounds));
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
