//! Tables.

use interp_parser::{TableType, ValType};

use super::context::{raw, raw_mut};
use super::{AsContext, AsContextMut, Val};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{Handle, StoreId, TableAddr, TableInst};
use crate::value::{Operand, Ref};

/// A table of references.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table(pub(crate) Handle<TableAddr>);

impl Table {
    /// A table whose elements are all `init`.
    pub fn new(mut store: impl AsContextMut, ty: TableType, init: Val) -> Result<Self> {
        let store = raw_mut(&mut store);
        let table = TableInst::new(ty, element(store.id, ty, &init)?)?;
        Ok(Self(store.id.handle(store.tables.alloc(table)?)))
    }

    /// The table's type, whose minimum is the current size.
    pub fn ty(&self, store: impl AsContext) -> Result<TableType> {
        let store = raw(&store);
        Ok(store.tables[store.id.resolve(self.0)?].ty())
    }

    /// The number of elements.
    pub fn size(&self, store: impl AsContext) -> Result<u64> {
        Ok(self.ty(store)?.limits.min)
    }

    /// Reads an element.
    pub fn get(&self, mut store: impl AsContextMut, index: u64) -> Result<Val> {
        let (id, table) = self.inst(&mut store)?;
        Ok(Val::from_value(id, ValType::Ref(table.ty().element), table.get(index)?.into_value()))
    }

    /// Writes an element.
    pub fn set(&self, mut store: impl AsContextMut, index: u64, val: Val) -> Result<()> {
        let (id, table) = self.inst(&mut store)?;
        Ok(table.set(index, element(id, table.ty(), &val)?)?)
    }

    /// Adds `delta` copies of `init`, and returns the old size.
    pub fn grow(&self, mut store: impl AsContextMut, delta: u64, init: Val) -> Result<u64> {
        let (id, table) = self.inst(&mut store)?;
        let old = table.grow(delta, element(id, table.ty(), &init)?);
        old.ok_or_else(|| Error::new(ErrorKind::Limit, "the table cannot grow so far"))
    }

    fn inst<'a, C: AsContextMut<Data: 'a>>(
        &self,
        store: &'a mut C,
    ) -> Result<(StoreId, &'a mut TableInst)> {
        let store = raw_mut(store);
        Ok((store.id, &mut store.tables[store.id.resolve(self.0)?]))
    }
}

fn element(store: StoreId, ty: TableType, val: &Val) -> Result<Ref> {
    val.to_value(store, ValType::Ref(ty.element)).map(Ref::from_value)
}
