//! Tables: arrays of references that a guest can index, but whose bits it cannot forge.
//!
//! Their main use is for function pointers: `call_indirect` takes an index, and calls the function
//! that it finds in a table. A table's type gives an initial size and perhaps a maximum, and a
//! table never shrinks.
//!
//! [`TableInst`] checks bounds and limits, and charges the elements to the store's
//! [`MemoryAccount`], which enforces the memory budget. The elements are a [`Zeroed`] slice. A null
//! reference is all zero bits, so the untouched null elements of a large table take no physical
//! memory. Spec: Execution > Runtime Structure, `syntax-tableinst`.

use alloc::format;

use interp_parser::TableType;

use super::checked_range;
use super::linear::Zeroed;
use crate::limits::MemoryAccount;
use crate::values::{ErrorKind, FuncAddr, RawError, Ref, Result, Trap};

/// The most elements in one table, which is also the limit of the WebAssembly JS API.
const MAX_LEN: u64 = 10_000_000;
/// The most elements in all tables of a store. Unlike a memory, a table can start with a value
/// other than zero, which takes physical memory at once. Without this limit, a module of a few
/// bytes could declare many such tables.
const MAX_LEN_OF_ALL: u64 = 5 * MAX_LEN;

pub(crate) struct TableInst {
    /// The type that the table was created with. Its minimum is the initial size.
    declared: TableType,
    pub(crate) elements: Zeroed<Ref>,
}

impl TableInst {
    /// Allocates a table with the minimum size of `ty`, and sets each element to `init`.
    pub(crate) fn new(ty: TableType, init: Ref, account: &mut MemoryAccount) -> Result<Self> {
        let mut table = Self { declared: ty, elements: Zeroed::default() };
        let len = ty.limits.min;
        let bytes = table.bytes_to_grow(len);
        if table.grow(len, init, account).is_some() {
            return Ok(table);
        }
        // Growing from empty failed. Find out which limit was in the way, for the message.
        match bytes {
            Some(_) if account.table_elements + len > MAX_LEN_OF_ALL => {
                let message =
                    format!("too many elements in all tables: the limit is {MAX_LEN_OF_ALL}");
                Err(RawError::new(ErrorKind::Limit, message))
            }
            Some(bytes) => {
                Err(account.allocation_error(&format!("a table of {len} elements"), bytes))
            }
            None => {
                let message =
                    format!("cannot allocate a table of {len} elements (the limit is {MAX_LEN})");
                Err(RawError::new(ErrorKind::Limit, message))
            }
        }
    }

    /// Returns the table's type, with the current size as its minimum.
    pub(crate) fn ty(&self) -> TableType {
        let mut ty = self.declared;
        ty.limits.min = self.size();
        ty
    }

    pub(crate) fn size(&self) -> u64 {
        self.elements.len() as u64
    }

    /// Returns how many bytes growing by `delta` elements would add, or `None` if the table would
    /// exceed its maximum.
    pub(crate) fn bytes_to_grow(&self, delta: u64) -> Option<u64> {
        let max = self.declared.limits.max.unwrap_or(MAX_LEN).min(MAX_LEN);
        (self.size().checked_add(delta)? <= max).then(|| delta * size_of::<Ref>() as u64)
    }

    /// Adds `delta` elements with the value `init`, and returns the old size. Returns `None` if a
    /// limit, the budget or the host does not allow that. Spec: `grow-table`.
    pub(crate) fn grow(
        &mut self,
        delta: u64,
        init: Ref,
        account: &mut MemoryAccount,
    ) -> Option<u64> {
        let old = self.size();
        let bytes = self.bytes_to_grow(delta)?;
        if account.table_elements + delta > MAX_LEN_OF_ALL {
            return None;
        }
        account.charge(bytes, || self.elements.grow((old + delta) as usize))?;
        account.table_elements += delta;
        self.initialize(old as usize, init);
        Some(old)
    }

    /// Sets the new elements from `start` on to `init`. New elements are null already, and writing
    /// null again would only make their pages take physical memory.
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
    /// Returns the function at `index`, for an indirect call, which has traps of its own.
    #[inline(always)]
    pub(crate) fn func(&self, index: u64) -> Result<FuncAddr, Trap> {
        let element = self.get(index).or(Err(Trap::UndefinedElement))?;
        element.func_or(Trap::UninitializedElement)
    }
    // ANCHOR_END: func

    pub(crate) fn set(&mut self, index: u64, element: Ref) -> Result<(), Trap> {
        let index = self.range(index, 1)?.start;
        self.elements[index] = element;
        Ok(())
    }

    /// Returns the range of the `len` elements from `start`, or traps if it is out of bounds.
    #[inline]
    pub(crate) fn range(&self, start: u64, len: u64) -> Result<core::ops::Range<usize>, Trap> {
        checked_range(start, len, self.elements.len()).ok_or(Trap::TableOutOfBounds)
    }
}
