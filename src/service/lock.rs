//! Taking a mutex.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// What a lock guards here is whole between any two statements, so a panic elsewhere does not spoil
/// it.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
