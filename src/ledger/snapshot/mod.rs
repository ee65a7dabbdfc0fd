//! A ledger as bytes, and back.
//!
//! This is the only module that uses bincode, which is no longer maintained.

pub(super) mod codec;
mod format1;
mod open;
mod stored;
mod take;

pub(crate) use codec::SnapshotError;
pub(crate) use stored::{Origin, Snapshot};
