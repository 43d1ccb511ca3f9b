//! The one place where a guest blocks.
//!
//! Why not let the host's `read` block? Nothing could then end the wait but the peer. So resources
//! never block. A call tries first, and comes here only if it must wait; a read or write that can go
//! ahead still costs one system call.

use crate::abi::Errno::EAGAIN;
use crate::abi::{Clockid, Fdflags, Result, Timestamp};
use crate::failure::Outcome;
use crate::host::HostClocks;
use crate::resource::{Clocks, Direction, Readiness, Stream};
use crate::sys::PollSet;

/// Something to wait for.
#[derive(Clone, Copy)]
pub(crate) enum Condition<'a> {
    Time {
        clocks: &'a dyn Clocks,
        id: Clockid,
        deadline: Timestamp,
    },
    Ready(&'a dyn Stream, Direction),
    /// Holds already. It turns a wait into a look at the other conditions.
    Met,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    Pending,
    Met,
    /// Met, because the other end has gone.
    HungUp,
}

#[derive(Default)]
pub(crate) struct Waiter {
    /// Kept between waits, so that they need not allocate.
    host: PollSet,
}

impl Waiter {
    /// Blocks until at least one of the conditions is met, and sets the state beside each.
    pub(crate) fn wait(&mut self, conditions: &mut [(Condition<'_>, State)]) -> Outcome {
        // The host may return early, as it does after a signal.
        while conditions.iter().all(|&(_, state)| state == State::Pending) {
            self.host.clear();
            let mut timeout = None;
            for &(condition, _) in &*conditions {
                timeout = timeout.into_iter().chain(self.watch(condition)?).min();
            }
            self.host.poll(timeout)?;
            for (condition, state) in &mut *conditions {
                *state = self.state(*condition)?;
            }
        }
        Ok(())
    }

    /// Repeats `attempt` until it need not wait, unless the guest has made `stream` non-blocking.
    pub(crate) fn retry<T>(
        &mut self,
        stream: &dyn Stream,
        direction: Direction,
        mut attempt: impl FnMut() -> Result<T>,
    ) -> Outcome<T> {
        loop {
            match attempt() {
                Err(EAGAIN) if !stream.flags().contains(Fdflags::NONBLOCK) => {
                    self.wait(&mut [(Condition::Ready(stream, direction), State::Pending)])?;
                }
                result => return Ok(result?),
            }
        }
    }

    /// Sleeps on the host's clock, for something that cannot be polled.
    pub(crate) fn pause(&mut self, duration: Timestamp) -> Outcome {
        let (clocks, id) = (&HostClocks, Clockid::Monotonic);
        let deadline = clocks.now(id)?.saturating_add(duration);
        self.wait(&mut [(Condition::Time { clocks, id, deadline }, State::Pending)])
    }

    /// Has the host watch for `condition`, or else says how long it takes to be met.
    fn watch(&mut self, condition: Condition<'_>) -> Result<Option<Timestamp>> {
        Ok(match condition {
            Condition::Time { clocks, id, deadline } => {
                Some(deadline.saturating_sub(clocks.now(id)?))
            }
            Condition::Ready(stream, direction) => match stream.readiness() {
                Readiness::Always => Some(0),
                Readiness::Host(fd) => {
                    self.host.watch(fd, direction);
                    None
                }
            },
            Condition::Met => Some(0),
        })
    }

    fn state(&self, condition: Condition<'_>) -> Result<State> {
        Ok(match condition {
            Condition::Time { clocks, id, deadline } if clocks.now(id)? < deadline => {
                State::Pending
            }
            Condition::Ready(stream, direction) => match stream.readiness() {
                Readiness::Host(fd) if self.host.hung_up(fd) => State::HungUp,
                Readiness::Host(fd) if !self.host.is_ready(fd, direction) => State::Pending,
                Readiness::Host(_) | Readiness::Always => State::Met,
            },
            Condition::Time { .. } | Condition::Met => State::Met,
        })
    }
}
