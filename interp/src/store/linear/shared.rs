//! The bytes of a memory that several threads use at once.
//!
//! A thread cannot be stopped while another grows the memory, so the bytes must never move. A
//! [`SharedBytes`] therefore reserves its maximum at the start, and growth only commits more of it
//! and then raises the length. A thread that has read an older length has a shorter view of the
//! same bytes, which stays valid. `racy.rs` has the functions that access them.
//!
//! # Invariant
//!
//! SHARED-PINNED: `start` is the start of `region`, which is never remapped or replaced. The first
//! `len` bytes are committed, and `len` never falls. The bytes are handed out only as `AtomicU8`s.

use core::ptr::NonNull;
use core::slice;
use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicU8, AtomicUsize};
use std::sync::{Mutex, PoisonError};

use super::Region;
use crate::store::growth::with_headroom;

/// An array of bytes that start as zero, and that any thread may access or grow.
pub(crate) struct SharedBytes {
    /// Only growth needs the region, and so takes the lock.
    region: Mutex<Region>,
    start: NonNull<AtomicU8>,
    len: AtomicUsize,
}

// SAFETY: SHARED-PINNED; `start` is shared and sent like a `&[AtomicU8]` into the owned region.
unsafe impl Send for SharedBytes {}
// SAFETY: as for `Send`.
unsafe impl Sync for SharedBytes {}

impl SharedBytes {
    /// Allocates `len` zero bytes, and reserves room for growing to `max`. If the host has too
    /// little address space for that, it reserves less, and later growth fails earlier.
    pub(crate) fn new(len: usize, max: usize) -> Option<Self> {
        // A region is never empty.
        let mut region = with_headroom(len.max(1), max, Region::new)?;
        region.commit(len.max(1))?;
        Some(Self { start: region.start.cast(), region: Mutex::new(region), len: len.into() })
    }

    /// Grows to at least `len` bytes by adding zeros.
    pub(crate) fn grow(&self, len: usize) -> Option<()> {
        let mut region = self.region.lock().unwrap_or_else(PoisonError::into_inner);
        if len > region.size {
            return None;
        }
        region.commit(len)?;
        self.len.fetch_max(len, SeqCst);
        Some(())
    }

    /// Returns the bytes that exist at this moment.
    #[inline(always)]
    pub(crate) fn get(&self) -> &[AtomicU8] {
        // SAFETY: SHARED-PINNED and REGION-OWNED. An `AtomicU8` has the layout of a `u8`.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len.load(SeqCst)) }
    }
}
