//! Waiting for the first of several clocks and descriptors.

use super::Call;
use crate::bind::guest_memory::Pointer;
use crate::bind::params::flags;
use crate::bind::results::Record;
use crate::resource::Errno::{self, EINVAL, ENOSYS, ENOTSUP};
use crate::resource::{
    Clock, Direction, Eventtype, Fd, Filesize, Result, Rights, Size, State, Subclockflags,
    Timestamp,
};
use crate::system::Outcome;
use crate::system::clocks::Clocks;
use crate::system::descriptors::Descriptors;
use crate::system::wait::Condition;

/// Far more than a guest has descriptors, and few enough to bound what one call allocates.
const MAX_SUBSCRIPTIONS: Size = 65_536;

/// How a snapshot of WASI lays out a subscription.
#[derive(Clone, Copy)]
pub(crate) struct SubscriptionLayout {
    pub(crate) size: Size,
    /// The offset of the clock's id. Its timeout, precision and flags follow, 8 bytes apart.
    pub(crate) clock_offset: usize,
}

impl Call<'_> {
    pub(crate) fn poll_oneoff(
        &mut self,
        subscriptions: Pointer,
        events: Pointer,
        count: Size,
    ) -> Outcome<Size> {
        self.poll(SubscriptionLayout { size: 48, clock_offset: 16 }, subscriptions, events, count)
    }

    /// A subscription that is wrong in itself, such as one to a closed descriptor, does not fail the
    /// call. It makes an event at once, which carries the errno.
    pub(crate) fn poll(
        &mut self,
        SubscriptionLayout { size, clock_offset }: SubscriptionLayout,
        subscriptions: Pointer,
        events: Pointer,
        count: Size,
    ) -> Outcome<Size> {
        let subscriptions = self.memory.array(subscriptions, count, size)?;
        let events = self.memory.array(events, count, Event::SIZE)?;
        if !(1..=MAX_SUBSCRIPTIONS).contains(&count) {
            return Err(EINVAL.into());
        }
        let mut start = self.ctx.waiter.unfinished.start.take();
        // All are read before any event is written, since the two arrays may overlap.
        let (mut possible, mut conditions) = (Vec::new(), Vec::new());
        for bytes in self.memory.get(subscriptions).chunks_exact(size as usize) {
            let subscription = Subscription { bytes, clock_offset };
            let eventtype = subscription.eventtype()?;
            let condition = match eventtype {
                Eventtype::Clock => subscription.time(self.ctx.clocks.as_deref(), &mut start),
                Eventtype::FdRead => subscription.ready(&self.ctx.fds, Direction::Read),
                Eventtype::FdWrite => subscription.ready(&self.ctx.fds, Direction::Write),
            };
            let (userdata, error) = (subscription.userdata(), condition.err());
            possible.push(Event { userdata, error, eventtype, nbytes: 0, hangup: false });
            conditions.push((condition.unwrap_or(Condition::Met), State::Pending));
        }

        self.ctx.waiter.wait(&mut conditions).inspect_err(|failure| {
            self.ctx.waiter.unfinished.start = start.filter(|_| failure.errno().is_none());
        })?;

        let mut nevents = 0;
        for (mut event, (condition, state)) in possible.into_iter().zip(conditions) {
            if state == State::Pending {
                continue;
            }
            event.hangup = state.has_ended();
            if let Condition::Ready(stream, Direction::Read) = condition {
                event.nbytes = stream.available();
            }
            event.put(self.memory.get_mut(events), (nevents * Event::SIZE) as usize);
            nevents += 1;
        }
        Ok(nevents)
    }
}

/// The guest's userdata and a tag, then either a descriptor at offset 16 or a clock.
struct Subscription<'a> {
    bytes: &'a [u8],
    clock_offset: usize,
}

impl Subscription<'_> {
    fn field<const N: usize>(&self, offset: usize) -> [u8; N] {
        std::array::from_fn(|index| self.bytes[offset + index])
    }

    fn userdata(&self) -> u64 {
        u64::from_le_bytes(self.field(0))
    }

    fn eventtype(&self) -> Result<Eventtype> {
        Eventtype::from_number(self.bytes[8].into())
    }

    /// A duration counts from `start`, which is read when the first needs it.
    fn time<'a>(
        &self,
        clocks: Option<&'a dyn Clocks>,
        start: &mut Option<Timestamp>,
    ) -> Result<Condition<'a>> {
        let clocks = clocks.ok_or(ENOSYS)?;
        let id = Clock::from_number(u32::from_le_bytes(self.field(self.clock_offset)).into())?;
        let timeout = u64::from_le_bytes(self.field(self.clock_offset + 8));
        let flags: Subclockflags =
            flags(u16::from_le_bytes(self.field(self.clock_offset + 24)).into())?;
        match id {
            // A guest that waits uses no processor time, so the deadline might never come.
            Clock::ProcessCputime | Clock::ThreadCputime => Err(ENOTSUP),
            _ if flags.contains(Subclockflags::ABSTIME) => {
                Ok(Condition::Time { clocks, id, deadline: timeout })
            }
            // POSIX: setting the realtime clock does not change a duration.
            _ => {
                let id = Clock::Monotonic;
                Ok(Condition::Time {
                    clocks,
                    id,
                    deadline: start
                        .insert(start.map_or_else(|| clocks.now(id), Ok)?)
                        .saturating_add(timeout),
                })
            }
        }
    }

    /// The right to read or write is enough: trying would tell the guest as much as polling does.
    fn ready<'a>(&self, fds: &'a Descriptors, direction: Direction) -> Result<Condition<'a>> {
        let needed = match direction {
            Direction::Read => Rights::FD_READ,
            Direction::Write => Rights::FD_WRITE,
        };
        let fd = Fd(u32::from_le_bytes(self.field(16)));
        let stream = fds.get(fd)?.stream(needed)?;
        Ok(if stream.hides_waiting() {
            Condition::Met
        } else {
            Condition::Ready(stream, direction)
        })
    }
}

struct Event {
    userdata: u64,
    error: Option<Errno>,
    eventtype: Eventtype,
    /// How many bytes can be read.
    nbytes: Filesize,
    hangup: bool,
}

impl Record for Event {
    const SIZE: Size = 32;

    fn encode(&self, bytes: &mut [u8]) {
        self.userdata.put(bytes, 0);
        self.error.map_or(0, |errno| errno as u16).put(bytes, 8);
        (self.eventtype as u8).put(bytes, 10);
        self.nbytes.put(bytes, 16);
        u16::from(self.hangup).put(bytes, 24);
    }
}
