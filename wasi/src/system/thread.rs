//! The part of a [`WasiCtx`] that makes it one of a guest's threads, and the table of descriptors
//! that those threads share.
//!
//! Each thread has a context of its own, and all of them have the same grants and budgets. There is
//! only one table of descriptors, though. A call that needs it *takes* it into its own context, and
//! puts it back when it ends. Other threads wait for the table meanwhile:
//!
//! ```text
//! thread 1   take   fd_write: check the budget, write, count   put back
//! thread 2     wait . . . . . . . . . . . . . . . . . . . . .  take   fd_close   put back
//! ```
//!
//! So the operations are written as if the guest had a single thread. No thread can close a
//! descriptor under another's call, or slip a write between another's check of a budget and its
//! use. The price is that two threads cannot work on files at the same moment.
//!
//! A call does not wait for a peer or a clock while it has the table. It ends as *blocked*, and is
//! made again after the wait, as `wait/guest_thread.rs` describes.

use std::any::Any;
use std::mem;
use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};
use std::time::Duration;

use crate::resource::lock;
use crate::system::WasiCtx;
use crate::system::descriptors::DescriptorTable;
use crate::system::wait::ThreadWait;

/// How often a thread that waits for the table looks for an interrupt. Only a slow disk or the
/// embedder's own writer can keep the table for that long.
const INTERRUPT_LATENCY: Duration = Duration::from_millis(10);

/// What a context knows about the thread that it serves.
pub(crate) struct ThreadCtx {
    pub(crate) id: u32,
    /// The guest's threads as a whole. Their type is in a higher layer, and is generic over the
    /// embedder's data.
    pub(crate) group: Weak<dyn Any + Send + Sync>,
    descriptors: Arc<SharedDescriptors>,
    /// Whether the context's `fds` is the shared table at present. Otherwise it is an empty one.
    has_descriptors: bool,
}

struct SharedDescriptors {
    state: Mutex<TableState>,
    is_back: Condvar,
}

struct TableState {
    /// `None` while a call has the table.
    table: Option<DescriptorTable>,
    /// The number of threads that wait for the table. Waking nobody would cost a system call.
    waiting: usize,
}

impl WasiCtx {
    /// Makes this context that of the guest's first thread.
    pub(crate) fn become_thread(&mut self, id: u32, group: Weak<dyn Any + Send + Sync>) {
        let state = Mutex::new(TableState { table: None, waiting: 0 });
        let descriptors = Arc::new(SharedDescriptors { state, is_back: Condvar::new() });
        self.thread = Some(ThreadCtx { id, group, descriptors, has_descriptors: true });
        self.waiter.thread = Some(ThreadWait::default());
        self.put_descriptors_back();
    }

    /// Returns the context for another thread of the same guest.
    pub(crate) fn sibling(&self, id: u32) -> Self {
        let mut ctx = self.child(self.args.clone(), self.env.clone(), self.fds.empty());
        ctx.thread = self.thread.as_ref().map(|ThreadCtx { group, descriptors, .. }| ThreadCtx {
            id,
            group: group.clone(),
            descriptors: descriptors.clone(),
            has_descriptors: false,
        });
        ctx.waiter.thread = Some(ThreadWait::default());
        ctx
    }

    /// Waits for the shared table, if the guest has threads, and makes it this context's `fds`.
    pub(crate) fn take_descriptors(&mut self) -> Result<(), interp::Error> {
        // The context has the table already if its last call has panicked.
        let Some(thread) = self.thread.as_mut().filter(|it| !it.has_descriptors) else {
            return Ok(());
        };
        let SharedDescriptors { state, is_back } = &*thread.descriptors;
        let mut state = lock(state);
        loop {
            if let Some(table) = state.table.take() {
                (self.fds, thread.has_descriptors) = (table, true);
                return Ok(());
            }
            self.waiter.check_interrupt()?;
            state.waiting += 1;
            let waited = is_back.wait_timeout(state, INTERRUPT_LATENCY);
            (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
            state.waiting -= 1;
        }
    }

    /// Lets the other threads have the shared table, if this context has it.
    #[inline]
    pub(crate) fn put_descriptors_back(&mut self) {
        let Some(thread) = self.thread.as_mut().filter(|it| it.has_descriptors) else { return };
        thread.has_descriptors = false;
        let empty = self.fds.empty();
        let mut state = lock(&thread.descriptors.state);
        state.table = Some(mem::replace(&mut self.fds, empty));
        if state.waiting > 0 {
            thread.descriptors.is_back.notify_one();
        }
    }

    /// Cleans up after a call that will never be finished, because it has panicked or because its
    /// thread has stopped while it was blocked.
    pub(crate) fn abandon_call(&mut self) {
        self.put_descriptors_back();
        self.waiter.forget_call();
    }

    /// Calls `look` with the guest's descriptors, from outside any call. It waits for the table if
    /// another thread has it.
    pub(crate) fn with_descriptors<R>(&self, look: impl FnOnce(&DescriptorTable) -> R) -> R {
        let Some(thread) = self.thread.as_ref().filter(|it| !it.has_descriptors) else {
            return look(&self.fds);
        };
        loop {
            if let Some(table) = &lock(&thread.descriptors.state).table {
                return look(table);
            }
            std::thread::yield_now();
        }
    }
}
