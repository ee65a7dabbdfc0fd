//! The NATS server: reaching one, running a private one, and what is kept in it.

mod api;
pub(crate) mod binary;
mod bucket;
mod connection;
mod layout;
pub(crate) mod log;
mod names;
mod objects;
pub(crate) mod private;
mod store;

pub(crate) use api::{Conflict, found};
pub(crate) use bucket::Bucket;
pub use connection::Connection;
pub(crate) use layout::{LEASE, StoreOptions};
pub(crate) use store::Store;
