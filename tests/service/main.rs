//! The service, as real processes on real brokers.

mod access;
mod accounts;
mod capacity;
mod changes;
mod chaos;
mod cluster;
mod damage;
mod drift;
mod faults;
mod fixtures;
mod gain;
mod headers;
mod large;
mod laws;
mod leaves;
mod lifecycle;
mod messages;
mod notes;
mod overload;
mod publish;
#[path = "../support/pump.rs"]
mod pump;
mod retries;
mod roles;
mod socket;
mod stores;
mod strays;
mod streams;
#[path = "../support/mod.rs"]
mod support;
mod total;
mod user;
