//! The bytes of the garbage-collected heap's large objects, those of 256 KiB or more.
//!
//! Each large object has a *block*: a [`Zeroed`] allocation of its own, which the collector never
//! moves. The operating system gives a page physical memory only when it is first written, so the
//! parts of a block that the guest does not write cost nothing.
//!
//! But a new block costs a page fault for each page that the guest does write, which takes far
//! longer than clearing the page. So a block that dies in one collection is kept as a *spare* until
//! the next, for a new object of about its size. For example, a dead block of 1 MiB can serve an
//! array of 600 KiB, but not one of 300 KiB.
//!
//! The heap's sweep moves the live blocks to the front of the list, and then calls
//! [`Blocks::truncate`]:
//!
//! ```text
//! used: [A, b, C, d]   --sweep-->   [A, C, b, d]   --truncate(2)-->   used: [A, C], spare: b and d
//! ```

use alloc::vec::Vec;

use crate::store::linear::Zeroed;

/// The capacity in bytes of the largest block that is kept as a spare. There is a limit because
/// clearing a block for reuse has to read all its pages, even those that were never written.
const MAX_SPARE: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Blocks {
    /// The block of each large object, oldest first. The heap's table of objects holds each
    /// object's index in this list.
    pub(super) used: Vec<Zeroed<u8>>,
    /// The blocks that died in the last collection, the smallest first.
    spare: Vec<Zeroed<u8>>,
}

impl Blocks {
    /// Adds a block of `len` zeros, and returns its index.
    #[cold]
    pub(super) fn push(&mut self, len: usize) -> Option<u32> {
        self.used.try_reserve(1).ok()?;
        let mut block = self.take_spare(len).unwrap_or_default();
        block.clear();
        block.grow(len)?;
        self.used.push(block);
        Some(self.used.len() as u32 - 1)
    }

    /// Takes the smallest spare block that can hold `len` bytes, unless more than half of it would
    /// go unused.
    fn take_spare(&mut self, len: usize) -> Option<Zeroed<u8>> {
        let index = self.spare.partition_point(|block| block.capacity() < len);
        let capacity = self.spare.get(index)?.capacity();
        if capacity / 2 <= len { Some(self.spare.remove(index)) } else { None }
    }

    /// Returns the total length of the first `count` blocks, in bytes.
    pub(super) fn size_of_first(&self, count: usize) -> usize {
        self.used[..count].iter().map(|block| block.len()).sum()
    }

    /// Keeps the first `count` blocks in use, and frees the old spares.
    ///
    /// The other blocks are dead. They become the new spares, up to a total of `growth` bytes,
    /// which is how much the guest can allocate before the next collection. That total is at least
    /// [`MAX_SPARE`], so that one block of any allowed size can be kept.
    pub(super) fn truncate(&mut self, count: usize, growth: usize) {
        self.spare.clear();
        let mut bytes_to_keep = growth.max(MAX_SPARE);
        for block in self.used.drain(count..) {
            if block.capacity() <= bytes_to_keep.min(MAX_SPARE) && self.spare.try_reserve(1).is_ok()
            {
                bytes_to_keep -= block.capacity();
                self.spare.push(block);
            }
        }
        self.spare.sort_unstable_by_key(Zeroed::capacity);
    }
}
