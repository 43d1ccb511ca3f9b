//! The call `poll_oneoff`, which waits for the first of several clocks and descriptors.
//!
//! The guest passes an array of *subscriptions*, the things to wait for, and gets back an array of
//! *events*, those that have happened. This file decodes the subscriptions and encodes the events.
//! `WasiCtx::poll` does the waiting.
//!
//! | Offset | Subscription (48 bytes) | Offset | Event (32 bytes) |
//! | --- | --- | --- | --- |
//! | 0 | userdata | 0 | userdata |
//! | 8 | type: clock, read or write | 8 | errno |
//! | 16 | descriptor, or clock id | 10 | type |
//! | 24 | timeout of a clock | 16 | bytes that can be read |
//! | 32 | precision of a clock | 24 | 1 if the other end has hung up |
//! | 40 | flags of a clock | | |
//!
//! The *userdata* is any number that the guest likes. For example, a guest subscribes to reading
//! stdin with userdata 111, and to a timeout of one second with userdata 222. If input arrives in
//! time, the call returns 1, and the one event has the userdata 111.

use super::Call;
use crate::bind::guest_memory::Pointer;
use crate::bind::params::flags;
use crate::bind::results::Record;
use crate::resource::Errno::EINVAL;
use crate::resource::{Clock, Direction, Eventtype, Fd, Result, Size, Subclockflags};
use crate::system::CallResult;
use crate::system::operations::{Event, Subscription, Timer};

/// The most subscriptions in one call. This is far more than a guest has descriptors, and still
/// bounds the memory that the call allocates.
const MAX_SUBSCRIPTIONS: Size = 65_536;

/// The layout of a subscription, which differs between preview1 and the older `wasi_unstable`.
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
    ) -> CallResult<Size> {
        self.poll(SubscriptionLayout { size: 48, clock_offset: 16 }, subscriptions, events, count)
    }

    /// Implements `poll_oneoff` for either layout, and returns the number of events.
    pub(crate) fn poll(
        &mut self,
        SubscriptionLayout { size, clock_offset }: SubscriptionLayout,
        subscriptions: Pointer,
        events: Pointer,
        count: Size,
    ) -> CallResult<Size> {
        let subscriptions = self.memory.array(subscriptions, count, size)?;
        let events = self.memory.array(events, count, EventRecord::SIZE)?;
        if !(1..=MAX_SUBSCRIPTIONS).contains(&count) {
            return Err(EINVAL.into());
        }
        // All subscriptions are read before any event is written, since the arrays may overlap.
        let subscriptions = self.memory.get(subscriptions);
        let records = subscriptions.chunks_exact(size as usize);
        let fired = self.ctx.poll(records.map(|bytes| decode_subscription(bytes, clock_offset)))?;
        for (index, record) in fired.iter().enumerate() {
            self.memory.put(events.skip(index * EventRecord::SIZE as usize), record);
        }
        Ok(fired.len() as Size)
    }
}

/// The fields of a subscription that its event repeats, so that the guest can match the two.
struct Tag {
    userdata: u64,
    eventtype: Eventtype,
}

/// Decodes one subscription: the guest's userdata at offset 0, its type at 8, and then either a
/// descriptor at 16 or a clock at `clock_offset`.
fn decode_subscription(bytes: &[u8], clock_offset: usize) -> Result<(Tag, Subscription)> {
    let eventtype = Eventtype::from_number(bytes[8].into())?;
    // For a clock, these bytes are not a descriptor, and `fd` goes unused.
    let fd = Fd(u32::from_le_bytes(field(bytes, 16)));
    let subscription = match eventtype {
        Eventtype::Clock => Subscription::Timer(decode_timer(&bytes[clock_offset..])),
        Eventtype::FdRead => Subscription::Descriptor(fd, Direction::Read),
        Eventtype::FdWrite => Subscription::Descriptor(fd, Direction::Write),
    };
    Ok((Tag { userdata: u64::from_le_bytes(field(bytes, 0)), eventtype }, subscription))
}

/// Decodes a clock's id, timeout and flags. `bytes` starts at the id, so the offsets here count
/// from there. The precision, at offset 16, is ignored.
fn decode_timer(bytes: &[u8]) -> Result<Timer> {
    let clock = Clock::from_number(u32::from_le_bytes(field(bytes, 0)).into())?;
    let timeout = u64::from_le_bytes(field(bytes, 8));
    let flags: Subclockflags = flags(u16::from_le_bytes(field(bytes, 24)).into())?;
    Ok(Timer { clock, timeout, is_absolute: flags.contains(Subclockflags::ABSTIME) })
}

/// Returns the `N` bytes at `offset`.
fn field<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[offset + index])
}

/// An event, together with the tag of the subscription that caused it.
type EventRecord = (Tag, Event);

impl Record for EventRecord {
    const SIZE: Size = 32;

    fn encode(&self, bytes: &mut [u8]) {
        let (tag, event) = self;
        tag.userdata.put(bytes, 0);
        event.error.map_or(0, |errno| errno as u16).put(bytes, 8);
        (tag.eventtype as u8).put(bytes, 10);
        event.readable_bytes.put(bytes, 16);
        u16::from(event.has_hung_up).put(bytes, 24);
    }
}
