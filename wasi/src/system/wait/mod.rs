//! The one place where a guest blocks.
//!
//! Why not let the host's `read` block? Only the peer could then end the wait, and not an interrupt
//! or a deadline. So resources never block, and fail with `EAGAIN` instead. An operation tries its
//! resource first, and comes here only if it must wait. A read or write that can go ahead
//! therefore still costs one system call.
//!
//! Each guest has a [`Waiter`], which waits for any of a list of [`Condition`]s by polling the
//! host. A guest that shares its thread with others must not block at all. [`shared_thread`]
//! suspends its call instead.

mod shared_thread;

use std::sync::Arc;
use std::time::Instant;

use interp::{InterruptHandle, Trap};

pub(crate) use self::shared_thread::{Pause, SchedulerState};
use crate::os::{PollSet, WakePipe};
use crate::resource::Errno::{EAGAIN, ENOSYS};
use crate::resource::{Clock, Direction, Fdflags, PollState, Readiness, Result, Stream, Timestamp};
use crate::system::CallResult;
use crate::system::clocks::{Clocks, HostClocks};

const INTERRUPT_LATENCY: Timestamp = 20_000_000;

// ANCHOR: condition
/// Something to wait for.
#[derive(Clone, Copy)]
pub(crate) enum Condition<'a> {
    Time {
        clocks: &'a dyn Clocks,
        id: Clock,
        deadline: Timestamp,
    },
    Ready(&'a dyn Stream, Direction),
    /// Holds already. It turns a wait into a look at the other conditions.
    Met,
}
// ANCHOR_END: condition

impl<'a> Condition<'a> {
    /// The condition for a guest that polls `stream`. A stream that
    /// [hides its waiting](Stream::hides_waiting) always polls as ready.
    pub(crate) fn for_poll(stream: &'a dyn Stream, direction: Direction) -> Self {
        if stream.hides_waiting() { Self::Met } else { Self::Ready(stream, direction) }
    }
}

#[derive(Default)]
pub(crate) struct Waiter {
    /// Kept between waits, so that they need not allocate.
    poll_set: PollSet,
    interrupt: Option<InterruptHandle>,
    /// What the interrupt rings. It takes descriptors of the host, so only a guest that waits has one.
    wake_pipe: Option<Arc<WakePipe>>,
    /// From then on, a wait ends as if it had been interrupted.
    pub(crate) deadline: Option<Instant>,
    pub(crate) partial_call: PartialCall,
    /// Counts the calls that have ended, and the writes that have got further.
    pub(crate) progress: u64,
    /// Only if the guest shares a thread with others.
    pub(crate) turn: Option<SchedulerState>,
}

/// How far a suspended call had come, so that trying it again does not start it over.
#[derive(Default)]
pub(crate) struct PartialCall {
    /// When its timeout began.
    pub(crate) start: Option<Timestamp>,
    pub(crate) written: usize,
}

impl Waiter {
    /// Lets the running store's interrupt end a wait.
    pub(crate) fn set_interrupt(&mut self, interrupt: &InterruptHandle) {
        if self.interrupt.as_ref() != Some(interrupt) {
            (self.interrupt, self.wake_pipe) = (Some(interrupt.clone()), None);
        }
    }

    /// One that the same interrupt and the same deadline stop.
    pub(crate) fn child(&self) -> Self {
        Self { interrupt: self.interrupt.clone(), deadline: self.deadline, ..Self::default() }
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(InterruptHandle::is_pending)
    }

    pub(crate) fn is_past_deadline(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Fails if the guest is to stop. For a call that does much work without waiting.
    pub(crate) fn check_interrupt(&self) -> Result<(), interp::Error> {
        if self.is_interrupted() || self.is_past_deadline() {
            return Err(interp::Error::from(Trap::Interrupted).suspend());
        }
        Ok(())
    }

    /// Blocks until at least one of the conditions is met, and sets the state beside each. An interrupt
    /// suspends the call, which must not have had any effect yet.
    pub(crate) fn wait(&mut self, conditions: &mut [(Condition<'_>, PollState)]) -> CallResult {
        // The host may return early, as it does after a signal.
        while all_pending(conditions) {
            self.poll_set.clear();
            let mut timeout = None;
            for &(condition, _) in &*conditions {
                timeout = timeout.into_iter().chain(self.watch(condition)?).min();
            }
            let clocks = conditions.iter().find_map(|&(condition, _)| match condition {
                Condition::Time { clocks, .. } => Some(clocks),
                _ => None,
            });
            self.sleep(if self.turn.is_some() { Some(0) } else { timeout }, clocks)?;
            for (condition, state) in &mut *conditions {
                *state = self.state(*condition)?;
            }
            if self.turn.is_some() && all_pending(conditions) {
                return Err(self.yield_to_scheduler(timeout));
            }
        }
        Ok(())
    }

    /// Returns when the host has something that is watched, or at the latest after `timeout`.
    fn sleep(&mut self, timeout: Option<Timestamp>, clocks: Option<&dyn Clocks>) -> CallResult {
        let skip = || {
            clocks.zip(timeout).is_some_and(|(clocks, timeout)| timeout > 0 && clocks.skip(timeout))
        };
        if !self.poll_set.is_empty() {
            // Time that a peer could have used must really pass, also for virtual clocks.
            if !self.block(timeout)? {
                skip();
            }
        } else if timeout != Some(0) && !skip() {
            self.block(timeout)?;
        }
        Ok(())
    }

    // ANCHOR: block
    /// Polls the host, and says whether anything but the timeout ended that.
    fn block(&mut self, timeout: Option<Timestamp>) -> CallResult<bool> {
        let left = self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let left = left.map(|left| left.as_nanos().try_into().unwrap_or(Timestamp::MAX));
        let mut wait = timeout.into_iter().chain(left).min();
        if let Some(interrupt) = self.interrupt.as_ref().filter(|_| timeout != Some(0)) {
            self.wake_pipe = self.wake_pipe.take().or_else(|| WakePipe::new().ok().map(Arc::new));
            if let Some(wake_pipe) = &self.wake_pipe {
                // Each time, because another host function of this store may have set its own.
                interrupt.set_waker(wake_pipe.clone().into());
                wake_pipe.drain();
                self.poll_set.watch(wake_pipe.fd(), Direction::Read);
            }
            self.check_interrupt()?;
            // If the host has no descriptor left for a wake pipe, we wake now and then to look.
            while self.wake_pipe.is_none() && wait.is_none_or(|wait| wait > INTERRUPT_LATENCY) {
                if self.poll_set.poll(Some(INTERRUPT_LATENCY))? || self.is_interrupted() {
                    return Ok(true);
                }
                wait = wait.map(|wait| wait - INTERRUPT_LATENCY);
            }
        }
        Ok(self.poll_set.poll(wait)?)
    }
    // ANCHOR_END: block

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
                // Were others to run meanwhile, the guest could tell from what they had done.
                Err(EAGAIN) if stream.hides_waiting() => {
                    let turn = self.turn.take();
                    let waited = self.until_ready(stream, direction);
                    self.turn = turn;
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

    /// Like [`Self::wait`], but for at most `timeout`, which needs clocks unless it is zero.
    pub(crate) fn wait_at_most<'a>(
        &mut self,
        conditions: impl IntoIterator<Item = Condition<'a>>,
        timeout: Option<Timestamp>,
        clocks: Option<&'a dyn Clocks>,
    ) -> CallResult<Vec<PollState>> {
        let (id, mut start) = (Clock::Monotonic, self.partial_call.start.take());
        let mut all: Vec<_> =
            conditions.into_iter().map(|condition| (condition, PollState::Pending)).collect();
        let count = all.len();
        match timeout {
            None => {}
            Some(0) => all.push((Condition::Met, PollState::Pending)),
            Some(timeout) => {
                let clocks = clocks.ok_or(ENOSYS)?;
                let deadline =
                    start.insert(start.map_or_else(|| clocks.now(id), Ok)?).saturating_add(timeout);
                all.push((Condition::Time { clocks, id, deadline }, PollState::Pending));
            }
        }
        self.wait(&mut all).inspect_err(|error| {
            self.partial_call.start = start.filter(|_| error.errno().is_none())
        })?;
        Ok(all[..count].iter().map(|&(_, state)| state).collect())
    }

    /// Sleeps on the host's clock, for something that cannot be polled.
    pub(crate) fn sleep_on_host_clock(&mut self, duration: Timestamp) -> CallResult {
        let (clocks, id) = (&HostClocks, Clock::Monotonic);
        let deadline = clocks.now(id)?.saturating_add(duration);
        self.wait(&mut [(Condition::Time { clocks, id, deadline }, PollState::Pending)])
    }

    /// Has the host watch for `condition`, or else says how long it takes to be met.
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
            Condition::Met => Some(0),
        })
    }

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
                Readiness::Host(_) | Readiness::Always => PollState::Met,
            },
            Condition::Time { .. } | Condition::Met => PollState::Met,
        })
    }
}

fn all_pending(conditions: &[(Condition<'_>, PollState)]) -> bool {
    conditions.iter().all(|&(_, state)| state == PollState::Pending)
}
