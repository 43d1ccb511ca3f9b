//! The queues of threads that wait at the addresses of a shared memory.
//!
//! `memory.atomic.wait` means: "if this address still holds the value that I expect, sleep until
//! another thread calls `memory.atomic.notify` on it". The comparison and the entry into the queue
//! happen under one lock, which `notify` takes too. Without that lock, a wake-up could be lost:
//!
//! ```text
//! waiter                        other thread
//! sees that the flag is 0
//!                               sets the flag to 1
//!                               notifies, and finds nobody in the queue
//! joins the queue, for ever
//! ```
//!
//! With the lock, the `notify` comes either before the comparison, which then sees the 1, or after
//! the waiter has joined the queue.
//!
//! This file only keeps the queues. A waiter gets a [`Ticket`], and `api/threads/wait.rs` decides
//! how it passes the time. Spec: the threads proposal's overview, "Wait and Notify operators".

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use core::ops::Range;
use std::thread::{self, Thread};

use super::{SharedMemInst, lock};
use crate::store::linear::racy;

/// A waiter's place: its address, and then a number that grows with each arrival. So the waiters
/// of one address are neighbours in the map, and the one that came first is woken first.
type Place = (usize, u64);

/// All the waiters of one memory, each with the OS thread to wake.
#[derive(Default)]
pub(super) struct WaitQueues {
    waiters: BTreeMap<Place, Thread>,
    arrivals: u64,
}

/// A place in a queue. Dropping the ticket leaves the queue.
pub(crate) struct Ticket {
    memory: Arc<SharedMemInst>,
    place: Place,
}

impl SharedMemInst {
    // ANCHOR: queue
    /// Puts the calling thread into the queue of the word at `range`, if that holds `expected`.
    pub(crate) fn enqueue(self: &Arc<Self>, range: Range<usize>, expected: u64) -> Option<Ticket> {
        let mut queues = lock(&self.waiters);
        let place = (range.start, queues.arrivals);
        if racy::update(&self.bytes()[range], |_| None) != expected {
            return None;
        }
        queues.arrivals += 1;
        queues.waiters.insert(place, thread::current());
        Some(Ticket { memory: self.clone(), place })
    }

    /// Wakes the first `count` waiters at `address`, and returns how many there were.
    pub(crate) fn notify(&self, address: usize, count: u32) -> u32 {
        let mut queues = lock(&self.waiters);
        let queue = queues.waiters.extract_if((address, 0)..=(address, u64::MAX), |_, _| true);
        let mut woken = 0;
        for (_, thread) in queue.take(count as usize) {
            thread.unpark();
            woken += 1;
        }
        woken
    }
    // ANCHOR_END: queue
}

impl Ticket {
    /// Whether a `notify` has taken this waiter out of the queue.
    pub(crate) fn is_notified(&self) -> bool {
        !lock(&self.memory.waiters).waiters.contains_key(&self.place)
    }

    /// Leaves the queue, and returns whether a `notify` came first. A waiter whose time is up must
    /// report such a `notify`, because the notifier has counted it as woken.
    pub(crate) fn leave(&self) -> bool {
        lock(&self.memory.waiters).waiters.remove(&self.place).is_none()
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.leave();
    }
}

#[cfg(test)]
mod tests {
    use interp_parser::MemoryType;

    use super::*;
    use crate::limits::MemoryAccount;

    #[test]
    fn the_waiters_of_an_address_are_woken_in_the_order_of_their_arrival() {
        let ty = MemoryType::new(1, Some(1)).shared();
        let memory = Arc::new(SharedMemInst::new(ty, MemoryAccount::default()).unwrap());
        let ranges = [8..12, 4..8, 8..16, 8..12, 12..16, 8..12, 8..12];
        let tickets = ranges.map(|range| memory.enqueue(range, 0).unwrap());
        let notified = || tickets.each_ref().map(|ticket| u8::from(ticket.is_notified()));
        assert_eq!((memory.notify(8, 0), notified()), (0, [0; 7]));
        assert_eq!((memory.notify(8, 2), notified()), (2, [1, 0, 1, 0, 0, 0, 0]));
        // A waiter that has left is not counted.
        assert!(!tickets[3].leave());
        assert_eq!((memory.notify(8, 1), notified()), (1, [1, 0, 1, 1, 0, 1, 0]));
        assert_eq!((memory.notify(8, u32::MAX), notified()), (1, [1, 0, 1, 1, 0, 1, 1]));
    }
}
