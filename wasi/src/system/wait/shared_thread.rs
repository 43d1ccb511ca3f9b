//! Waiting for guests that share a thread.
//!
//! Such a guest must not block, or the others could not run. Where it would, its call is suspended, and
//! its [`Waiter`] remembers what for. The scheduler tries the call again on the guest's next turn. Only
//! when no guest gets anywhere does the scheduler block, for all of them at once.

use interp::Error;

use super::{Condition, Waiter};
use crate::resource::Errno::EINTR;
use crate::resource::{Direction, Stream, Timestamp};
use crate::system::clocks::Clocks;
use crate::system::{CallError, CallResult};

/// What passes between a guest's calls and its scheduler.
#[derive(Default)]
pub(crate) struct SchedulerState {
    pub(crate) pid: u32,
    /// The next call is to pause before it does anything.
    pub(crate) pause_before: bool,
    /// Set by a call that returns an errno, to pause once it has succeeded.
    pub(crate) pause_after: Option<Pause>,
    /// A signal was handled during the wait, which now ends with `EINTR`.
    pub(crate) is_signalled: bool,
    pub(crate) has_broken_pipe: bool,
    /// How many of its calls have only looked at a clock.
    pub(crate) clock_reads: u64,
    /// After how long the wait would end by itself.
    timeout: Option<Timestamp>,
}

/// Why a call gives the thread up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a start function cannot wait for other processes")]
pub(crate) enum Pause {
    /// It has not begun.
    Before,
    /// It must wait, and is to be tried again.
    Blocked,
    /// It has succeeded.
    Done,
    /// It has succeeded in finding that there is nothing to do yet.
    Polled,
}

impl From<Pause> for Error {
    fn from(pause: Pause) -> Self {
        Self::host(pause).suspend()
    }
}

impl Waiter {
    #[inline]
    pub(crate) fn begin_call(&mut self) -> Result<(), Error> {
        match &self.turn {
            Some(turn) if turn.pause_before || self.is_interrupted() => Err(Pause::Before.into()),
            _ => Ok(()),
        }
    }

    #[inline]
    pub(crate) fn end_call(&mut self, has_succeeded: bool) -> Result<(), Error> {
        self.progress += 1;
        let Some(turn) = &mut self.turn else { return Ok(()) };
        turn.is_signalled = false;
        let pause = turn.pause_after.take().filter(|_| has_succeeded);
        pause.map_or(Ok(()), |pause| Err(pause.into()))
    }

    /// The guest has written where nobody reads, which its scheduler is to know before it goes on.
    pub(crate) fn note_broken_pipe(&mut self) {
        if let Some(turn) = &mut self.turn {
            (turn.has_broken_pipe, turn.pause_before) = (true, true);
        }
    }

    /// Lets the others have a turn after this call. Says whether there is a scheduler to do so.
    pub(crate) fn pause_after(&mut self, pause: Pause) -> bool {
        self.turn.as_mut().map(|turn| turn.pause_after = Some(pause)).is_some()
    }

    /// For a call that waits for nothing but another guest.
    pub(crate) fn wait_for_others<T>(&mut self) -> CallResult<T> {
        self.poll_set.clear();
        Err(self.yield_to_scheduler(None))
    }

    // ANCHOR: yield_to_scheduler
    pub(super) fn yield_to_scheduler(&mut self, timeout: Option<Timestamp>) -> CallError {
        let turn = self.turn.as_mut().expect("only a guest with a scheduler gives way");
        turn.timeout = timeout;
        if turn.is_signalled { EINTR.into() } else { CallError::Blocked }
    }
    // ANCHOR_END: yield_to_scheduler

    /// Whether the call that gave way waits for the host or for a time, and not only for other guests.
    pub(crate) fn waits_for_host(&self) -> bool {
        !self.poll_set.is_empty() || self.timeout().is_some()
    }

    fn timeout(&self) -> Option<Timestamp> {
        self.turn.as_ref()?.timeout
    }

    /// Blocks until one of the `blocked` may be able to go on or `input` can be read, but not for more
    /// than `timeout`.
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
            timeout = timeout.into_iter().chain(waiter.timeout()).min();
        }
        self.sleep(timeout, clocks)
    }
}
