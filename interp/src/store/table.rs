//! Tables. Spec: Execution > Runtime Structure, `syntax-tableinst`.

use alloc::format;

use interp_parser::TableType;

use super::growth::{copy_sparse, with_headroom};
use super::linear::Zeroed;
use super::{FuncAddr, span};
use crate::budget::Account;
use crate::error::{Error, ErrorKind, Result};
use crate::trap::Trap;
use crate::value::Ref;

/// The limit of the WebAssembly JS API.
const MAX_LEN: u64 = 10_000_000;
/// Unlike a memory, a table may be filled when it is made, and a few bytes can ask for many tables.
const MAX_IN_STORE: u64 = 5 * MAX_LEN;

pub(crate) struct TableInst {
    declared: TableType,
    /// The elements, and then nulls that the table can grow into. A `Vec` would have to write each null
    /// that it gains, and so make the host find memory for it.
    slots: Zeroed<Ref>,
    len: usize,
}

impl TableInst {
    pub(crate) fn new(ty: TableType, init: Ref, account: &mut Account) -> Result<Self> {
        let (mut table, len) =
            (Self { declared: ty, slots: Zeroed::default(), len: 0 }, ty.limits.min);
        match (table.growth(len), table.grow(len, init, account)) {
            (_, Some(_)) => Ok(table),
            (Some(_), None) if account.elements + len > MAX_IN_STORE => {
                let message =
                    format!("too many elements in all tables: the limit is {MAX_IN_STORE}");
                Err(Error::new(ErrorKind::Limit, message))
            }
            (Some(bytes), None) => {
                Err(account.refusal(&format!("a table of {len} elements"), bytes))
            }
            (None, None) => {
                let message =
                    format!("cannot allocate a table of {len} elements (the limit is {MAX_LEN})");
                Err(Error::new(ErrorKind::Limit, message))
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
        self.len as u64
    }

    pub(crate) fn elements(&self) -> &[Ref] {
        &self.slots[..self.len]
    }

    pub(crate) fn elements_mut(&mut self) -> &mut [Ref] {
        &mut self.slots[..self.len]
    }

    fn max_size(&self) -> u64 {
        self.declared.limits.max.unwrap_or(MAX_LEN).min(MAX_LEN)
    }

    /// The bytes that growing by `delta` elements would add, if the type allows it.
    pub(crate) fn growth(&self, delta: u64) -> Option<u64> {
        (self.size().checked_add(delta)? <= self.max_size())
            .then(|| delta * size_of::<Ref>() as u64)
    }

    /// Returns the old size. Spec: `grow-table`.
    pub(crate) fn grow(&mut self, delta: u64, init: Ref, account: &mut Account) -> Option<u64> {
        let old = self.size();
        let bytes = self.growth(delta).filter(|_| account.elements + delta <= MAX_IN_STORE)?;
        let len = (old + delta) as usize;
        account.draw(bytes, || self.reserve(len))?;
        account.elements += delta;
        self.len = len;
        self.initialize(old as usize, init);
        Some(old)
    }

    fn reserve(&mut self, len: usize) -> Option<()> {
        if len > self.slots.len() {
            let wanted = (2 * self.slots.len()).min(self.max_size() as usize);
            let mut slots = with_headroom(len, wanted, Zeroed::new)?;
            copy_sparse(self.elements(), &mut slots);
            self.slots = slots;
        }
        Some(())
    }

    /// Gives the elements from `start` on, which are still null, their first value.
    pub(crate) fn initialize(&mut self, start: usize, init: Ref) {
        if init != Ref::NULL {
            self.elements_mut()[start..].fill(init);
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: u64) -> Result<Ref, Trap> {
        let slot = usize::try_from(index).ok().and_then(|index| self.slots.get(index));
        // Only a null can lie past the end, so an indirect call that succeeds compares one length.
        let is_element = |&slot: &Ref| slot != Ref::NULL || index < self.size();
        slot.copied().filter(is_element).ok_or(Trap::TableOutOfBounds)
    }

    // ANCHOR: func
    /// The function that an indirect call means.
    #[inline(always)]
    pub(crate) fn func(&self, index: u64) -> Result<FuncAddr, Trap> {
        self.get(index).or(Err(Trap::UndefinedElement))?.func_or(Trap::UninitializedElement)
    }
    // ANCHOR_END: func

    pub(crate) fn set(&mut self, index: u64, element: Ref) -> Result<(), Trap> {
        let index = self.span(index, 1)?.start;
        self.slots[index] = element;
        Ok(())
    }

    #[inline]
    pub(crate) fn span(&self, start: u64, len: u64) -> Result<core::ops::Range<usize>, Trap> {
        span(start, len, self.len).ok_or(Trap::TableOutOfBounds)
    }
}
