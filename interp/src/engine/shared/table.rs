//! Spec: Execution > Instructions > Table Instructions.

use interp_parser::{ElemIdx, TableIdx};

use super::Executor;
use crate::limits::fuel::price_of_values;
use crate::store::checked_range;
use crate::values::{TableAddr, Trap};

impl Executor<'_> {
    fn table(&self, idx: TableIdx) -> TableAddr {
        self.inst().tables[idx.index()]
    }

    pub(super) fn table_get(&mut self, idx: TableIdx) -> Result<(), Trap> {
        let element = self.store.tables[self.table(idx)].get(self.stack.pop_size())?;
        self.stack.push(element);
        Ok(())
    }

    pub(super) fn table_set(&mut self, idx: TableIdx) -> Result<(), Trap> {
        let (table, element) = (self.table(idx), self.stack.pop());
        self.store.tables[table].set(self.stack.pop_size(), element)
    }

    pub(super) fn table_size(&mut self, idx: TableIdx) {
        let ty = self.store.tables[self.table(idx)].ty();
        self.push_size(ty.address, Some(ty.limits.min));
    }

    pub(super) fn table_grow(&mut self, idx: TableIdx) -> Result<(), Trap> {
        let (table, delta) = (self.table(idx), self.stack.pop_size());
        if let Some(bytes) = self.store.tables[table].growth(delta) {
            self.store.collect_before_growing(bytes, &(&*self.stack, self.roots));
            if self.store.account.fits(bytes) {
                self.store.fuel.charge(price_of_values(delta))?;
            }
        }
        let table = &mut self.store.tables[table];
        let (ty, old) =
            (table.ty().address, table.grow(delta, self.stack.pop(), &mut self.store.account));
        self.push_size(ty, old);
        Ok(())
    }

    pub(super) fn table_fill(&mut self, idx: TableIdx) -> Result<(), Trap> {
        let (table, len, element) = (self.table(idx), self.stack.pop_size(), self.stack.pop());
        let to = self.store.tables[table].range(self.stack.pop_size(), len)?;
        self.store.fuel.charge(price_of_values(len))?;
        self.store.tables[table].elements[to].fill(element);
        Ok(())
    }

    pub(super) fn table_copy(&mut self, dst: TableIdx, src: TableIdx) -> Result<(), Trap> {
        let (dst, src, (to, from, len)) =
            (self.table(dst), self.table(src), self.pop_bulk_operands());
        let tables = &mut self.store.tables;
        let (to, from) = (tables[dst].range(to, len)?, tables[src].range(from, len)?);
        self.store.fuel.charge(price_of_values(len))?;
        match tables.pair_mut(dst, src) {
            Some([dst, src]) => dst.elements[to].copy_from_slice(&src.elements[from]),
            None => tables[dst].elements.copy_within(from, to.start),
        }
        Ok(())
    }

    pub(super) fn table_init(&mut self, idx: TableIdx, elem: ElemIdx) -> Result<(), Trap> {
        let (table, (to, from, len)) = (self.table(idx), self.pop_bulk_operands());
        let elem = &self.store.instances[self.instance].elems[elem.index()];
        let to = self.store.tables[table].range(to, len)?;
        let from = checked_range(from, len, elem.len()).ok_or(Trap::TableOutOfBounds)?;
        self.store.fuel.charge(price_of_values(len))?;
        self.store.tables[table].elements[to].copy_from_slice(&elem[from]);
        Ok(())
    }
}
