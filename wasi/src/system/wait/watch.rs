//! Waiting for objects that must be asked whether they are ready.
//!
//! A [`Condition`](super::Condition) is fixed while the wait lasts. What a component waits for is
//! not: a stream may first have to pass on what it has buffered, and then find room for more. So
//! such a wait goes in *rounds*. In each round, every object does the work that it can, and says
//! whether it is ready. If it is not, it tells a [`Watch`] what could change that: a descriptor of
//! the host, a time, or another thread. [`Waiter::wait_for`] then blocks until one of those
//! happens.
//!
//! | Round | A pipe that the guest wants to read | Afterwards |
//! | --- | --- | --- |
//! | 1 | It names its descriptor, of which nothing is known yet. It is not ready. | The host polls. |
//! | 2 | It names its descriptor, which that poll has found readable. It is ready. | The wait ends. |
//!
//! One system call thus serves any number of descriptors.

use std::mem;
use std::os::fd::BorrowedFd;
use std::sync::Arc;
use std::task::Waker;

use super::{INTERRUPT_LATENCY, Waiter, shorter_timeout};
use crate::os::{PollSet, WakePipe};
use crate::resource::{Clock, Direction, PollState, Readiness, Stream, Timestamp};
use crate::system::CallResult;
use crate::system::clocks::Clocks;

/// The events that can make the objects of a wait ready.
#[derive(Default)]
pub(crate) struct Watch {
    /// The descriptors that this round has named.
    wanted: PollSet,
    /// The descriptors of the previous round, with what the host has said about them.
    polled: PollSet,
    /// The time after which the next round must start.
    timeout: Option<Timestamp>,
    /// Whether this round has named a time on the guest's clock. Only then may a virtual clock
    /// skip the timeout.
    has_guest_deadline: bool,
    /// The pipe behind [`Self::waker`]. It is created when it is first needed.
    wake_pipe: Option<Arc<WakePipe>>,
}

impl Watch {
    /// Starts a new wait, which knows nothing about any descriptor.
    pub(crate) fn reset(&mut self) {
        self.polled.clear();
        self.start_round();
    }

    fn start_round(&mut self) {
        self.wanted.clear();
        (self.timeout, self.has_guest_deadline) = (None, false);
    }

    /// Whether this round has named a descriptor.
    pub(crate) fn has_descriptors(&self) -> bool {
        !self.wanted.is_empty()
    }

    /// Watches a descriptor of the host. Returns whether the last poll has found it ready or
    /// closed. An object that has just got `EAGAIN` knows better, and ignores the answer.
    pub(crate) fn host_fd(&mut self, fd: BorrowedFd<'_>, direction: Direction) -> bool {
        self.wanted.watch(fd, direction);
        self.polled.is_ready(fd, direction) || self.polled.hung_up(fd)
    }

    /// Like [`Self::host_fd`], for any stream.
    pub(crate) fn stream(&mut self, stream: &dyn Stream, direction: Direction) -> bool {
        match stream.readiness() {
            Readiness::Always => true,
            Readiness::Host(fd) => self.host_fd(fd, direction),
            Readiness::Known(state) => state != PollState::Pending,
        }
    }

    /// Watches for a time on the guest's monotonic clock, and returns whether it has come.
    pub(crate) fn guest_deadline(
        &mut self,
        clocks: &dyn Clocks,
        deadline: Timestamp,
    ) -> CallResult<bool> {
        let left = deadline.saturating_sub(clocks.now(Clock::Monotonic)?);
        if left > 0 {
            self.timeout = shorter_timeout(self.timeout, Some(left));
            self.has_guest_deadline = true;
        }
        Ok(left == 0)
    }

    /// Returns a waker with which another thread can start the next round. An object must ask for
    /// it in each round in which it is not ready, and must hand it over before it looks at what the
    /// other thread has done, or under the same lock.
    pub(crate) fn waker(&mut self) -> Waker {
        if self.wake_pipe.is_none() {
            self.wake_pipe = WakePipe::new().ok().map(Arc::new);
        }
        let Some(wake_pipe) = &self.wake_pipe else {
            // The host has no descriptor left for a pipe, so we look again from time to time.
            self.timeout = shorter_timeout(self.timeout, Some(INTERRUPT_LATENCY));
            return Waker::noop().clone();
        };
        self.wanted.watch(wake_pipe.fd(), Direction::Read);
        wake_pipe.clone().into()
    }
}

impl Waiter {
    /// Ends a round: blocks until an event of `watch` happens, or with `may_block` false only finds
    /// out which descriptors are ready. An interrupt suspends the call, as in [`Self::wait`].
    pub(crate) fn wait_for(
        &mut self,
        watch: &mut Watch,
        may_block: bool,
        clocks: Option<&dyn Clocks>,
    ) -> CallResult {
        mem::swap(&mut self.poll_set, &mut watch.wanted);
        if !may_block {
            self.sleep(Some(0), None)?;
        } else if self.scheduler.is_none() && self.thread.is_none() {
            self.sleep(watch.timeout, clocks.filter(|_| watch.has_guest_deadline))?;
        } else if !self.has_ready_descriptor() {
            return Err(self.yield_to_scheduler(watch.timeout));
        }
        mem::swap(&mut self.poll_set, &mut watch.polled);
        if let Some(wake_pipe) = &watch.wake_pipe
            && watch.polled.is_ready(wake_pipe.fd(), Direction::Read)
        {
            wake_pipe.drain();
        }
        watch.start_round();
        Ok(())
    }
}
