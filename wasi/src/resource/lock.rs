//! Locking a mutex, for all layers of the crate.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks `mutex`, even if it is poisoned because a thread panicked while it held the lock. One
/// panic, such as in an embedder's callback, therefore does not make every later use panic too.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
