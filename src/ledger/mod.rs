//! What a model has learned from the log: taking in messages, and snapshots of the result.

mod apply;
mod edition;
mod event;
mod files;
#[cfg(test)]
mod fuzz;
mod intake;
mod layout;
mod memo;
#[cfg(test)]
mod repeats;
pub(crate) mod snapshot;

pub(crate) use apply::{Ledger, find_pairs};
pub(crate) use edition::Edition;
pub(crate) use event::Event;
pub(crate) use files::Files;
