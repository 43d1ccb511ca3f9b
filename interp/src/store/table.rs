//! Tables. Spec: Execution > Runtime Structure, `syntax-tableinst`.

use alloc::format;
use alloc::vec::Vec;

use interp_parser::TableType;

use super::{FuncAddr, FuncInst, Space, TypeAddr, span};
use crate::error::{Error, ErrorKind, Result};
use crate::trap::Trap;
use crate::value::{Ref, Referent};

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

    #[inline]
    pub(crate) fn get(&self, index: u64) -> Result<Ref, Trap> {
        Ok(self.elements[self.span(index, 1)?.start])
    }

    /// Finds the function that an indirect call means. Spec: `exec-call_indirect`.
    #[inline(always)]
    pub(crate) fn callee(
        &self,
        funcs: &Space<FuncAddr, FuncInst>,
        index: u32,
        ty: TypeAddr,
    ) -> Result<FuncAddr, Trap> {
        match self.elements.get(index as usize).ok_or(Trap::UndefinedElement)?.referent() {
            Referent::Func(func) if funcs[func].ty == ty => Ok(func),
            Referent::Func(_) => Err(Trap::IndirectCallTypeMismatch),
            _ => Err(Trap::UninitializedElement),
        }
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
