//! What is sent to and stored in the broker, with no I/O.

pub(crate) mod assembler;
#[cfg(test)]
mod fuzz;
pub(crate) mod ledger;
pub(crate) mod migrate;
pub(crate) mod observations;
pub(crate) mod pages;
pub(crate) mod protobuf;
pub(crate) mod records;
pub(crate) mod snapshot;
pub(crate) mod subject;
