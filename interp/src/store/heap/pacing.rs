//! Decides when the garbage collector runs.
//!
//! A collection takes time in proportion to the objects that are alive, however few have died. So
//! each collection sets a *threshold* for the heap's size, in proportion to what survived, and the
//! next collection is due when a new object would take the heap past that threshold:
//!
//! ```text
//! survived     threshold
//! 100 KiB      1 MiB + 100 KiB     the heap may always grow by MIN_GROWTH
//! 3 MiB        6 MiB               the heap may grow to GROWTH_FACTOR times what survived
//! ```
//!
//! That keeps the total time spent collecting in proportion to the bytes that are allocated.
//!
//! A collection may also run *early*, when a request does not fit the store's memory budget.
//!
//! `collect.rs` asks a [`Pacing`] before each allocation, and `Heap::sweep` in `mod.rs` tells it
//! the outcome of each collection. All sizes are in bytes.

use super::MAX_SIZE;
use crate::values::Ref;

/// A collection is due when the heap has grown to this many times the size that survived the last
/// one. The documentation of `Store::gc` and the book say that the heap "has doubled".
const GROWTH_FACTOR: usize = 2;
/// The heap may grow by this many bytes between two collections, however little of it is live.
const MIN_GROWTH: usize = 1 << 20;

/// The schedule of one heap's collections.
pub(super) struct Pacing {
    /// The heap's size right after the last collection.
    survived: usize,
    /// The next collection is due when the heap's size would exceed this.
    threshold: usize,
}

impl Pacing {
    pub(super) fn new() -> Self {
        Self { survived: 0, threshold: MIN_GROWTH }
    }

    pub(super) fn threshold(&self) -> usize {
        self.threshold
    }

    /// Returns whether a collection is due before the heap grows to `new_size`. One is also due if
    /// the heap would exceed its largest size, because freeing objects may let the allocation
    /// succeed.
    #[inline]
    pub(super) fn is_due(&self, new_size: u64) -> bool {
        new_size > MAX_SIZE.min(self.threshold as u64)
    }

    /// Returns whether a heap of `size` bytes may be collected ahead of schedule, because a request
    /// for `wanted` more bytes does not fit the memory budget. An empty heap has nothing to free.
    ///
    /// The bytes allocated since the last collection, plus `wanted`, must be at least a sixteenth
    /// of what survived it. Otherwise a guest at the very edge of its budget could make us trace
    /// the whole heap for each small object.
    pub(super) fn may_collect_early(&self, size: usize, wanted: u64) -> bool {
        let new_bytes = ((size - self.survived) as u64).saturating_add(wanted);
        size > 0 && new_bytes >= self.survived as u64 / 16
    }

    // ANCHOR: schedule
    /// Sets the threshold after a collection that left `survived` bytes and looked at `refs_seen`
    /// references. Returns how many bytes can be allocated before the next collection.
    pub(super) fn schedule_next(&mut self, survived: usize, refs_seen: usize) -> usize {
        let for_survivors = survived.saturating_mul(GROWTH_FACTOR - 1);
        // Large tables or deep call stacks make a collection slow even if the heap is small.
        let for_refs = refs_seen.saturating_mul(size_of::<Ref>());
        let growth = for_survivors.max(for_refs).max(MIN_GROWTH);
        self.survived = survived;
        self.threshold = survived.saturating_add(growth);
        growth
    }
    // ANCHOR_END: schedule
}
