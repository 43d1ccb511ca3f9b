//! A range of zeroed address space: the allocation behind a linear memory, or a large table or
//! object.
//!
//! A [`Region`] has `size` bytes, of which the first `committed` can be used. There are two
//! implementations with the same methods:
//!
//! | Module | Host | `new` | `commit` |
//! | --- | --- | --- | --- |
//! | `reserved` | Unix, with `std` | maps pages that allow no access | allows reads and writes |
//! | `allocated` | any other | calls `alloc_zeroed` | has nothing left to do |
//!
//! On Linux, `remap` can also enlarge a region without copying its bytes.
//!
//! # Invariant
//!
//! REGION-OWNED: a `Region` is the only owner of the `size` bytes at `start`. The size is not zero,
//! and `start` is aligned to 16 bytes. The first `committed` bytes, at most `size`, can be read and
//! written, and they start as zero.
//!
//! Debug builds check the size, the alignment and `committed` before each use, and check that a
//! reused region is zero. Ownership cannot be checked at run time. It holds because `start` comes
//! only from a new mapping or allocation, `Region` is not `Clone`, and no code outside this file
//! assigns to the fields. `drop` makes the only copy, for reuse, and then does not free the
//! original.

use core::ops::Range;
use core::ptr::NonNull;
use core::slice;

/// The alignment of every region, in bytes.
pub(super) const ALIGN: usize = 16;

pub(super) struct Region {
    pub(super) start: NonNull<u8>,
    pub(super) size: usize,
    pub(super) committed: usize,
}

// SAFETY: REGION-OWNED; a region is shared and sent like a `Box<[u8]>`.
unsafe impl Send for Region {}
// SAFETY: as for `Send`.
unsafe impl Sync for Region {}

impl Region {
    /// In debug builds, checks the parts of REGION-OWNED that the fields show.
    #[inline]
    pub(super) fn debug_check(&self) {
        debug_assert!(self.size > 0, "REGION-OWNED: the region is empty");
        debug_assert!(
            self.start.addr().get().is_multiple_of(ALIGN),
            "REGION-OWNED: the region is misaligned"
        );
        debug_assert!(
            self.committed <= self.size,
            "REGION-OWNED: more bytes are committed than the region has"
        );
    }

    /// Returns whether the committed bytes in `range` are all zero. Only debug checks call this.
    pub(super) fn is_zero(&self, range: Range<usize>) -> bool {
        // Comparing slices calls `memcmp`, which is fast even in an unoptimised build.
        static ZEROS: [u8; 4096] = [0; _];
        self.debug_check();
        // SAFETY: REGION-OWNED; the committed bytes can be read.
        let committed = unsafe { slice::from_raw_parts(self.start.as_ptr(), self.committed) };
        let bytes = committed.get(range.start..range.end.min(self.committed)).unwrap_or_default();
        bytes.chunks(ZEROS.len()).all(|chunk| *chunk == ZEROS[..chunk.len()])
    }
}

#[cfg(not(all(target_os = "linux", feature = "std")))]
impl Region {
    /// Always fails, because only Linux can enlarge a region without a copy.
    pub(super) fn remap(&mut self, _size: usize) -> Option<()> {
        None
    }
}

/// Regions of address space that is reserved with `mmap`. Untouched pages take no physical memory,
/// and growth within the region copies nothing.
#[cfg(all(unix, feature = "std"))]
mod reserved {
    use std::sync::Mutex;

    use super::{NonNull, Region};

    /// A small region that was dropped and wiped, and is kept for the next `new` of the same size.
    /// Mapping and unmapping take ten times as long as everything else in making a small instance.
    static SPARE: Mutex<Option<Region>> = Mutex::new(None);
    /// A region is kept as the spare only if at most this many bytes are committed, since all of
    /// them have to be wiped.
    const MAX_SPARE: usize = 128 << 10;

    impl Region {
        /// A new memory reserves this many times its initial size, up to its maximum. Address space
        /// is cheap, so here it always asks for the maximum.
        pub(in crate::store::linear) const RESERVE_FACTOR: usize = usize::MAX;

        /// Reserves `size` bytes, or returns `None` if the host refuses. Call `commit` before using
        /// any of them.
        pub(in crate::store::linear) fn new(size: usize) -> Option<Self> {
            // Rust allows no slice of more than `isize::MAX` bytes.
            isize::try_from(size).ok()?;
            match SPARE.try_lock().ok().and_then(|mut spare| spare.take()) {
                Some(spare) if spare.size == size => return Some(spare.reuse()),
                // The spare has another size. With nothing committed, `drop` unmaps it instead of
                // keeping it again.
                Some(mut spare) => spare.committed = 0,
                None => {}
            }
            let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
            // SAFETY: establishes REGION-OWNED; a new anonymous mapping overlaps nothing.
            let start =
                unsafe { libc::mmap(core::ptr::null_mut(), size, libc::PROT_NONE, flags, -1, 0) };
            if start == libc::MAP_FAILED {
                return None;
            }
            Some(Self { start: NonNull::new(start.cast())?, size, committed: 0 })
        }

        /// Hands out the spare region, which must look like a new one.
        pub(super) fn reuse(self) -> Self {
            debug_assert!(
                self.is_zero(0..self.committed),
                "REGION-OWNED: a reused region does not start as zeros"
            );
            self
        }

        /// Makes at least the first `len` bytes readable and writable. Returns `None` if the host
        /// refuses.
        pub(in crate::store::linear) fn commit(&mut self, len: usize) -> Option<()> {
            self.debug_check();
            assert!(len <= self.size, "REGION-OWNED: cannot commit past the end of the region");
            if len > self.committed {
                let access = libc::PROT_READ | libc::PROT_WRITE;
                // SAFETY: REGION-OWNED; the pages that hold `len` bytes lie within the mapping.
                let status = unsafe { libc::mprotect(self.start.as_ptr().cast(), len, access) };
                if status != 0 {
                    return None;
                }
                self.committed = len;
            }
            Some(())
        }

        /// Enlarges the region to `size` committed bytes. Linux extends the mapping where it is, or
        /// else moves its pages without copying them. That is cheap enough to do at every growth,
        /// so the region keeps no spare address space, which is probably scarce if a memory has
        /// outgrown its region.
        #[cfg(target_os = "linux")]
        pub(in crate::store::linear) fn remap(&mut self, size: usize) -> Option<()> {
            /// A guest that grows until it is refused must leave the host this much address space.
            /// Otherwise our next small allocation would fail, and end the process.
            const MARGIN: usize = 16 << 20;

            // `mremap` needs a mapping whose pages all allow the same access.
            self.commit(self.size)?;
            // Map the margin too, to prove that it is available, and then give it back.
            self.resize_mapping(size.checked_add(MARGIN)?)?;
            // If the margin cannot be given back, it merely serves for later growth.
            self.resize_mapping(size);
            Some(())
        }

        /// Grows or shrinks a fully committed mapping to `size` bytes. This may change `start`.
        #[cfg(target_os = "linux")]
        fn resize_mapping(&mut self, size: usize) -> Option<()> {
            self.debug_check();
            assert_eq!(self.committed, self.size);
            isize::try_from(size).ok()?;
            let start = self.start.as_ptr().cast();
            // SAFETY: REGION-OWNED, which passes to the new mapping: the added pages are zero and
            // allow what the others do. After a failure, the old mapping is as it was.
            let start = unsafe { libc::mremap(start, self.size, size, libc::MREMAP_MAYMOVE) };
            if start == libc::MAP_FAILED {
                return None;
            }
            self.start = NonNull::new(start.cast()).expect("Linux moves no mapping to address 0");
            (self.size, self.committed) = (size, size);
            Some(())
        }
    }

    impl Drop for Region {
        fn drop(&mut self) {
            self.debug_check();
            if (1..=MAX_SPARE).contains(&self.committed)
                && let Ok(mut spare) = SPARE.try_lock()
                && spare.is_none()
            {
                // SAFETY: REGION-OWNED, which then passes to the spare.
                unsafe { self.start.write_bytes(0, self.committed) };
                *spare = Some(Self { ..*self });
                return;
            }
            // SAFETY: REGION-OWNED.
            unsafe { libc::munmap(self.start.as_ptr().cast(), self.size) };
        }
    }
}

/// Regions from the global allocator, for hosts on which we cannot call `mmap`.
#[cfg(not(all(unix, feature = "std")))]
mod allocated {
    use alloc::alloc::{Layout, alloc_zeroed, dealloc};

    use super::{ALIGN, NonNull, Region};

    impl Region {
        /// A new memory reserves this many times its initial size, up to its maximum.
        pub(in crate::store::linear) const RESERVE_FACTOR: usize = 2;

        pub(in crate::store::linear) fn new(size: usize) -> Option<Self> {
            let layout = Layout::from_size_align(size, ALIGN).ok().filter(|_| size > 0)?;
            // SAFETY: establishes REGION-OWNED; the size is not zero.
            let start = NonNull::new(unsafe { alloc_zeroed(layout) })?;
            Some(Self { start, size, committed: size })
        }

        /// Returns `Some` if the region has `len` bytes. The allocator has committed all of them
        /// already.
        pub(in crate::store::linear) fn commit(&mut self, len: usize) -> Option<()> {
            self.debug_check();
            (len <= self.committed).then_some(())
        }
    }

    impl Drop for Region {
        fn drop(&mut self) {
            self.debug_check();
            // SAFETY: REGION-OWNED; `new` checked this layout and allocated with it.
            unsafe {
                dealloc(self.start.as_ptr(), Layout::from_size_align_unchecked(self.size, ALIGN))
            };
        }
    }
}

/// Each test plants a fault, and expects the check to panic before any `unsafe` code runs. The
/// broken region is leaked, because dropping it would fail the check again and abort the tests.
#[cfg(all(test, debug_assertions))]
mod planted_faults {
    use core::mem::ManuallyDrop;

    use super::*;

    fn region() -> ManuallyDrop<Region> {
        let mut region = Region::new(64).unwrap();
        region.commit(64).unwrap();
        ManuallyDrop::new(region)
    }

    #[test]
    #[should_panic(expected = "REGION-OWNED: the region is empty")]
    fn an_empty_region_is_caught() {
        let mut region = region();
        (region.size, region.committed) = (0, 0);
        region.commit(0);
    }

    #[test]
    #[should_panic(expected = "REGION-OWNED: the region is misaligned")]
    fn a_misaligned_region_is_caught() {
        let mut region = region();
        region.start = region.start.map_addr(|start| start | 8);
        region.commit(1);
    }

    #[test]
    #[should_panic(expected = "REGION-OWNED: more bytes are committed than the region has")]
    fn too_many_committed_bytes_are_caught_before_the_region_is_freed() {
        let mut region = region();
        region.committed += 1;
        drop(ManuallyDrop::into_inner(region));
    }

    #[test]
    #[cfg(all(unix, feature = "std"))]
    #[should_panic(expected = "REGION-OWNED: cannot commit past the end of the region")]
    fn a_commit_past_the_end_is_caught() {
        region().commit(65);
    }

    #[test]
    #[cfg(all(unix, feature = "std"))]
    #[should_panic(expected = "REGION-OWNED: a reused region does not start as zeros")]
    fn a_spare_region_that_was_not_wiped_is_caught() {
        let region = ManuallyDrop::into_inner(region());
        // SAFETY: REGION-OWNED; 64 bytes are committed.
        unsafe { region.start.add(63).write(1) };
        region.reuse();
    }
}
