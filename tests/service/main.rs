//! The service, as real processes on real brokers.

mod access;
mod changes;
mod chaos;
mod cluster;
mod drift;
mod faults;
mod fixtures;
mod large;
mod lifecycle;
mod messages;
mod overload;
mod publish;
#[path = "../support/pump.rs"]
mod pump;
#[path = "../support/mod.rs"]
mod support;
mod user;
