//! Stopping a guest from another thread.
//!
//! An interrupt is an atomic flag that the store shares with every clone of its
//! [`InterruptHandle`]. Running code tests the flag each time that it has burnt a batch of fuel
//! (see `fuel.rs`), and around calls of the host. A host function that blocks burns no fuel, so it
//! registers a waker to be told, and a guest that blocks in `memory.atomic.wait` registers its OS
//! thread.

use alloc::sync::Arc;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
#[cfg(feature = "std")]
use std::{
    sync::{Mutex, PoisonError},
    task::Waker,
    thread::Thread,
};

/// A handle that stops the guest of one store, from any thread. [`Store::interrupt_handle`] returns
/// one.
///
/// ```
/// use interp::{Config, Engine, Linker, Module, Store, Trap};
///
/// let engine = Engine::new(Config::new().interruptible(true));
/// let module = Module::new(&engine, r#"(module (func (export "spin") (loop (br 0))))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let spin = instance.get_typed_func::<(), ()>(&store, "spin")?;
///
/// let handle = store.interrupt_handle()?;
/// std::thread::spawn(move || handle.interrupt());
/// let error = spin.call(&mut store, ()).unwrap_err();
/// assert_eq!(error.trap(), Some(Trap::Interrupted));
/// # Ok::<(), interp::Error>(())
/// ```
///
/// A handle from [`Default`] belongs to no store. A host that runs several stores in turn can use
/// it as its own stop flag, and test it between their turns.
///
/// [`Store::interrupt_handle`]: crate::Store::interrupt_handle
#[derive(Clone, Debug, Default)]
pub struct InterruptHandle(Arc<State>);

#[derive(Debug, Default)]
struct State {
    is_pending: AtomicBool,
    #[cfg(feature = "std")]
    waker: Mutex<Option<Waker>>,
    /// The OS thread on which the guest has last waited. It is kept apart from `waker`, so that a
    /// guest's wait does not replace the embedder's waker.
    #[cfg(feature = "std")]
    parked: Mutex<Option<Thread>>,
}

impl InterruptHandle {
    /// Makes the running call stop soon with [`Trap::Interrupted`](crate::Trap::Interrupted). If no
    /// call is running, the next call stops instead. Stopping a call clears the interrupt.
    pub fn interrupt(&self) {
        self.0.is_pending.store(true, SeqCst);
        #[cfg(feature = "std")]
        {
            // The waker is cloned so that the lock is released before the embedder's code runs.
            let waker = self.0.waker.lock().unwrap_or_else(PoisonError::into_inner).clone();
            if let Some(waker) = waker {
                waker.wake();
            }
            if let Some(thread) = &*self.0.parked.lock().unwrap_or_else(PoisonError::into_inner) {
                thread.unpark();
            }
        }
    }

    /// Returns whether an interrupt was requested and is not yet cleared.
    ///
    /// A host function that waits should test this. If it is true, the function should either
    /// return, or fail with `Error::from(Trap::Interrupted).suspend()` in order to be called again
    /// when the guest is resumed.
    pub fn is_pending(&self) -> bool {
        self.0.is_pending.load(SeqCst)
    }

    /// Makes each later interrupt wake `waker`, which replaces any earlier waker.
    ///
    /// This is for a host function that waits. To avoid missing an interrupt, set the waker first,
    /// then test [`is_pending`](Self::is_pending), and only then wait.
    #[cfg(feature = "std")]
    pub fn set_waker(&self, waker: Waker) {
        *self.0.waker.lock().unwrap_or_else(PoisonError::into_inner) = Some(waker);
    }

    /// Makes each later interrupt unpark `thread`.
    #[cfg(feature = "std")]
    pub(crate) fn unpark_on_interrupt(&self, thread: Thread) {
        *self.0.parked.lock().unwrap_or_else(PoisonError::into_inner) = Some(thread);
    }

    /// Returns whether an interrupt is pending, and clears it.
    #[inline]
    pub fn take(&self) -> bool {
        // Loading first spares the usual case, with no interrupt, an atomic write.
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
