//! What is sent to and stored in the broker, with no I/O.

pub(crate) mod assembler;
#[cfg(test)]
mod fuzz;
mod intake;
pub(crate) mod ledger;
mod memo;
pub(crate) mod migrate;
pub(crate) mod notices;
mod observations;
pub(crate) mod pages;
pub(crate) mod protobuf;
pub(crate) mod records;
#[cfg(test)]
mod repeats;
pub(crate) mod snapshot;
pub(crate) mod subject;
