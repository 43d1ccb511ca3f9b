//! The one place where a guest blocks.
//!
//! Why not let the host's `read` block? Nothing could then end the wait but the peer. So resources
//! never block. A call tries first, and comes here only if it must wait; a read or write that can go
//! ahead still costs one system call.

use std::sync::Arc;

use interp::{InterruptHandle, Trap};

use crate::Clocks;
use crate::abi::Errno::EAGAIN;
use crate::abi::{Clock, Fdflags, Result, Timestamp};
use crate::failure::{Failure, Outcome};
use crate::host::HostClocks;
use crate::resource::{Direction, Readiness, Stream};
use crate::sys::{Doorbell, PollSet};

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
    interrupt: Option<InterruptHandle>,
    /// What the interrupt rings. It takes a descriptor of the host, so only a guest that waits has one.
    doorbell: Option<Arc<Doorbell>>,
    /// When an interrupted `poll_oneoff` began, so that trying it again does not start its time over.
    pub(crate) poll_start: Option<Timestamp>,
}

impl Waiter {
    /// Lets the running store's interrupt end a wait.
    pub(crate) fn listen_to(&mut self, interrupt: &InterruptHandle) {
        if self.interrupt.as_ref() != Some(interrupt) {
            (self.interrupt, self.doorbell) = (Some(interrupt.clone()), None);
        }
    }

    /// Blocks until at least one of the conditions is met, and sets the state beside each. An interrupt
    /// suspends the call, which must not have had any effect yet.
    pub(crate) fn wait(&mut self, conditions: &mut [(Condition<'_>, State)]) -> Outcome {
        // The host may return early, as it does after a signal.
        while conditions.iter().all(|&(_, state)| state == State::Pending) {
            self.host.clear();
            let mut timeout = None;
            for &(condition, _) in &*conditions {
                timeout = timeout.into_iter().chain(self.watch(condition)?).min();
            }
            let clocks = conditions.iter().find_map(|(condition, _)| match condition {
                Condition::Time { clocks, .. } => Some(clocks),
                _ => None,
            });
            let skip = || {
                clocks
                    .zip(timeout)
                    .is_some_and(|(clocks, timeout)| timeout > 0 && clocks.skip(timeout))
            };
            if !self.host.is_empty() {
                // Time that a peer could have used must really pass, also for virtual clocks.
                if !self.block(timeout)? {
                    skip();
                }
            } else if timeout != Some(0) && !skip() {
                self.block(timeout)?;
            }
            for (condition, state) in &mut *conditions {
                *state = self.state(*condition)?;
            }
        }
        Ok(())
    }

    /// Polls the host, and says whether anything but the timeout ended that.
    fn block(&mut self, timeout: Option<Timestamp>) -> Outcome<bool> {
        if let Some(interrupt) = self.interrupt.as_ref().filter(|_| timeout != Some(0)) {
            let doorbell = match &self.doorbell {
                Some(doorbell) => doorbell,
                None => self.doorbell.insert(Arc::new(Doorbell::new()?)),
            };
            // Each time, because another host function of this store may have set its own.
            interrupt.set_waker(doorbell.clone().into());
            doorbell.silence();
            if interrupt.is_pending() {
                return Err(Failure::Stop(interp::Error::from(Trap::Interrupted).suspend()));
            }
            self.host.watch(doorbell.fd(), Direction::Read);
        }
        Ok(self.host.poll(timeout)?)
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
                Err(EAGAIN)
                    if !stream.flags().contains(Fdflags::NONBLOCK) || stream.hides_waiting() =>
                {
                    self.wait(&mut [(Condition::Ready(stream, direction), State::Pending)])?;
                }
                result => return Ok(result?),
            }
        }
    }

    /// Sleeps on the host's clock, for something that cannot be polled.
    pub(crate) fn pause(&mut self, duration: Timestamp) -> Outcome {
        let (clocks, id) = (&HostClocks, Clock::Monotonic);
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
