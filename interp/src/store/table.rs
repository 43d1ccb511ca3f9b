//! Tables. Spec: Execution > Runtime Structure, `syntax-tableinst`.

use alloc::format;
use alloc::vec::Vec;

use interp_parser::TableType;

use super::{FuncAddr, span};
use crate::error::{Error, ErrorKind, Result};
use crate::trap::Trap;
use crate::value::Ref;

/// The limit of the WebAssembly JS API.
const MAX_LEN: u64 = 10_000_000;

pub(crate) struct TableInst {
    declared: TableType,
    pub(crate) elements: Vec<Ref>,
}

impl TableInst {
    pub(crate) fn new(ty: TableType, init: Ref) -> Result<Self> {
        let mut table = Self { declared: ty, elements: Vec::new() };
        let len = ty.limits.min;
        table.grow(len, init).ok_or_else(|| {
            let message =
                format!("cannot allocate a table of {len} elements (the limit is {MAX_LEN})");
            Error::new(ErrorKind::Limit, message)
        })?;
        Ok(table)
    }

    /// The type, whose minimum is the current size.
    pub(crate) fn ty(&self) -> TableType {
        let mut ty = self.declared;
        ty.limits.min = self.size();
        ty
    }

    pub(crate) fn size(&self) -> u64 {
        self.elements.len() as u64
    }

    /// The size after growing by `delta`, if that is allowed.
    pub(crate) fn grown(&self, delta: u64) -> Option<u64> {
        self.size()
            .checked_add(delta)
            .filter(|&len| len <= self.declared.limits.max.unwrap_or(MAX_LEN).min(MAX_LEN))
    }

    /// Returns the old size. Spec: `grow-table`.
    pub(crate) fn grow(&mut self, delta: u64, init: Ref) -> Option<u64> {
        let (old, new) = (self.size(), self.grown(delta)?);
        self.elements.try_reserve(delta as usize).ok()?;
        self.elements.resize(new as usize, init);
        Some(old)
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: u64) -> Result<Ref, Trap> {
        let element = usize::try_from(index).ok().and_then(|index| self.elements.get(index));
        element.copied().ok_or(Trap::TableOutOfBounds)
    }

    /// The function that an indirect call means.
    #[inline(always)]
    pub(crate) fn func(&self, index: u64) -> Result<FuncAddr, Trap> {
        self.get(index).or(Err(Trap::UndefinedElement))?.func_or(Trap::UninitializedElement)
    }

    pub(crate) fn set(&mut self, index: u64, element: Ref) -> Result<(), Trap> {
        let index = self.span(index, 1)?.start;
        self.elements[index] = element;
        Ok(())
    }

    #[inline]
    pub(crate) fn span(&self, start: u64, len: u64) -> Result<core::ops::Range<usize>, Trap> {
        span(start, len, self.elements.len()).ok_or(Trap::TableOutOfBounds)
    }
}
