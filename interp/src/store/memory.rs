//! Memories. Spec: Execution > Runtime Structure, `syntax-meminst`.

use alloc::format;
use core::ops::Range;

use interp_parser::MemoryType;

use super::{LinearMemory, span};
use crate::error::{Error, ErrorKind, Result};
use crate::trap::Trap;

/// The limit of the WebAssembly JS API. Only 64-bit addresses reach it.
const MAX_BYTES: u64 = 16 << 30;

pub(crate) struct MemInst {
    declared: MemoryType,
    pub(crate) linear: LinearMemory,
}

impl MemInst {
    pub(crate) fn new(ty: MemoryType) -> Result<Self> {
        let max = max_pages(ty) * ty.page_size();
        let linear = size_in_bytes(ty, ty.limits.min)
            .and_then(|len| LinearMemory::new(len, usize::try_from(max).unwrap_or(usize::MAX)))
            .ok_or_else(|| {
                let message = format!("cannot allocate a memory of {} pages", ty.limits.min);
                Error::new(ErrorKind::Limit, message)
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

    /// Returns the old size in pages. Spec: `grow-mem`.
    pub(crate) fn grow(&mut self, delta: u64) -> Option<u64> {
        let old = self.pages();
        self.linear.grow(size_in_bytes(self.declared, old.checked_add(delta)?)?)?;
        Some(old)
    }

    #[inline(always)]
    pub(crate) fn span(&self, start: u64, len: u64) -> Result<Range<usize>, Trap> {
        span(start, len, self.linear.bytes().len()).ok_or(Trap::MemoryOutOfBounds)
    }

    #[inline(always)]
    pub(crate) fn slice_mut(&mut self, start: u64, len: u64) -> Result<&mut [u8], Trap> {
        let span = self.span(start, len)?;
        Ok(&mut self.linear.bytes_mut()[span])
    }
}

fn max_pages(ty: MemoryType) -> u64 {
    ty.limits.max.unwrap_or(u64::MAX).min(ty.addressable_pages()).min(MAX_BYTES / ty.page_size())
}

/// `None` if the type or this host does not allow so many pages.
fn size_in_bytes(ty: MemoryType, pages: u64) -> Option<usize> {
    (pages <= max_pages(ty)).then(|| pages * ty.page_size())?.try_into().ok()
}
