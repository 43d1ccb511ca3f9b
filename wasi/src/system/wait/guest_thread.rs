//! Waiting, for a guest with threads.
//!
//! A call of such a guest may hold the table of descriptors that all its threads share, so it must
//! not block. It ends with [`CallError::Blocked`], just as in [`shared_thread`](super::shared_thread),
//! and leaves its descriptors and its timeout in the [`Waiter`]. The thread's scheduler, in the
//! layer `threads`, waits for those once the table is free, and then has the call made again.
//!
//! Another thread may close such a descriptor meanwhile, since the waiter holds only its number. As
//! in POSIX, the wait may then end early or go on. If the number names another descriptor by the
//! time that the call is made again, a read or a write ends (see `bind/transfer.rs`).

use interp::Error;

use super::{PartialCall, Pause, Waiter};
use crate::resource::Timestamp;
use crate::system::clocks::Clocks;
use crate::system::{CallError, CallResult};

/// The longest time for which a read of stdin lets the other threads go first: one second.
const INPUT_DELAY: Timestamp = 1_000_000_000;

/// The state that the waiter of a thread has beyond that of any other.
#[derive(Default)]
pub(crate) struct ThreadWait {
    /// Whether the current call has been [put off](Waiter::put_off).
    is_put_off: bool,
}

/// Whether `error` has suspended a thread because its WASI call must wait.
pub(crate) fn is_blocked_call(error: &Error) -> bool {
    error.downcast_ref() == Some(&Pause::Blocked)
}

impl Waiter {
    /// Blocks until the suspended call may be able to go on.
    pub(crate) fn wait_until_unblocked(&mut self, clocks: Option<&dyn Clocks>) -> CallResult {
        self.sleep(self.timeout, clocks)
    }

    /// Whether a descriptor that the suspended call waits for is ready. If the host cannot say, the
    /// answer is yes, and the call finds the error itself.
    pub(crate) fn has_ready_descriptor(&mut self) -> bool {
        !self.poll_set.is_empty() && self.poll_set.poll(Some(0)).unwrap_or(true)
    }

    /// Forgets what the earlier attempts of a call have done, once that call will not be made again.
    /// Its last attempt may have failed before it looked at that, and the next write would then
    /// skip as many bytes as this call has written.
    pub(crate) fn forget_call(&mut self) {
        self.partial_call = PartialCall::default();
        if let Some(thread) = &mut self.thread {
            thread.is_put_off = false;
        }
    }

    /// Suspends the call of a thread that takes turns, so that the others go first. The call is made
    /// again when none of them can run, or at the latest after `delay`, and then this returns `Ok`.
    pub(crate) fn put_off(&mut self, delay: Timestamp) -> CallResult {
        match &mut self.thread {
            Some(thread) if !thread.is_put_off => {
                thread.is_put_off = true;
                self.timeout = Some(delay);
                Err(CallError::Blocked)
            }
            _ => Ok(()),
        }
    }

    /// Puts off a read that would block all threads for as long as the input takes.
    /// `threads/turns.rs` says why.
    pub(crate) fn put_off_input(&mut self) -> CallResult {
        self.put_off(INPUT_DELAY)
    }

    pub(crate) fn is_put_off(&self) -> bool {
        self.thread.as_ref().is_some_and(|thread| thread.is_put_off)
    }
}
