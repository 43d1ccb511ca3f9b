//! Regions of address space.
//!
//! REGION-OWNED: a `Region` is the only owner of `size` bytes at `start`, which is aligned to 16
//! bytes. The first `committed` can be read and written, and start as zero.

use core::ptr::NonNull;

pub(super) struct Region {
    pub(super) start: NonNull<u8>,
    pub(super) size: usize,
    pub(super) committed: usize,
}

// SAFETY: REGION-OWNED; a region is shared and sent like a `Box<[u8]>`.
unsafe impl Send for Region {}
// SAFETY: as for `Send`.
unsafe impl Sync for Region {}

#[cfg(not(all(target_os = "linux", feature = "std")))]
impl Region {
    /// Only Linux can enlarge a region without a copy.
    pub(super) fn remap(&mut self, _size: usize) -> Option<()> {
        None
    }
}

/// Reserved address space: untouched pages cost nothing, and growth copies nothing.
#[cfg(all(unix, feature = "std"))]
mod reserved {
    use std::sync::Mutex;

    use super::{NonNull, Region};

    /// To map and unmap takes ten times as long as all else in making a small instance. So the last small
    /// region is wiped, and kept for the next.
    static SPARE: Mutex<Option<Region>> = Mutex::new(None);
    const MAX_SPARE: usize = 128 << 10;

    impl Region {
        /// How many times its first size a memory reserves, within its maximum.
        pub(in crate::store::linear) const RESERVE_FACTOR: usize = usize::MAX;

        pub(in crate::store::linear) fn new(size: usize) -> Option<Self> {
            isize::try_from(size).ok()?;
            match SPARE.try_lock().ok().and_then(|mut spare| spare.take()) {
                Some(spare) if spare.size == size => return Some(spare),
                // So that it is unmapped, and not kept again.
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

        pub(in crate::store::linear) fn commit(&mut self, len: usize) -> Option<()> {
            assert!(len <= self.size);
            if len > self.committed {
                let access = libc::PROT_READ | libc::PROT_WRITE;
                // SAFETY: REGION-OWNED; the pages that hold `len` bytes lie within the mapping.
                (unsafe { libc::mprotect(self.start.as_ptr().cast(), len, access) } == 0)
                    .then_some(())?;
                self.committed = len;
            }
            Some(())
        }

        /// Enlarges the region to `size` committed bytes. Linux extends the mapping where it is, or
        /// else moves its pages without copying them. That is cheap enough to do at every growth, so
        /// the region takes no headroom from address space that is probably scarce.
        #[cfg(target_os = "linux")]
        pub(in crate::store::linear) fn remap(&mut self, size: usize) -> Option<()> {
            /// A guest that grows until it is refused must leave the host this much address space.
            /// Otherwise our next small allocation would fail, and end the process.
            const MARGIN: usize = 16 << 20;

            // `mremap` needs a mapping whose pages all allow the same access.
            self.commit(self.size)?;
            self.resize_mapping(size.checked_add(MARGIN)?)?;
            // If the margin cannot be given back, it merely serves as headroom.
            self.resize_mapping(size);
            Some(())
        }

        #[cfg(target_os = "linux")]
        fn resize_mapping(&mut self, size: usize) -> Option<()> {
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

/// A block from the allocator, where there is no operating system to ask.
#[cfg(not(all(unix, feature = "std")))]
mod allocated {
    use alloc::alloc::{Layout, alloc_zeroed, dealloc};

    use super::{NonNull, Region};

    impl Region {
        /// How many times its first size a memory reserves, within its maximum.
        pub(in crate::store::linear) const RESERVE_FACTOR: usize = 2;

        pub(in crate::store::linear) fn new(size: usize) -> Option<Self> {
            let layout = Layout::from_size_align(size, 16).ok().filter(|_| size > 0)?;
            // SAFETY: establishes REGION-OWNED; the size is not zero.
            let start = NonNull::new(unsafe { alloc_zeroed(layout) })?;
            Some(Self { start, size, committed: size })
        }

        pub(in crate::store::linear) fn commit(&mut self, len: usize) -> Option<()> {
            (len <= self.committed).then_some(())
        }
    }

    impl Drop for Region {
        fn drop(&mut self) {
            // SAFETY: REGION-OWNED; `new` checked this layout and allocated with it.
            unsafe {
                dealloc(self.start.as_ptr(), Layout::from_size_align_unchecked(self.size, 16))
            };
        }
    }
}
