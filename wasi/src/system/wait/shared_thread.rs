//! Waiting, for guests that share one thread.
//!
//! The `agentos` extension runs many guests as processes on a single thread, and a scheduler gives
//! each a *turn*. Such a guest must not block, or the others could not run. For example, a guest
//! reads from an empty pipe:
//!
//! 1. The call fails with [`CallError::Blocked`], and the guest's [`Waiter`] remembers which
//!    descriptors and which timeout the call waits for.
//! 2. The host function returns [`Pause::Blocked`] as an error that suspends the guest, and the
//!    scheduler runs the other guests.
//! 3. On the guest's next turn, the scheduler resumes it, and the same call is made again.
//!
//! Only when no guest can make progress does the scheduler block. It then waits for all of them at
//! once, in [`Waiter::wait_for_any`].
//!
//! Each guest has a `Waiter`, which the parent module defines. Its `poll_set` lists the host's
//! descriptors that the guest waits for, and its `scheduler` holds a [`SchedulerState`].

use interp::Error;

use super::{Condition, Waiter, shorter_timeout};
use crate::resource::Errno::EINTR;
use crate::resource::{Direction, Stream, Timestamp};
use crate::system::clocks::Clocks;
use crate::system::{CallError, CallResult};

/// The state through which a guest's calls and its scheduler communicate.
#[derive(Default)]
pub(crate) struct SchedulerState {
    pub(crate) pid: u32,
    /// Whether the next call must pause before it does anything, so that the scheduler can deliver
    /// a signal.
    pub(crate) pause_before: bool,
    /// A pause that the current call has asked for, and that happens if the call succeeds. Only a
    /// call that returns an errno may ask, because the scheduler resumes the guest with a 0.
    pub(crate) pause_after: Option<Pause>,
    /// Whether the guest's handler for a POSIX signal ran while the call was blocked. If the call
    /// would wait again, it fails with `EINTR` instead.
    pub(crate) is_signalled: bool,
    /// Whether the guest has written to a pipe without a reader, and is to get `SIGPIPE`.
    pub(crate) has_broken_pipe: bool,
    /// The number of calls that only read a clock. The scheduler does not count them as progress.
    pub(crate) clock_reads: u64,
}

/// The reason why a call gives the thread back to the scheduler.
///
/// A pause travels as an error that suspends the guest. Its message is seen only where the guest
/// cannot be suspended, which is in a module's start function, the code that runs during
/// instantiation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a start function cannot wait for other processes")]
pub(crate) enum Pause {
    /// The call has not begun, and is to be made on the next turn.
    Before,
    /// The call must wait, and is to be made again on the next turn.
    Blocked,
    /// The call has succeeded, and the guest lets the others run before it continues.
    Done,
    /// Like `Done`, but the call only found that what it asked about has not happened yet. The
    /// scheduler can treat a guest that keeps asking as one that waits.
    Polled,
}

impl From<Pause> for Error {
    fn from(pause: Pause) -> Self {
        Self::host(pause).suspend()
    }
}

impl Waiter {
    /// Runs before every call. Suspends a guest that shares its thread, if the scheduler has a
    /// signal or an interrupt to handle first.
    #[inline]
    pub(crate) fn begin_call(&mut self) -> Result<(), Error> {
        match &self.scheduler {
            Some(scheduler) if scheduler.pause_before || self.is_interrupted() => {
                Err(Pause::Before.into())
            }
            _ => Ok(()),
        }
    }

    /// Runs after every call that returns to the guest. Counts the call as progress, and suspends
    /// the guest if the call has asked for a pause and has succeeded.
    #[inline]
    pub(crate) fn end_call(&mut self, has_succeeded: bool) -> Result<(), Error> {
        self.progress += 1;
        self.forget_call();
        let Some(scheduler) = &mut self.scheduler else { return Ok(()) };
        scheduler.is_signalled = false;
        match scheduler.pause_after.take() {
            Some(pause) if has_succeeded => Err(pause.into()),
            _ => Ok(()),
        }
    }

    /// Notes that the guest has written to a pipe without a reader. The guest's next call pauses,
    /// so that the scheduler can deliver `SIGPIPE` first.
    pub(crate) fn note_broken_pipe(&mut self) {
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.has_broken_pipe = true;
            scheduler.pause_before = true;
        }
    }

    /// Asks for a pause after the current call, so that other guests get a turn. Returns `false`,
    /// and does nothing, if the guest has no scheduler.
    pub(crate) fn pause_after(&mut self, pause: Pause) -> bool {
        let Some(scheduler) = &mut self.scheduler else { return false };
        scheduler.pause_after = Some(pause);
        true
    }

    /// Suspends a call that waits only for another guest, such as for a child to exit.
    pub(crate) fn wait_for_others<T>(&mut self) -> CallResult<T> {
        self.poll_set.clear();
        Err(self.yield_to_scheduler(None))
    }

    // ANCHOR: yield_to_scheduler
    /// Records the timeout for the scheduler, and returns the error that ends this attempt.
    pub(super) fn yield_to_scheduler(&mut self, timeout: Option<Timestamp>) -> CallError {
        self.timeout = timeout;
        let is_signalled = self.scheduler.as_ref().is_some_and(|it| it.is_signalled);
        if is_signalled { EINTR.into() } else { CallError::Blocked }
    }
    // ANCHOR_END: yield_to_scheduler

    /// Whether the blocked call waits for a descriptor of the host or for a time, and not only for
    /// other guests.
    pub(crate) fn waits_for_host(&self) -> bool {
        !self.poll_set.is_empty() || self.timeout().is_some()
    }

    /// The time after which the blocked call's wait would end by itself.
    pub(crate) fn timeout(&self) -> Option<Timestamp> {
        self.timeout
    }

    /// Blocks the scheduler until one of the `blocked` guests may be able to continue, until
    /// `input` can be read, or until `timeout` has passed.
    pub(crate) fn wait_for_any<'a>(
        &mut self,
        blocked: impl Iterator<Item = &'a Self>,
        input: Option<&dyn Stream>,
        mut timeout: Option<Timestamp>,
        clocks: Option<&dyn Clocks>,
    ) -> CallResult {
        self.poll_set.clear();
        if let Some(input) = input {
            self.watch(Condition::Ready(input, Direction::Read))?;
        }
        for waiter in blocked {
            self.poll_set.merge(&waiter.poll_set);
            timeout = shorter_timeout(timeout, waiter.timeout());
        }
        self.sleep(timeout, clocks)
    }
}
