//! The bytes of the heap's large objects.
//!
//! Each has a zeroed block of its own, which is never moved, so the parts of it that the guest does not
//! write take no memory. But a new block costs a page fault for each page that the guest does write, which
//! takes far longer than clearing the page. So a block that dies in one collection is kept until the
//! next, for a new object of about its size.

use alloc::vec::Vec;

use crate::store::linear::Zeroed;

/// A larger block is never kept, since its pages would have to be read in order to clear it.
const MAX_SPARE: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Blocks {
    /// In the order of their objects' age.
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

    /// The smallest spare block that holds `len` bytes, unless more than half of it would go unused.
    fn take_spare(&mut self, len: usize) -> Option<Zeroed<u8>> {
        let index = self.spare.partition_point(|block| block.capacity() < len);
        (self.spare.get(index)?.capacity() / 2 <= len).then(|| self.spare.remove(index))
    }

    /// The bytes in the first `count` blocks.
    pub(super) fn size_of_first(&self, count: usize) -> usize {
        self.used[..count].iter().map(|block| block.len()).sum()
    }

    /// Gives up all blocks but the first `count`. Of those, as many stay spare as the guest can use while
    /// the heap grows by `growth` bytes, and at least one of any size that is kept.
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
