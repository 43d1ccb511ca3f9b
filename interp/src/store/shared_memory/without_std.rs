//! Takes the place of `mod.rs` when the `std` feature is off.
//!
//! A shared memory needs locks, so none can be made. The type has no values, which lets the rest of
//! the crate mention it without a `cfg`, and lets the compiler remove all code that handles it.
//! The atomic instructions still work, on memories that are not shared.

use core::sync::atomic::AtomicU8;

use interp_parser::MemoryType;

use crate::limits::MemoryAccount;
use crate::values::{ErrorKind, RawError, Result};

pub(crate) enum SharedMemInst {}

impl SharedMemInst {
    pub(crate) fn new(_: MemoryType, _: MemoryAccount) -> Result<Self> {
        Err(RawError::new(ErrorKind::Unsupported, "a shared memory needs the `std` feature"))
    }

    pub(crate) fn bytes(&self) -> &[AtomicU8] {
        match *self {}
    }

    pub(crate) fn grow(&self, _: u64) -> Option<u64> {
        match *self {}
    }

    pub(crate) fn charge_to(&self, _: &MemoryAccount, _: Option<&MemoryAccount>) -> Result<()> {
        match *self {}
    }

    pub(crate) fn unpaid_bytes(&self, _: &MemoryAccount) -> usize {
        match *self {}
    }

    pub(crate) fn notify(&self, _: usize, _: u32) -> u32 {
        match *self {}
    }
}
