//! Stopping a guest from another thread.

use alloc::sync::Arc;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
#[cfg(feature = "std")]
use std::{
    sync::{Mutex, PoisonError},
    task::Waker,
};

/// Stops the guest of one store, from any thread. [`Store::interrupt_handle`] gives one.
///
/// The default belongs to no store. It is for a host that runs several, and looks at it between their turns.
///
/// [`Store::interrupt_handle`]: crate::Store::interrupt_handle
#[derive(Clone, Debug, Default)]
pub struct InterruptHandle(Arc<State>);

#[derive(Debug, Default)]
struct State {
    is_pending: AtomicBool,
    #[cfg(feature = "std")]
    waker: Mutex<Option<Waker>>,
}

impl InterruptHandle {
    /// Makes the running call stop soon with [`Trap::Interrupted`](crate::Trap::Interrupted), or else
    /// the next call. That uses the interrupt up.
    pub fn interrupt(&self) {
        self.0.is_pending.store(true, SeqCst);
        #[cfg(feature = "std")]
        if let Some(waker) = { self.0.waker.lock().unwrap_or_else(PoisonError::into_inner).clone() }
        {
            waker.wake();
        }
    }

    /// For a host function that waits: whether an interrupt has come that is not used up. If so, it
    /// should return, or fail with `Error::from(Trap::Interrupted).suspend()` to be called again when
    /// the guest is resumed.
    pub fn is_pending(&self) -> bool {
        self.0.is_pending.load(SeqCst)
    }

    /// For a host function that waits: wakes `waker` on each interrupt from now on, in place of an
    /// earlier one. Check [`is_pending`](Self::is_pending) after this, and before waiting.
    #[cfg(feature = "std")]
    pub fn set_waker(&self, waker: Waker) {
        *self.0.waker.lock().unwrap_or_else(PoisonError::into_inner) = Some(waker);
    }

    /// Uses up an interrupt, if there is one.
    #[inline]
    pub fn take(&self) -> bool {
        self.is_pending() && self.0.is_pending.swap(false, SeqCst)
    }
}

/// Handles are equal if they stop the same store.
impl PartialEq for InterruptHandle {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for InterruptHandle {}
