//! The NATS server: reaching one, running a private one, and what is kept in it.

pub(crate) mod binary;
mod bucket;
mod connection;
mod layout;
pub(crate) mod log;
mod objects;
pub(crate) mod private;
mod store;

pub(crate) use bucket::{Bucket, Conflict};
pub use connection::Connection;
pub(crate) use layout::{LEASE, LOG, StoreOptions};
pub(crate) use store::{Store, found};
