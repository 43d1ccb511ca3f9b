//! Waiting for the first of several clocks and descriptors, sleeping, and yielding.
//!
//! A guest passes a list of [`Subscription`]s, such as "descriptor 0 can be read" and "5 ms have
//! passed". [`WasiCtx::poll`] turns each into a [`Condition`], has the guest's
//! [`Waiter`](crate::system::wait::Waiter) block until at least one holds, and returns an [`Event`]
//! for each that does.
//!
//! With those two subscriptions, input that arrives after 2 ms gives one event, for descriptor 0.
//! If no input arrives, the timer gives the one event. If descriptor 0 is closed, its subscription
//! gives an event at once, which carries `EBADF`.

use crate::resource::Errno::{self, ENOSYS, ENOTSUP};
use crate::resource::{Clock, Direction, Fd, Filesize, PollState, Result, Rights, Timestamp};
use crate::system::clocks::Clocks;
use crate::system::descriptors::DescriptorTable;
use crate::system::wait::{Condition, Pause, Watch};
use crate::system::{CallResult, WasiCtx};

/// One thing that a guest waits for.
pub(crate) enum Subscription {
    /// A time. An ABI that cannot decode the guest's timer passes the errno in its place.
    Timer(Result<Timer>),
    /// A descriptor that is to become ready for reading or for writing.
    Descriptor(Fd, Direction),
}

pub(crate) struct Timer {
    pub(crate) clock: Clock,
    /// Nanoseconds: a time on `clock` if `is_absolute`, and otherwise a duration.
    pub(crate) timeout: Timestamp,
    pub(crate) is_absolute: bool,
}

/// The report that a subscription has fired, or that it is invalid.
pub(crate) struct Event {
    /// Why the subscription is invalid, if it is.
    pub(crate) error: Option<Errno>,
    /// How many bytes can be read, for a subscription to reading.
    pub(crate) readable_bytes: Filesize,
    /// Whether the other end of the stream has gone, or has stopped sending.
    pub(crate) has_hung_up: bool,
}

impl WasiCtx {
    /// Waits until at least one of the `subscriptions` fires, and returns the events in the same
    /// order. Each subscription comes with a tag of the caller's choice, which its event repeats.
    ///
    /// An item that is an error fails the whole poll. A subscription that cannot be waited for,
    /// such as one to a closed descriptor, does not: it fires at once, and its event carries the
    /// errno.
    pub(crate) fn poll<Tag>(
        &mut self,
        subscriptions: impl Iterator<Item = Result<(Tag, Subscription)>>,
    ) -> CallResult<Vec<(Tag, Event)>> {
        // If this call was suspended and is now made again, its durations do not start over.
        // `start` is the time from which they count, once a timer has needed it.
        let mut start = self.waiter.partial_call.start.take();
        let (mut events, mut conditions) = (Vec::new(), Vec::new());
        for subscription in subscriptions {
            let (tag, subscription) = subscription?;
            let condition = match subscription {
                Subscription::Timer(timer) => {
                    timer_condition(self.clocks.as_deref(), timer, &mut start)
                }
                Subscription::Descriptor(fd, direction) => {
                    stream_condition(&self.fds, fd, direction)
                }
            };
            events.push((
                tag,
                Event { error: condition.err(), readable_bytes: 0, has_hung_up: false },
            ));
            // An invalid subscription counts as met, so that its event is reported at once.
            conditions.push((condition.unwrap_or(Condition::Always), PollState::Pending));
        }

        if let Err(error) = self.waiter.wait(&mut conditions) {
            // An error without an errno suspends the call, so we keep `start` for the next attempt.
            if error.errno().is_none() {
                self.waiter.partial_call.start = start;
            }
            return Err(error);
        }

        let mut conditions = conditions.into_iter();
        events.retain_mut(|(_, event)| {
            let (condition, state) = conditions.next().expect("each event has a condition");
            if state == PollState::Pending {
                return false;
            }
            event.has_hung_up = state.has_ended();
            if let Condition::Ready(stream, Direction::Read) = condition {
                event.readable_bytes = stream.available();
            }
            true
        });
        Ok(events)
    }

    /// Whether `fd` is known to be ready, as [`Watch::stream`] says. A descriptor that cannot be
    /// waited for counts as ready, so that the guest goes on to meet the error.
    pub(crate) fn watch_descriptor(&self, fd: Fd, direction: Direction, watch: &mut Watch) -> bool {
        match stream_condition(&self.fds, fd, direction) {
            Ok(Condition::Ready(stream, direction)) => watch.stream(stream, direction),
            _ => true,
        }
    }

    /// Waits for `duration` nanoseconds. Unless that is zero, the guest must have been granted
    /// clocks.
    pub(crate) fn sleep(&mut self, duration: Timestamp) -> CallResult {
        self.waiter.wait_at_most([], Some(duration), self.clocks.as_deref()).map(drop)
    }

    /// Lets others run. If a scheduler runs several guests on this thread, the guest pauses after
    /// this call. Otherwise the thread yields to the host's other threads.
    pub(crate) fn yield_now(&mut self) {
        if !self.waiter.pause_after(Pause::Done) {
            std::thread::yield_now();
        }
    }
}

/// Returns the condition that `timer` has expired. All durations of one poll count from `start`,
/// which is read from the clock when the first of them needs it.
fn timer_condition<'a>(
    clocks: Option<&'a dyn Clocks>,
    timer: Result<Timer>,
    start: &mut Option<Timestamp>,
) -> Result<Condition<'a>> {
    let clocks = clocks.ok_or(ENOSYS)?;
    let Timer { clock, timeout, is_absolute } = timer?;
    match clock {
        // A guest that waits uses no processor time, so the deadline might never come.
        Clock::ProcessCputime | Clock::ThreadCputime => Err(ENOTSUP),
        id if is_absolute => Ok(Condition::Time { clocks, id, deadline: timeout }),
        // POSIX says that setting the realtime clock does not affect a duration, so durations are
        // always measured on the monotonic clock.
        _ => {
            let id = Clock::Monotonic;
            let started_at = match *start {
                Some(time) => time,
                None => clocks.now(id)?,
            };
            *start = Some(started_at);
            Ok(Condition::Time { clocks, id, deadline: started_at.saturating_add(timeout) })
        }
    }
}

/// Returns the condition that `fd` is ready. The right to read or to write is enough, without the
/// right to poll: trying the transfer would tell the guest as much as polling does.
fn stream_condition(fds: &DescriptorTable, fd: Fd, direction: Direction) -> Result<Condition<'_>> {
    let needed = match direction {
        Direction::Read => Rights::FD_READ,
        Direction::Write => Rights::FD_WRITE,
    };
    Ok(Condition::for_poll(fds.get(fd)?.stream(needed)?, direction))
}
