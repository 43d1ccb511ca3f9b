//! The bytes of a linear memory, which is the array that a guest loads from and stores to.
//!
//! A `Vec<u8>` would write every zero and copy every byte when it grows. Instead, a
//! [`LinearMemory`] *reserves* address space for its maximum size, which costs no physical memory.
//! It then *commits* the part that is in use, which makes that part readable and writable:
//!
//! ```text
//! start                len       committed                          size
//!   | the guest's bytes | zeros   | reserved, but not accessible      |
//! ```
//!
//! Growing commits more, and the bytes stay where they are. They move only if the host could not
//! reserve the maximum. `MemInst` in `store/memory.rs` wraps this type, and adds WebAssembly's
//! pages, limits and bounds checks.
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | [`LinearMemory`] |
//! | `region.rs` | [`Region`]: the reserved range, from `mmap` or from the allocator |
//! | `zeroed.rs` | [`Zeroed`]: a growable slice for tables and large objects, on such regions |
//! | `shared.rs` | `SharedBytes`: the bytes of a memory that several threads use at once |
//! | `racy.rs` | How such bytes are read and written, and what that assumes |
//!
//! # Invariants
//!
//! LEN-COMMITTED: the first `len` bytes of a `LinearMemory`'s region are committed, and nothing
//! writes past them. `new` and `grow` commit before they set `len`, and every slice or pointer that
//! is handed out ends at `len`. Debug builds compare `len` before each access, and check that the
//! bytes which `grow` adds are still zero.
//!
//! The `unsafe` blocks also cite REGION-OWNED from `region.rs`: a region is the only owner of its
//! bytes, and the committed ones can be read and written.
#![allow(unsafe_code)]

pub(crate) mod racy;
mod region;
#[cfg(feature = "std")]
mod shared;
mod zeroed;

use core::ptr::NonNull;
use core::slice;

use super::growth::{copy_sparse, with_headroom};
use region::Region;
#[cfg(feature = "std")]
pub(super) use shared::SharedBytes;
pub(super) use zeroed::{MIN_LARGE_SIZE, Zeroed};

/// A growable array of bytes that start as zero.
pub(crate) struct LinearMemory {
    region: Region,
    len: usize,
}

impl LinearMemory {
    /// Allocates `len` zero bytes, and reserves address space for growing to `max` if the host
    /// allows. Returns `None` if the host cannot even provide `len` bytes.
    pub(crate) fn new(len: usize, max: usize) -> Option<Self> {
        // A region is never empty.
        let needed = len.max(1);
        let wanted = max.min(needed.saturating_mul(Region::RESERVE_FACTOR));
        // Address space may be scarce, as under `ulimit -v`. Then we reserve only what is needed.
        let mut region = Region::new(wanted.max(needed)).or_else(|| Region::new(needed))?;
        region.commit(needed)?;
        Some(Self { region, len })
    }

    // ANCHOR: grow
    /// Grows to `len` bytes by adding zeros. The bytes move only if they outgrow their region.
    pub(crate) fn grow(&mut self, len: usize) -> Option<()> {
        self.debug_check_zeros_up_to(len);
        if len <= self.region.size {
            self.region.commit(len)?;
        } else {
            self.region.remap(len).or_else(|| self.copy_to_larger_region(len))?;
        }
        self.len = len;
        Some(())
    }
    // ANCHOR_END: grow

    /// In debug builds, checks that the first `len` bytes can be read and written.
    #[inline]
    fn debug_check(&self) {
        self.region.debug_check();
        debug_assert!(
            self.len <= self.region.committed,
            "LEN-COMMITTED: the memory is longer than its committed bytes"
        );
    }

    /// In debug builds, checks that the bytes which growing to `len` adds are zero. Only those that
    /// are committed already can have been written, so the check reads no others.
    #[inline]
    fn debug_check_zeros_up_to(&self, len: usize) {
        debug_assert!(
            self.region.is_zero(self.len..len),
            "LEN-COMMITTED: a byte past the memory's length was written"
        );
    }

    /// Copies the bytes to a new region that has `len` bytes committed, and spare address space for
    /// later growth. The memory's own length does not change.
    fn copy_to_larger_region(&mut self, len: usize) -> Option<()> {
        let mut region = with_headroom(len, len.saturating_mul(2), Region::new)?;
        region.commit(len)?;
        let mut moved = Self { region, len: self.len };
        copy_sparse(self.bytes(), moved.bytes_mut());
        *self = moved;
        Some(())
    }

    #[inline(always)]
    pub(crate) fn bytes(&self) -> &[u8] {
        self.debug_check();
        // SAFETY: LEN-COMMITTED and REGION-OWNED.
        unsafe { slice::from_raw_parts(self.region.start.as_ptr(), self.len) }
    }

    #[inline(always)]
    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        self.debug_check();
        // SAFETY: LEN-COMMITTED and REGION-OWNED.
        unsafe { slice::from_raw_parts_mut(self.region.start.as_ptr(), self.len) }
    }

    /// Returns the bytes as a raw pointer, which the fast engine keeps while it runs. Unlike a
    /// slice, the pointer stays valid across other borrows of the bytes, until the memory grows.
    pub(crate) fn as_raw(&mut self) -> NonNull<[u8]> {
        self.debug_check();
        NonNull::slice_from_raw_parts(self.region.start, self.len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Grow = fn(&mut LinearMemory, usize) -> Option<()>;

    #[test]
    fn a_memory_that_outgrows_its_region_keeps_its_bytes_and_gains_zeros() {
        let by_copy: Grow =
            |memory, len| memory.copy_to_larger_region(len).and_then(|()| memory.grow(len));
        for grow in [LinearMemory::grow, by_copy] {
            // The first region is committed only in part.
            let (mut memory, mut model) = (LinearMemory::new(0, 10_000).unwrap(), alloc::vec![]);
            for len in [1, 10_001, 10_002, 65_536, 1 << 20, 5 << 20] {
                grow(&mut memory, len).unwrap();
                model.resize(len, 0);
                assert!(memory.bytes() == model, "{len}");
                (memory.bytes_mut()[len - 1], model[len - 1]) = (7, 7);
            }
            assert_eq!(grow(&mut memory, usize::MAX), None);
            assert!(memory.bytes() == model);
        }
    }
}

/// Each test plants a fault, and expects the check to panic before any `unsafe` code runs.
#[cfg(all(test, debug_assertions))]
mod planted_faults {
    use core::mem::ManuallyDrop;

    use super::*;

    fn overlong_memory() -> LinearMemory {
        let mut memory = LinearMemory::new(64, 128).unwrap();
        memory.len = memory.region.committed + 1;
        memory
    }

    #[test]
    #[should_panic(expected = "LEN-COMMITTED: the memory is longer than its committed bytes")]
    fn an_overlong_memory_is_caught_before_a_read() {
        overlong_memory().bytes();
    }

    #[test]
    #[should_panic(expected = "LEN-COMMITTED: the memory is longer than its committed bytes")]
    fn an_overlong_memory_is_caught_before_a_write() {
        overlong_memory().bytes_mut();
    }

    #[test]
    #[should_panic(expected = "LEN-COMMITTED: the memory is longer than its committed bytes")]
    fn an_overlong_memory_is_caught_before_the_fast_engine_gets_a_pointer() {
        overlong_memory().as_raw();
    }

    #[test]
    #[should_panic(expected = "LEN-COMMITTED: a byte past the memory's length was written")]
    fn a_write_past_the_length_is_caught_when_the_memory_grows() {
        let mut memory = LinearMemory::new(64, 128).unwrap();
        memory.bytes_mut()[63] = 1;
        memory.len = 63;
        memory.grow(64);
    }

    #[test]
    #[should_panic(expected = "REGION-OWNED: more bytes are committed than the region has")]
    fn a_broken_region_is_caught_before_a_read() {
        // The memory is leaked, because dropping its region would fail the check again.
        let mut memory = ManuallyDrop::new(LinearMemory::new(64, 128).unwrap());
        memory.region.committed = memory.region.size + 1;
        memory.bytes();
    }
}
