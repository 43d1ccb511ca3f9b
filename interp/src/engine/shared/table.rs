//! The instructions on tables. Spec: Execution > Instructions > Table Instructions.
//!
//! A table is a growable array of references, such as the functions that an indirect call chooses
//! from. These are methods of the [`Executor`], which both engines use. It holds the operand stack,
//! and the *store* with all tables and other state. Operands are popped in reverse: `table.set`
//! takes an index and then a reference, so it pops the reference first. An index or a length is an
//! `i32` or an `i64`, by the table's *address type*, and `pop_size` takes either.
//!
//! The bulk instructions (`fill`, `copy` and `init`) check their bounds, then pay for their length
//! in *fuel*, which limits a guest's work, and only then write. So an instruction that traps or
//! cannot pay has changed no table.

use interp_parser::{ElemIdx, TableIdx};

use super::Executor;
use crate::limits::fuel::price_of_values;
use crate::store::checked_range;
use crate::values::{TableAddr, Trap};

impl Executor<'_> {
    /// Turns a table index of the running module into the table's address in the store.
    fn table(&self, idx: TableIdx) -> TableAddr {
        self.inst().tables[idx.index()]
    }

    pub(super) fn table_get(&mut self, idx: TableIdx) -> Result<(), Trap> {
        let element = self.store.tables[self.table(idx)].get(self.stack.pop_size())?;
        self.stack.push(element);
        Ok(())
    }

    pub(super) fn table_set(&mut self, idx: TableIdx) -> Result<(), Trap> {
        let table = self.table(idx);
        let element = self.stack.pop();
        let index = self.stack.pop_size();
        self.store.tables[table].set(index, element)
    }

    pub(super) fn table_size(&mut self, idx: TableIdx) {
        let ty = self.store.tables[self.table(idx)].ty();
        // The minimum in a table's type is its current size.
        self.push_size(ty.address, Some(ty.limits.min));
    }

    /// Pushes the old size, or -1 if the table cannot grow.
    pub(super) fn table_grow(&mut self, idx: TableIdx) -> Result<(), Trap> {
        let table = self.table(idx);
        let delta = self.stack.pop_size();
        if let Some(bytes) = self.store.tables[table].bytes_to_grow(delta) {
            // Garbage-collected objects count against the same memory budget (the store's
            // `account`), so freeing dead ones may make room. The value for the new elements is
            // still on the stack, where the collector sees it.
            self.store.collect_before_growing(bytes, &(&*self.stack, self.roots));
            // Growth that the budget refuses does no work, and so costs no extra fuel.
            if self.store.account.fits(bytes) {
                self.store.fuel.charge(price_of_values(delta))?;
            }
        }
        let table = &mut self.store.tables[table];
        let address_type = table.ty().address;
        let element = self.stack.pop();
        let old_size = table.grow(delta, element, &mut self.store.account);
        self.push_size(address_type, old_size);
        Ok(())
    }

    pub(super) fn table_fill(&mut self, idx: TableIdx) -> Result<(), Trap> {
        let table = self.table(idx);
        let len = self.stack.pop_size();
        let element = self.stack.pop();
        let start = self.stack.pop_size();
        let to = self.store.tables[table].range(start, len)?;
        self.store.fuel.charge(price_of_values(len))?;
        self.store.tables[table].elements[to].fill(element);
        Ok(())
    }

    pub(super) fn table_copy(&mut self, dst: TableIdx, src: TableIdx) -> Result<(), Trap> {
        let (dst, src) = (self.table(dst), self.table(src));
        let (to, from, len) = self.pop_bulk_operands();
        let tables = &mut self.store.tables;
        let (to, from) = (tables[dst].range(to, len)?, tables[src].range(from, len)?);
        self.store.fuel.charge(price_of_values(len))?;
        match tables.pair_mut(dst, src) {
            Some([dst, src]) => dst.elements[to].copy_from_slice(&src.elements[from]),
            // Both ranges are in the same table, and may overlap.
            None => tables[dst].elements.copy_within(from, to.start),
        }
        Ok(())
    }

    /// Copies a part of an *element segment*, a list of references in the module, into a table.
    pub(super) fn table_init(&mut self, idx: TableIdx, elem: ElemIdx) -> Result<(), Trap> {
        let table = self.table(idx);
        let (to, from, len) = self.pop_bulk_operands();
        let elem = &self.store.instances[self.instance].elems[elem.index()];
        let to = self.store.tables[table].range(to, len)?;
        let from = checked_range(from, len, elem.len()).ok_or(Trap::TableOutOfBounds)?;
        self.store.fuel.charge(price_of_values(len))?;
        self.store.tables[table].elements[to].copy_from_slice(&elem[from]);
        Ok(())
    }
}
