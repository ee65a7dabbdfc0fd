//! Total reward: a discount of 1, and no horizon.

mod brute_force;
mod cases;
mod limits;

use maximin::{Entry, Policy};

const INFINITY: f64 = f64::INFINITY;

/// How many random models a test tries. `TOTAL_SEEDS` asks for a longer run.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("TOTAL_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn bounds(policy: &Policy, state: usize) -> [f64; 3] {
    let Entry {
        lower,
        nominal,
        upper,
        ..
    } = policy.entry(state).unwrap();
    [lower, nominal, upper].map(Option::unwrap)
}

fn is_near(one: f64, other: f64, allowed: f64) -> bool {
    one == other || (one - other).abs() <= allowed
}
