//! Memories. Spec: Execution > Runtime Structure, `syntax-meminst`.

use alloc::format;
use core::ops::Range;

use interp_parser::MemoryType;

use super::{LinearMemory, checked_range};
use crate::limits::MemoryAccount;
use crate::values::{Result, Trap};

/// The limit of the WebAssembly JS API. Only 64-bit addresses reach it.
const MAX_BYTES: u64 = 16 << 30;

pub(crate) struct MemInst {
    declared: MemoryType,
    pub(crate) linear: LinearMemory,
}

impl MemInst {
    pub(crate) fn new(ty: MemoryType, account: &mut MemoryAccount) -> Result<Self> {
        let (pages, max) =
            (ty.limits.min, usize::try_from(max_pages(ty) * ty.page_size()).unwrap_or(usize::MAX));
        let bytes = pages.saturating_mul(ty.page_size());
        let linear = account.charge(bytes, || LinearMemory::new(size_in_bytes(ty, pages)?, max));
        let linear = linear.ok_or_else(|| {
            account.allocation_error(&format!("a memory of {pages} pages"), bytes)
        })?;
        Ok(Self { declared: ty, linear })
    }

    /// The type, whose minimum is the current size.
    pub(crate) fn ty(&self) -> MemoryType {
        let mut ty = self.declared;
        ty.limits.min = self.pages();
        ty
    }

    pub(crate) fn pages(&self) -> u64 {
        self.linear.bytes().len() as u64 / self.declared.page_size()
    }

    /// The bytes that growing by `delta` pages would add, if the type allows it.
    pub(crate) fn growth(&self, delta: u64) -> Option<u64> {
        let len = size_in_bytes(self.declared, self.pages().checked_add(delta)?)?;
        Some((len - self.linear.bytes().len()) as u64)
    }

    /// Returns the old size in pages. Spec: `grow-mem`.
    pub(crate) fn grow(&mut self, delta: u64, account: &mut MemoryAccount) -> Option<u64> {
        let (old, bytes) = (self.pages(), self.growth(delta)?);
        account
            .charge(bytes, || self.linear.grow(self.linear.bytes().len() + bytes as usize))
            .map(|()| old)
    }

    #[inline(always)]
    pub(crate) fn range(&self, start: u64, len: u64) -> Result<Range<usize>, Trap> {
        checked_range(start, len, self.linear.bytes().len()).ok_or(Trap::MemoryOutOfBounds)
    }

    #[inline(always)]
    pub(crate) fn slice_mut(&mut self, start: u64, len: u64) -> Result<&mut [u8], Trap> {
        let range = self.range(start, len)?;
        Ok(&mut self.linear.bytes_mut()[range])
    }
}

fn max_pages(ty: MemoryType) -> u64 {
    ty.limits.max.unwrap_or(u64::MAX).min(ty.addressable_pages()).min(MAX_BYTES / ty.page_size())
}

/// `None` if the type or this host does not allow so many pages.
fn size_in_bytes(ty: MemoryType, pages: u64) -> Option<usize> {
    (pages <= max_pages(ty)).then(|| pages * ty.page_size())?.try_into().ok()
}
