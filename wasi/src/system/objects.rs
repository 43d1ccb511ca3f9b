//! The objects to which a component holds handles, such as streams and pollables, and the bounds on
//! them.
//!
//! These objects live in the host's memory, outside the store's memory budget. So their number is
//! limited, and an object that keeps a varying amount of data must hold a [`Reservation`] for it.
//! The types of the objects are in the layer `preview2`.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use interp::component::{ResourceTable, ResourceTableError};

use crate::resource::Errno::ENOMEM;
use crate::resource::Result;
use crate::system::CallError;
use crate::system::wait::Watch;

/// The most objects that a guest can hold at once. Asking for another one traps.
const MAX_OBJECTS: usize = 100_000;
/// The most bytes that a guest's objects can hold together.
const MAX_HELD_BYTES: usize = 64 << 20;

pub(crate) struct Objects {
    pub(crate) table: ResourceTable,
    /// What the current wait is for. It is kept between waits, so that a wait need not allocate.
    pub(crate) watch: Watch,
}

impl Default for Objects {
    fn default() -> Self {
        let mut table = ResourceTable::new();
        table.set_max_capacity(MAX_OBJECTS);
        Self { table, watch: Watch::default() }
    }
}

impl From<ResourceTableError> for CallError {
    fn from(error: ResourceTableError) -> Self {
        Self::Stop(error.into())
    }
}

/// The count of the bytes that one guest's objects hold. Clones share the count.
#[derive(Clone, Default)]
pub(crate) struct HeldBytes(Arc<AtomicUsize>);

impl HeldBytes {
    /// Reserves `len` bytes, or fails as [`Reservation::resize`] does.
    pub(crate) fn reserve(&self, len: usize) -> Result<Reservation> {
        let mut reservation = Reservation { held: self.clone(), len: 0 };
        reservation.resize(len).map(|()| reservation)
    }
}

/// A share of [`MAX_HELD_BYTES`], which is given back when it is dropped.
pub(crate) struct Reservation {
    held: HeldBytes,
    len: usize,
}

impl Reservation {
    /// Changes the share to `len` bytes. Fails with `ENOMEM` if too few bytes are left.
    pub(crate) fn resize(&mut self, len: usize) -> Result {
        let total = |held: usize| (held - self.len).checked_add(len);
        let within_limit = |held| total(held).filter(|&total| total <= MAX_HELD_BYTES);
        self.held.0.try_update(Relaxed, Relaxed, within_limit).or(Err(ENOMEM))?;
        self.len = len;
        Ok(())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.held.0.fetch_sub(self.len, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reservations_share_one_limit() {
        let held = HeldBytes::default();
        let mut most = held.reserve(MAX_HELD_BYTES - 1).unwrap();
        let last = held.reserve(1).unwrap();
        assert_eq!(held.reserve(1).err(), Some(ENOMEM));
        assert_eq!(most.resize(usize::MAX), Err(ENOMEM));
        drop(last);
        assert_eq!(most.resize(MAX_HELD_BYTES), Ok(()));
    }
}
