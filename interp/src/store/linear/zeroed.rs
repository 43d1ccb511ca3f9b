//! A slice that starts as zeros and grows by zeros, and whose untouched pages take no memory if it is large.
//!
//! `alloc_zeroed` cannot promise that: glibc, for one, recycles blocks of up to 32 MiB and clears them by
//! writing. So a large slice has a [`Region`] of its own, as a linear memory has.
//!
//! ITEMS-OWNED: `capacity` items at `start` are initialised, and only their `Zeroed` refers to them. They
//! lie in its `region` if it has one, and otherwise in a leaked `Box`. `len` is at most `capacity`, and
//! the items past it are zero.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};
use core::ptr::{self, NonNull};
use core::slice;

use super::Region;
use crate::store::growth::{clear_sparse, copy_sparse, with_headroom};
use crate::values::Ref;

/// From this many bytes on, a slice is large. Clearing fewer takes less time than mapping a region.
pub(in crate::store) const MIN_LARGE_SIZE: usize = 256 << 10;

/// # Safety
///
/// Bytes that are all zero must be the type's default value, and its alignment must be at most 16.
pub(crate) unsafe trait Zeroable: Copy + Default + PartialEq + Send + Sync {}

// SAFETY: it is a single byte.
unsafe impl Zeroable for u8 {}
// SAFETY: a `Ref` is a `u32`, and zero is null.
unsafe impl Zeroable for Ref {}

pub(crate) struct Zeroed<T: Zeroable> {
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    region: Option<Region>,
}

// SAFETY: ITEMS-OWNED; the items are shared and sent like a `Box<[T]>`.
unsafe impl<T: Zeroable> Send for Zeroed<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Zeroable> Sync for Zeroed<T> {}

impl<T: Zeroable> Zeroed<T> {
    /// `None` if the host has no room for `len` items.
    pub(in crate::store) fn new(len: usize) -> Option<Self> {
        let size = len.checked_mul(size_of::<T>())?;
        if size < MIN_LARGE_SIZE {
            let mut items = Vec::new();
            items.try_reserve_exact(len).ok()?;
            items.resize(len, T::default());
            return Some(Self::boxed(items.into()));
        }
        let mut region = Region::new(size)?;
        region.commit(size)?;
        // By REGION-OWNED the committed bytes are aligned and zero, which makes them `Zeroable` values.
        Some(Self { start: region.start.cast(), len, capacity: len, region: Some(region) })
    }

    /// Adds zeros up to `len`. Unlike `Vec::resize`, this does not write them.
    pub(in crate::store) fn grow(&mut self, len: usize) -> Option<()> {
        assert!(len >= self.len);
        if len > self.capacity {
            let mut moved = with_headroom(len, self.capacity.saturating_mul(2), Self::new)?;
            copy_sparse(self, &mut moved);
            *self = moved;
        }
        self.len = len;
        Some(())
    }

    /// How long it can grow without moving.
    pub(in crate::store) fn capacity(&self) -> usize {
        self.capacity
    }

    /// Makes it empty, and keeps its capacity.
    pub(in crate::store) fn clear(&mut self) {
        clear_sparse(self);
        self.len = 0;
    }

    fn boxed(items: Box<[T]>) -> Self {
        let (len, start) = (items.len(), NonNull::from(Box::leak(items)).cast());
        Self { start, len, capacity: len, region: None }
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
        // SAFETY: ITEMS-OWNED.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T: Zeroable> DerefMut for Zeroed<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: ITEMS-OWNED.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl<T: Zeroable> Drop for Zeroed<T> {
    fn drop(&mut self) {
        if self.region.is_none() {
            let items = ptr::slice_from_raw_parts_mut(self.start.as_ptr(), self.capacity);
            // SAFETY: ITEMS-OWNED; this is the box that was leaked.
            drop(unsafe { Box::from_raw(items) });
        }
    }
}
