//! A growable slice of zeros, for the elements of a table and the bytes of a large heap object.
//!
//! A guest can ask for a huge table or array and then use little of it. The pages that it never
//! writes should take no physical memory. `alloc_zeroed` cannot promise that: glibc, for one,
//! recycles blocks of up to 32 MiB and clears them by writing. So a large [`Zeroed`] has a
//! [`Region`] of its own, as a linear memory does. On Unix, that is fresh pages from the operating
//! system. A small one is an ordinary boxed slice.
//!
//! ```text
//! start               len                 capacity
//!   | items in use     | zeros             |
//! ```
//!
//! # Invariant
//!
//! ITEMS-OWNED: the `capacity` items at `start` are initialised, and only their `Zeroed` refers to
//! them. They lie at the committed start of its `region` if it has one. Otherwise they are smaller
//! than [`MIN_LARGE_SIZE`] and lie in a leaked `Box`. `len` is at most `capacity`, and the items
//! past `len` are zero.
//!
//! Debug builds check the lengths and the region before each access, and check the zeros when
//! `grow` uncovers them. Ownership cannot be checked at run time. It holds because the fields are
//! private, only `new` and `boxed` set `start`, each to an allocation that it owns, and `Zeroed` is
//! not `Clone`.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};
use core::ptr::{self, NonNull};
use core::slice;

use super::region::{ALIGN, Region};
use crate::store::growth::{clear_sparse, copy_sparse, nonzero_pages, with_headroom};
use crate::values::Ref;

/// The size in bytes from which a slice gets a region. Clearing fewer bytes takes less time than
/// mapping a region.
pub(in crate::store) const MIN_LARGE_SIZE: usize = 256 << 10;

/// A type whose values can be made by zeroing memory.
///
/// # Safety
///
/// Bytes that are all zero must be the type's default value, and its alignment must be at most 16.
pub(crate) unsafe trait Zeroable: Copy + Default + PartialEq + Send + Sync {}

// SAFETY: it is a single byte.
unsafe impl Zeroable for u8 {}
// SAFETY: a `Ref` is a `u32`, and zero is null.
unsafe impl Zeroable for Ref {}

/// A slice that starts as zeros and grows by zeros. It dereferences to `[T]`.
pub(crate) struct Zeroed<T: Zeroable> {
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    /// The owner of a large slice's memory. A small slice has none, and `drop` frees its box.
    region: Option<Region>,
}

// SAFETY: ITEMS-OWNED; the items are shared and sent like a `Box<[T]>`.
unsafe impl<T: Zeroable> Send for Zeroed<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Zeroable> Sync for Zeroed<T> {}

impl<T: Zeroable> Zeroed<T> {
    /// Allocates `len` zeros, or returns `None` if the host has no memory for them.
    pub(in crate::store) fn new(len: usize) -> Option<Self> {
        const { assert!(align_of::<T>() <= ALIGN, "ITEMS-OWNED: the items would be misaligned") };
        let size = len.checked_mul(size_of::<T>())?;
        if size < MIN_LARGE_SIZE {
            let mut items = Vec::new();
            items.try_reserve_exact(len).ok()?;
            items.resize(len, T::default());
            return Some(Self::boxed(items.into()));
        }
        let mut region = Region::new(size)?;
        region.commit(size)?;
        // By REGION-OWNED, the committed bytes are aligned and zero. That makes them valid items of
        // a `Zeroable` type.
        Some(Self { start: region.start.cast(), len, capacity: len, region: Some(region) })
    }

    /// Grows to `len` items by adding zeros. Unlike `Vec::resize`, this does not write the zeros of
    /// a large slice. Returns `None` if the host has no memory for them.
    pub(in crate::store) fn grow(&mut self, len: usize) -> Option<()> {
        assert!(len >= self.len);
        if len > self.capacity {
            let mut moved = with_headroom(len, self.capacity.saturating_mul(2), Self::new)?;
            copy_sparse(self, &mut moved);
            *self = moved;
        } else {
            debug_assert!(
                self.is_zero_up_to(len),
                "ITEMS-OWNED: an item past the length is not zero"
            );
        }
        self.len = len;
        Some(())
    }

    /// Returns the length to which the slice can grow without moving.
    pub(in crate::store) fn capacity(&self) -> usize {
        self.capacity
    }

    /// Zeroes the items and makes the slice empty. The capacity stays.
    pub(in crate::store) fn clear(&mut self) {
        clear_sparse(self);
        self.len = 0;
    }

    fn boxed(items: Box<[T]>) -> Self {
        let len = items.len();
        let start = NonNull::from(Box::leak(items)).cast();
        Self { start, len, capacity: len, region: None }
    }

    /// In debug builds, checks the parts of ITEMS-OWNED that the fields show.
    #[inline]
    fn debug_check(&self) {
        if !cfg!(debug_assertions) {
            return;
        }
        assert!(self.len <= self.capacity, "ITEMS-OWNED: the length exceeds the capacity");
        let size = self.capacity.saturating_mul(size_of::<T>());
        if let Some(region) = &self.region {
            region.debug_check();
            assert!(
                self.start.cast() == region.start && size <= region.committed,
                "ITEMS-OWNED: the items are not the committed start of their region"
            );
        } else {
            assert!(size < MIN_LARGE_SIZE, "ITEMS-OWNED: a large slice has no region");
        }
    }

    /// Returns whether the unused items before index `end` are zero. Only a debug check calls this.
    fn is_zero_up_to(&self, end: usize) -> bool {
        self.debug_check();
        // SAFETY: ITEMS-OWNED; all `capacity` items are initialised.
        let items = unsafe { slice::from_raw_parts(self.start.as_ptr(), self.capacity) };
        nonzero_pages(&items[self.len..end]).next().is_none()
    }
}

impl<T: Zeroable> Default for Zeroed<T> {
    fn default() -> Self {
        Self::boxed(Box::default())
    }
}

impl<T: Zeroable> Deref for Zeroed<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.debug_check();
        // SAFETY: ITEMS-OWNED.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T: Zeroable> DerefMut for Zeroed<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        self.debug_check();
        // SAFETY: ITEMS-OWNED.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl<T: Zeroable> Drop for Zeroed<T> {
    fn drop(&mut self) {
        self.debug_check();
        if self.region.is_none() {
            let items = ptr::slice_from_raw_parts_mut(self.start.as_ptr(), self.capacity);
            // SAFETY: ITEMS-OWNED; this is the box that was leaked.
            drop(unsafe { Box::from_raw(items) });
        }
    }
}

/// Each test plants a fault, and expects the check to panic before any `unsafe` code runs. A broken
/// slice is leaked, because dropping it would fail the check again and abort the tests.
#[cfg(all(test, debug_assertions))]
mod planted_faults {
    use core::mem::ManuallyDrop;

    use super::*;

    fn zeros(len: usize) -> ManuallyDrop<Zeroed<u8>> {
        ManuallyDrop::new(Zeroed::new(len).unwrap())
    }

    #[test]
    #[should_panic(expected = "ITEMS-OWNED: the length exceeds the capacity")]
    fn a_length_past_the_capacity_is_caught_before_a_read() {
        let mut items = zeros(8);
        items.len = 9;
        let _ = items.first();
    }

    #[test]
    #[should_panic(expected = "ITEMS-OWNED: the items are not the committed start of their region")]
    fn a_capacity_past_the_region_is_caught_before_a_write() {
        let mut items = zeros(MIN_LARGE_SIZE);
        items.capacity += 1;
        items[0] = 1;
    }

    #[test]
    #[should_panic(expected = "ITEMS-OWNED: the items are not the committed start of their region")]
    fn items_outside_their_region_are_caught() {
        let mut items = zeros(MIN_LARGE_SIZE);
        items.start = NonNull::dangling();
        let _ = items.first();
    }

    #[test]
    #[should_panic(expected = "ITEMS-OWNED: a large slice has no region")]
    fn a_lost_region_is_caught_before_its_items_are_freed_as_a_box() {
        let mut items = zeros(MIN_LARGE_SIZE);
        let _region = items.region.take();
        drop(ManuallyDrop::into_inner(items));
    }

    #[test]
    #[should_panic(expected = "ITEMS-OWNED: an item past the length is not zero")]
    fn a_leftover_item_is_caught_when_the_slice_grows() {
        let mut items = Zeroed::<u8>::new(8).unwrap();
        items[7] = 1;
        items.len = 0;
        items.grow(8);
    }
}
