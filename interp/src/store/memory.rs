//! Memories: the arrays of bytes that guests load from and store to.
//!
//! A memory's size is counted in *pages*, which have 64 KiB unless its type says otherwise. The
//! type gives an initial size and perhaps a maximum, and a memory never shrinks.
//!
//! [`MemInst`] applies these rules, checks bounds, and charges each page to the store's
//! [`MemoryAccount`], which enforces the memory budget. The bytes themselves are a
//! [`LinearMemory`]. Spec: Execution > Runtime Structure, `syntax-meminst`.

use alloc::format;
use core::ops::Range;

use interp_parser::MemoryType;

use super::{LinearMemory, checked_range};
use crate::limits::MemoryAccount;
use crate::values::{Result, Trap};

/// The largest size of a memory, which is also the limit of the WebAssembly JS API. Only a memory
/// with 64-bit addresses can reach it.
const MAX_BYTES: u64 = 16 << 30;

pub(crate) struct MemInst {
    /// The type that the memory was created with. Its minimum is the initial size.
    declared: MemoryType,
    pub(crate) linear: LinearMemory,
}

impl MemInst {
    /// Allocates a zeroed memory with the minimum size of `ty`.
    pub(crate) fn new(ty: MemoryType, account: &mut MemoryAccount) -> Result<Self> {
        let pages = ty.limits.min;
        let max = usize::try_from(max_pages(ty) * ty.page_size()).unwrap_or(usize::MAX);
        let bytes = pages.saturating_mul(ty.page_size());
        let linear = account.charge(bytes, || LinearMemory::new(size_in_bytes(ty, pages)?, max));
        let linear = linear.ok_or_else(|| {
            account.allocation_error(&format!("a memory of {pages} pages"), bytes)
        })?;
        Ok(Self { declared: ty, linear })
    }

    /// Returns the memory's type, with the current size as its minimum.
    pub(crate) fn ty(&self) -> MemoryType {
        let mut ty = self.declared;
        ty.limits.min = self.pages();
        ty
    }

    pub(crate) fn pages(&self) -> u64 {
        self.linear.bytes().len() as u64 / self.declared.page_size()
    }

    /// Returns how many bytes growing by `delta` pages would add, or `None` if the memory would
    /// exceed its maximum.
    pub(crate) fn bytes_to_grow(&self, delta: u64) -> Option<u64> {
        let len = size_in_bytes(self.declared, self.pages().checked_add(delta)?)?;
        Some((len - self.linear.bytes().len()) as u64)
    }

    /// Adds `delta` zeroed pages, and returns the old size in pages. Returns `None` if the maximum,
    /// the budget or the host does not allow that. Spec: `grow-mem`.
    pub(crate) fn grow(&mut self, delta: u64, account: &mut MemoryAccount) -> Option<u64> {
        let old_pages = self.pages();
        let bytes = self.bytes_to_grow(delta)?;
        account.charge(bytes, || self.linear.grow(self.linear.bytes().len() + bytes as usize))?;
        Some(old_pages)
    }

    /// Returns the range of the `len` bytes at address `start`, or traps if it is out of bounds.
    #[inline(always)]
    pub(crate) fn range(&self, start: u64, len: u64) -> Result<Range<usize>, Trap> {
        checked_range(start, len, self.linear.bytes().len()).ok_or(Trap::MemoryOutOfBounds)
    }

    /// Returns the `len` bytes at address `start`, or traps if they are out of bounds.
    #[inline(always)]
    pub(crate) fn slice_mut(&mut self, start: u64, len: u64) -> Result<&mut [u8], Trap> {
        let range = self.range(start, len)?;
        Ok(&mut self.linear.bytes_mut()[range])
    }
}

/// Returns the most pages that the declared maximum, the width of addresses and [`MAX_BYTES`] all
/// allow.
fn max_pages(ty: MemoryType) -> u64 {
    ty.limits.max.unwrap_or(u64::MAX).min(ty.addressable_pages()).min(MAX_BYTES / ty.page_size())
}

/// Converts `pages` to bytes. Returns `None` if that is above the maximum, or does not fit a
/// `usize`.
fn size_in_bytes(ty: MemoryType, pages: u64) -> Option<usize> {
    if pages > max_pages(ty) {
        return None;
    }
    usize::try_from(pages * ty.page_size()).ok()
}
