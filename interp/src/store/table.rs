//! Tables. Spec: Execution > Runtime Structure, `syntax-tableinst`.

use alloc::format;

use interp_parser::TableType;

use super::checked_range;
use super::linear::Zeroed;
use crate::limits::MemoryAccount;
use crate::values::{ErrorKind, FuncAddr, RawError, Ref, Result, Trap};

/// The limit of the WebAssembly JS API.
const MAX_LEN: u64 = 10_000_000;
/// Unlike a memory, a table may be filled when it is made, and a few bytes can ask for many tables.
const MAX_LEN_OF_ALL: u64 = 5 * MAX_LEN;

pub(crate) struct TableInst {
    declared: TableType,
    pub(crate) elements: Zeroed<Ref>,
}

impl TableInst {
    pub(crate) fn new(ty: TableType, init: Ref, account: &mut MemoryAccount) -> Result<Self> {
        let (mut table, len) = (Self { declared: ty, elements: Zeroed::default() }, ty.limits.min);
        match (table.growth(len), table.grow(len, init, account)) {
            (_, Some(_)) => Ok(table),
            (Some(_), None) if account.table_elements + len > MAX_LEN_OF_ALL => {
                let message =
                    format!("too many elements in all tables: the limit is {MAX_LEN_OF_ALL}");
                Err(RawError::new(ErrorKind::Limit, message))
            }
            (Some(bytes), None) => {
                Err(account.allocation_error(&format!("a table of {len} elements"), bytes))
            }
            (None, None) => {
                let message =
                    format!("cannot allocate a table of {len} elements (the limit is {MAX_LEN})");
                Err(RawError::new(ErrorKind::Limit, message))
            }
        }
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

    /// The bytes that growing by `delta` elements would add, if the type allows it.
    pub(crate) fn growth(&self, delta: u64) -> Option<u64> {
        let max = self.declared.limits.max.unwrap_or(MAX_LEN).min(MAX_LEN);
        (self.size().checked_add(delta)? <= max).then(|| delta * size_of::<Ref>() as u64)
    }

    /// Returns the old size. Spec: `grow-table`.
    pub(crate) fn grow(
        &mut self,
        delta: u64,
        init: Ref,
        account: &mut MemoryAccount,
    ) -> Option<u64> {
        let old = self.size();
        let bytes =
            self.growth(delta).filter(|_| account.table_elements + delta <= MAX_LEN_OF_ALL)?;
        account.charge(bytes, || self.elements.grow((old + delta) as usize))?;
        account.table_elements += delta;
        self.initialize(old as usize, init);
        Some(old)
    }

    /// Gives the elements from `start` on their first value. They are null already, and writing null
    /// again would only make them take memory.
    pub(crate) fn initialize(&mut self, start: usize, init: Ref) {
        if init != Ref::NULL {
            self.elements[start..].fill(init);
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: u64) -> Result<Ref, Trap> {
        let element = usize::try_from(index).ok().and_then(|index| self.elements.get(index));
        element.copied().ok_or(Trap::TableOutOfBounds)
    }

    // ANCHOR: func
    /// The function that an indirect call means.
    #[inline(always)]
    pub(crate) fn func(&self, index: u64) -> Result<FuncAddr, Trap> {
        self.get(index).or(Err(Trap::UndefinedElement))?.func_or(Trap::UninitializedElement)
    }
    // ANCHOR_END: func

    pub(crate) fn set(&mut self, index: u64, element: Ref) -> Result<(), Trap> {
        let index = self.range(index, 1)?.start;
        self.elements[index] = element;
        Ok(())
    }

    #[inline]
    pub(crate) fn range(&self, start: u64, len: u64) -> Result<core::ops::Range<usize>, Trap> {
        checked_range(start, len, self.elements.len()).ok_or(Trap::TableOutOfBounds)
    }
}
