//! A slice that starts as zeros, and whose untouched pages take no memory if it is large.
//!
//! `alloc_zeroed` cannot promise that: glibc, for one, recycles blocks of up to 32 MiB and clears them by
//! writing. So a large slice has a [`Region`] of its own, as a linear memory has.
//!
//! ITEMS-OWNED: `items` are initialised, and only their `Zeroed` refers to them. They lie in its
//! `region` if it has one, and otherwise in a leaked `Box`.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

use super::Region;
use crate::value::Ref;

/// From this many bytes on, a slice is large. Clearing fewer takes less time than mapping a region.
pub(in crate::store) const LARGE: usize = 256 << 10;

/// # Safety
///
/// Bytes that are all zero must be the type's default value, and its alignment must be at most 16.
pub(in crate::store) unsafe trait Zeroable:
    Copy + Default + Send + Sync
{
}

// SAFETY: it is a single byte.
unsafe impl Zeroable for u8 {}
// SAFETY: a `Ref` is a `u32`, and zero is null.
unsafe impl Zeroable for Ref {}

pub(in crate::store) struct Zeroed<T: Zeroable> {
    items: NonNull<[T]>,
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
        if size < LARGE {
            let mut items = Vec::new();
            items.try_reserve_exact(len).ok()?;
            items.resize(len, T::default());
            return Some(Self::boxed(items.into()));
        }
        let mut region = Region::new(size)?;
        region.commit(size)?;
        // By REGION-OWNED the committed bytes are aligned and zero, which makes them `Zeroable` values.
        let items = NonNull::slice_from_raw_parts(region.start.cast(), len);
        Some(Self { items, region: Some(region) })
    }

    fn boxed(items: Box<[T]>) -> Self {
        Self { items: Box::leak(items).into(), region: None }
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
        unsafe { self.items.as_ref() }
    }
}

impl<T: Zeroable> DerefMut for Zeroed<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: ITEMS-OWNED.
        unsafe { self.items.as_mut() }
    }
}

impl<T: Zeroable> Drop for Zeroed<T> {
    fn drop(&mut self) {
        if self.region.is_none() {
            // SAFETY: ITEMS-OWNED; this is the box that was leaked.
            drop(unsafe { Box::from_raw(self.items.as_ptr()) });
        }
    }
}
