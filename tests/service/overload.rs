//! More messages than there can be solves.

use std::time::{Duration, Instant};

use crate::support::{Broker, Service};
use crate::user::{User, ring};

/// Every message is large enough to call for a full solve, and they come at twice the rate of
/// those.
#[test]
#[ignore = "takes ten minutes"]
fn ten_minutes_at_twice_what_the_solver_can_follow() {
    let (broker, model) = (Broker::start(), ring("ring", 20_000));
    let (service, mut user) = (
        Service::start(&broker.url, &[&model], "--log-bytes 64MiB"),
        User::new(&broker.url, &model),
    );
    // Memory grows with the counts until each pair's watch for drift has its first window.
    user.observe(4_000_000);
    let (before, start) = (user.policy().version, Instant::now());
    for _ in 0..50 {
        user.observe(2000);
        while service.metric("maximin_observations_total") < user.counts.observations() as f64 {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
    let (interval, before) = (start.elapsed() / 100, before.max(user.policy().version));
    let (start, mut messages, mut resident) = (Instant::now(), 0, Vec::new());
    while resident.len() < 600 {
        user.observe(2000);
        messages += 1;
        std::thread::sleep((start + interval * messages).saturating_duration_since(Instant::now()));
        if start.elapsed().as_secs() > resident.len() as u64 {
            resident.push(service.process.resident_bytes() >> 20);
        }
    }
    let (policy, peaks) = (
        user.assert_served(),
        resident
            .chunks(60)
            .map(|minute| *minute.iter().max().unwrap())
            .collect::<Vec<_>>(),
    );
    let policies = policy.version - before;
    println!(
        "{messages} messages, one every {interval:?}; {policies} policies; {} observations; \
         peak MiB by minute {peaks:?}",
        policy.observations
    );
    assert!(
        peaks[5..]
            .iter()
            .all(|&peak| peak <= peaks[..5].iter().max().unwrap() * 5 / 4)
    );
}
