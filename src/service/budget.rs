//! Shares an instance's memory among its models, so that one too many is refused and ends no other.

use std::sync::{Arc, Mutex};

use super::lock::lock;
use crate::memory::{self, TooLarge};

/// The bytes that no model has reserved.
#[derive(Debug, Clone)]
pub(super) struct Budget(Arc<Mutex<u64>>);

/// Gives its bytes back when it is dropped.
#[derive(Debug)]
pub(super) struct Reservation {
    budget: Budget,
    bytes: u64,
}

impl Budget {
    /// A tenth is left for messages, threads and the allocator.
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(memory::room() / 10 * 9)))
    }

    pub fn reserve(&self, bytes: u64) -> Result<Reservation, TooLarge> {
        let mut room = lock(&self.0);
        *room = room.checked_sub(bytes).ok_or(TooLarge {
            needed: bytes,
            room: *room,
        })?;
        Ok(Reservation {
            budget: self.clone(),
            bytes,
        })
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        *lock(&self.budget.0) += self.bytes;
    }
}
