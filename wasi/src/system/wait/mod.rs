//! Blocks a guest until a stream is ready or a time has come.
//!
//! Why not let the host's `read` block? Only the peer could then end the wait, and not a deadline
//! or an *interrupt*, with which the embedder stops a guest from another thread. So pipes,
//! terminals and sockets do not block, and fail with `EAGAIN` instead. An operation tries its
//! resource first, and comes here only if it must wait. A read or write that can go ahead therefore
//! still costs one system call. (An embedder's own Rust reader or writer is the exception. It
//! blocks in the embedder's code, without coming here.)
//!
//! Each guest has a [`Waiter`], which waits for any of a list of [`Condition`]s by calling the
//! host's `poll`. For example, a guest reads from an empty pipe:
//!
//! 1. [`Waiter::retry`] tries the read, and gets `EAGAIN`.
//! 2. [`Waiter::wait`] adds the pipe to the [`PollSet`], the list of the host's descriptors to
//!    poll.
//! 3. [`Waiter::block`] adds the *wake pipe* to that list, and polls. The wake pipe is a pipe of
//!    our own, to which the store's interrupt writes.
//! 4. If data arrives, `retry` tries the read again. If an interrupt comes first, the poll returns
//!    because of the wake pipe, and the call ends with `Trap::Interrupted`.
//!
//! An interrupt *suspends* the call. The embedder may resume the guest, which then makes the same
//! call again. So a call must have no effect before it waits, or else record its progress in
//! [`PartialCall`].
//!
//! A guest that shares its thread with others must not block at all. [`shared_thread`] suspends its
//! call instead. So does [`guest_thread`], for a guest with threads of its own.
//!
//! A component waits for objects that only they themselves can say are ready. [`watch`] lets them
//! name what to wait for, and then blocks in the same way.

mod guest_thread;
mod shared_thread;
mod watch;

use std::sync::Arc;
use std::time::Instant;

use interp::{InterruptHandle, Trap};

pub(crate) use self::guest_thread::{ThreadWait, is_blocked_call};
pub(crate) use self::shared_thread::{Pause, SchedulerState};
pub(crate) use self::watch::Watch;
use crate::os::{PollSet, WakePipe};
use crate::resource::Errno::{EAGAIN, ENOSYS};
use crate::resource::{Clock, Direction, Fdflags, PollState, Readiness, Result, Stream, Timestamp};
use crate::system::CallResult;
use crate::system::clocks::{Clocks, HostClocks};

/// How often a wait that has no wake pipe checks for an interrupt: every 20 ms.
const INTERRUPT_LATENCY: Timestamp = 20_000_000;

/// Something to wait for.
#[derive(Clone, Copy)]
pub(crate) enum Condition<'a> {
    /// The clock `id` has reached `deadline`.
    Time { clocks: &'a dyn Clocks, id: Clock, deadline: Timestamp },
    /// The stream can be read or written without waiting.
    Ready(&'a dyn Stream, Direction),
    /// Always holds. With it, a wait checks the other conditions once and returns.
    Always,
}

impl<'a> Condition<'a> {
    /// The condition for a guest that polls `stream`. A stream that
    /// [hides its waiting](Stream::hides_waiting) always polls as ready.
    pub(crate) fn for_poll(stream: &'a dyn Stream, direction: Direction) -> Self {
        if stream.hides_waiting() { Self::Always } else { Self::Ready(stream, direction) }
    }
}

/// The state that one guest needs in order to wait.
#[derive(Default)]
pub(crate) struct Waiter {
    /// The host's descriptors to poll. The set is kept between waits, so that a wait need not
    /// allocate.
    poll_set: PollSet,
    /// The interrupt of the guest's store, if the store has one.
    interrupt: Option<InterruptHandle>,
    /// The pipe to which the interrupt writes in order to end a poll. It uses up descriptors of the
    /// host, so it is created only when the guest first blocks.
    wake_pipe: Option<Arc<WakePipe>>,
    /// After this moment, a wait ends as if it had been interrupted.
    pub(crate) deadline: Option<Instant>,
    pub(crate) partial_call: PartialCall,
    /// The number of calls that have returned to the guest, plus the suspended writes that have
    /// moved some bytes. A scheduler compares it before and after a turn, to see whether the guest
    /// has done anything.
    pub(crate) progress: u64,
    /// Present only if the guest shares its thread with others, and takes turns with them.
    pub(crate) scheduler: Option<SchedulerState>,
    /// Present only if the guest has been granted threads.
    pub(crate) thread: Option<ThreadWait>,
    /// The time after which the wait of a suspended call would end by itself.
    timeout: Option<Timestamp>,
}

/// The progress of a suspended call, so that the call does not start over when it is made again.
#[derive(Default)]
pub(crate) struct PartialCall {
    /// The time on the monotonic clock from which the call's timeouts count.
    pub(crate) start: Option<Timestamp>,
    /// The number of bytes that a write, or a read that waits for all its bytes, has moved so far.
    pub(crate) written: usize,
    /// For a guest with threads, the serial of the descriptor on which the transfer began.
    pub(crate) serial: Option<u64>,
}

impl Waiter {
    /// Lets the running store's interrupt end a wait.
    pub(crate) fn set_interrupt(&mut self, interrupt: &InterruptHandle) {
        if self.interrupt.as_ref() != Some(interrupt) {
            self.interrupt = Some(interrupt.clone());
            // The previous interrupt may still write to the old pipe.
            self.wake_pipe = None;
        }
    }

    /// Returns a waiter for a child process, with the same interrupt and the same deadline.
    pub(crate) fn child(&self) -> Self {
        Self { interrupt: self.interrupt.clone(), deadline: self.deadline, ..Self::default() }
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(InterruptHandle::is_pending)
    }

    pub(crate) fn is_past_deadline(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Suspends the call if an interrupt is pending or the deadline has passed. A call that does a
    /// lot of work without waiting should check this from time to time.
    pub(crate) fn check_interrupt(&self) -> Result<(), interp::Error> {
        if self.is_interrupted() || self.is_past_deadline() {
            return Err(interp::Error::from(Trap::Interrupted).suspend());
        }
        Ok(())
    }

    /// Blocks until at least one of the conditions is met, and stores each condition's state next
    /// to it. The caller passes `Pending` for each state.
    ///
    /// An interrupt suspends the call, so the call must not have had any effect yet.
    pub(crate) fn wait(&mut self, conditions: &mut [(Condition<'_>, PollState)]) -> CallResult {
        // The host may return early, as it does after a signal.
        while all_pending(conditions) {
            self.poll_set.clear();
            let mut timeout = None;
            for &(condition, _) in &*conditions {
                timeout = shorter_timeout(timeout, self.watch(condition)?);
            }
            // The clocks of the first timer, if there is one, may be able to skip the sleep.
            let clocks = conditions.iter().find_map(|&(condition, _)| match condition {
                Condition::Time { clocks, .. } => Some(clocks),
                _ => None,
            });
            // A call that must not block only checks the conditions, with a timeout of zero.
            let must_not_block = self.scheduler.is_some() || self.thread.is_some();
            self.sleep(if must_not_block { Some(0) } else { timeout }, clocks)?;
            for (condition, state) in &mut *conditions {
                *state = self.state(*condition)?;
            }
            if must_not_block && all_pending(conditions) {
                return Err(self.yield_to_scheduler(timeout));
            }
        }
        Ok(())
    }

    /// Returns when a descriptor in the poll set is ready, or at the latest after `timeout`.
    ///
    /// Virtual `clocks`, which do not follow real time, may skip the timeout, so that the guest
    /// need not really sleep.
    fn sleep(&mut self, timeout: Option<Timestamp>, clocks: Option<&dyn Clocks>) -> CallResult {
        // Offers the clocks to jump ahead by the timeout, and returns whether they did.
        let skip = || {
            clocks.zip(timeout).is_some_and(|(clocks, timeout)| timeout > 0 && clocks.skip(timeout))
        };
        if !self.poll_set.is_empty() {
            // A peer lives in real time. So even with virtual clocks we really wait for the
            // descriptors, and advance the clocks only if the whole timeout has passed.
            if !self.block(timeout)? {
                skip();
            }
        } else if timeout != Some(0) && !skip() {
            self.block(timeout)?;
        }
        Ok(())
    }

    /// Polls the host. Returns `false` if the wait has timed out, and `true` if it ended earlier.
    fn block(&mut self, timeout: Option<Timestamp>) -> CallResult<bool> {
        let left = self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let left = left.map(|left| left.as_nanos().try_into().unwrap_or(Timestamp::MAX));
        let mut wait = shorter_timeout(timeout, left);
        // A poll with a timeout of zero returns at once, so no interrupt needs to end it.
        if let Some(interrupt) = &self.interrupt
            && timeout != Some(0)
        {
            if self.wake_pipe.is_none() {
                self.wake_pipe = WakePipe::new().ok().map(Arc::new);
            }
            // ANCHOR: wake_pipe
            if let Some(wake_pipe) = &self.wake_pipe {
                // An interrupt calls its waker, and ours writes to the pipe. Another host function
                // may have replaced the waker, so we set it each time.
                interrupt.set_waker(wake_pipe.clone().into());
                wake_pipe.drain();
                self.poll_set.watch(wake_pipe.fd(), Direction::Read);
            }
            self.check_interrupt()?;
            // ANCHOR_END: wake_pipe
            // If the host had no descriptor left for a wake pipe, poll in short steps instead.
            while self.wake_pipe.is_none() && wait.is_none_or(|wait| wait > INTERRUPT_LATENCY) {
                if self.poll_set.poll(Some(INTERRUPT_LATENCY))? || self.is_interrupted() {
                    return Ok(true);
                }
                wait = wait.map(|wait| wait - INTERRUPT_LATENCY);
            }
        }
        Ok(self.poll_set.poll(wait)?)
    }

    // ANCHOR: retry
    /// Repeats `attempt` until it need not wait, unless the guest has made `stream` non-blocking.
    pub(crate) fn retry<T>(
        &mut self,
        stream: &dyn Stream,
        direction: Direction,
        mut attempt: impl FnMut() -> Result<T>,
    ) -> CallResult<T> {
        loop {
            match attempt() {
                // Block the whole thread. If other guests ran, their effects would reveal the wait.
                Err(EAGAIN) if stream.hides_waiting() => {
                    let schedulers = (self.scheduler.take(), self.thread.take());
                    let waited = self.until_ready(stream, direction);
                    (self.scheduler, self.thread) = schedulers;
                    waited?;
                }
                Err(EAGAIN) if !stream.flags().contains(Fdflags::NONBLOCK) => {
                    self.until_ready(stream, direction)?;
                }
                result => return Ok(result?),
            }
        }
    }
    // ANCHOR_END: retry

    /// Waits until `stream` can be read or written, and returns the state that ended the wait.
    pub(crate) fn until_ready(
        &mut self,
        stream: &dyn Stream,
        direction: Direction,
    ) -> CallResult<PollState> {
        let mut conditions = [(Condition::Ready(stream, direction), PollState::Pending)];
        self.wait(&mut conditions)?;
        Ok(conditions[0].1)
    }

    /// Like [`Self::wait`], but gives up after `timeout`. Returns the state of each condition.
    ///
    /// A timeout other than zero needs `clocks`, and fails with `ENOSYS` without them.
    pub(crate) fn wait_at_most<'a>(
        &mut self,
        conditions: impl IntoIterator<Item = Condition<'a>>,
        timeout: Option<Timestamp>,
        clocks: Option<&'a dyn Clocks>,
    ) -> CallResult<Vec<PollState>> {
        let mut start = self.partial_call.start.take();
        let mut all: Vec<_> =
            conditions.into_iter().map(|condition| (condition, PollState::Pending)).collect();
        let count = all.len();
        match timeout {
            None => {}
            Some(0) => all.push((Condition::Always, PollState::Pending)),
            Some(timeout) => {
                let clocks = clocks.ok_or(ENOSYS)?;
                let id = Clock::Monotonic;
                let started_at = match start {
                    Some(time) => time,
                    None => clocks.now(id)?,
                };
                start = Some(started_at);
                let deadline = started_at.saturating_add(timeout);
                all.push((Condition::Time { clocks, id, deadline }, PollState::Pending));
            }
        }
        if let Err(error) = self.wait(&mut all) {
            // An error without an errno suspends the call, and the timeout must not restart on
            // resuming.
            if error.errno().is_none() {
                self.partial_call.start = start;
            }
            return Err(error);
        }
        Ok(all[..count].iter().map(|&(_, state)| state).collect())
    }

    /// Sleeps for `duration` of real time, whatever clocks the guest has. An operation uses this
    /// between attempts when it waits for something that cannot be polled.
    pub(crate) fn sleep_on_host_clock(&mut self, duration: Timestamp) -> CallResult {
        let (clocks, id) = (&HostClocks, Clock::Monotonic);
        let deadline = clocks.now(id)?.saturating_add(duration);
        self.wait(&mut [(Condition::Time { clocks, id, deadline }, PollState::Pending)])
    }

    /// Prepares to wait for `condition`. A descriptor of the host is added to the poll set. Returns
    /// the time until the condition will hold, if that is known.
    fn watch(&mut self, condition: Condition<'_>) -> Result<Option<Timestamp>> {
        Ok(match condition {
            Condition::Time { clocks, id, deadline } => {
                Some(deadline.saturating_sub(clocks.now(id)?))
            }
            Condition::Ready(stream, direction) => match stream.readiness() {
                Readiness::Known(PollState::Pending) => None,
                Readiness::Always | Readiness::Known(_) => Some(0),
                Readiness::Host(fd) => {
                    self.poll_set.watch(fd, direction);
                    None
                }
            },
            Condition::Always => Some(0),
        })
    }

    /// Returns the state of `condition` after a poll.
    fn state(&self, condition: Condition<'_>) -> Result<PollState> {
        Ok(match condition {
            Condition::Time { clocks, id, deadline } if clocks.now(id)? < deadline => {
                PollState::Pending
            }
            Condition::Ready(stream, direction) => match stream.readiness() {
                Readiness::Host(fd) if self.poll_set.hung_up(fd) => PollState::HungUp,
                Readiness::Host(fd)
                    if direction == Direction::Read && self.poll_set.half_closed(fd) =>
                {
                    PollState::HalfClosed
                }
                Readiness::Host(fd) if !self.poll_set.is_ready(fd, direction) => PollState::Pending,
                Readiness::Known(state) => state,
                Readiness::Host(_) | Readiness::Always => PollState::Ready,
            },
            Condition::Time { .. } | Condition::Always => PollState::Ready,
        })
    }
}

/// Returns the shorter of two timeouts, where `None` means that there is no timeout.
fn shorter_timeout(a: Option<Timestamp>, b: Option<Timestamp>) -> Option<Timestamp> {
    a.into_iter().chain(b).min()
}

fn all_pending(conditions: &[(Condition<'_>, PollState)]) -> bool {
    conditions.iter().all(|&(_, state)| state == PollState::Pending)
}
