//! What a model has learned from the log: taking in messages, and snapshots of the result.

mod apply;
#[cfg(test)]
mod fuzz;
mod intake;
mod memo;
pub(crate) mod migrate;
#[cfg(test)]
mod repeats;
pub(crate) mod snapshot;

pub(crate) use apply::{Ledger, find_pairs};
pub(crate) use intake::Event;
