//! A pump that breaks in 511 of 5,000 steps, and its log in various states of repair.

use rand::prelude::*;

pub const PUMP: &str = include_str!("../inputs/pump.toml");
/// The floor that the whole log gives.
pub const LOWER: f64 = 6.11;

/// In a random order, with this in place of `broken`.
pub fn log(failure: &str) -> String {
    let mut rows = vec!["ok,run,ok\n".to_owned(); 4489];
    rows.resize(5000, format!("ok,run,{failure}\n"));
    rows.shuffle(&mut StdRng::seed_from_u64(1));
    format!("state,action,next_state\n{}", rows.concat())
}

/// With the failures first, and then as many times again.
pub fn sorted_log(times: usize) -> String {
    let rows = "ok,run,broken\n".repeat(511) + &"ok,run,ok\n".repeat(4489);
    format!("state,action,next_state\n{}", rows.repeat(times))
}

/// A model whose floor is the worst value possible until it has data, and that data.
pub const OPEN: &str =
    "states = ['ok', 'worn']\nactions = ['run']\ndiscount = 0.9\nreward_range = [0, 1]\n";
pub const OPEN_LOG: &str =
    "state,action,next_state,reward,count\nok,run,ok,1,500\nworn,run,ok,0.5,500\n";
