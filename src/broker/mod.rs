//! The NATS server: reaching one, running a private one, and what is kept in it.

mod api;
pub(crate) mod binary;
mod bucket;
mod connection;
mod connection_options;
mod domains;
mod layout;
pub(crate) mod log;
mod names;
mod objects;
mod policies;
pub(crate) mod private;
pub(crate) mod raw;
mod setup;
mod store;

pub(crate) use api::{Conflict, Lookup, is_full};
pub(crate) use bucket::Bucket;
pub use connection::Connection;
pub(crate) use layout::LEASE;
pub(crate) use objects::Unfinished;
pub(crate) use policies::Term;
pub(crate) use setup::StoreOptions;
pub(crate) use store::{Store, subjects};
