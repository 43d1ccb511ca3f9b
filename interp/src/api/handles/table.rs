//! Tables.

use interp_parser::TableType;

use crate::api::context::{raw, raw_mut};
use crate::api::{AsContext, AsContextMut, Error, Result, Val};
use crate::store::{Handle, RawStore, TableInst};
use crate::values::{ErrorKind, Operand, Ref, TableAddr};

/// A table of references.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table(pub(crate) Handle<TableAddr>);

impl Table {
    /// A table whose elements are all `init`.
    pub fn new(mut store: impl AsContextMut, ty: TableType, init: Val) -> Result<Self> {
        let store = raw_mut(&mut store);
        store.types.check(ty.element.into())?;
        let table = TableInst::new(ty, element(store, ty, &init)?, &mut store.account)?;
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
        let store = raw_mut(&mut store);
        let table = &store.tables[store.id.resolve(self.0)?];
        let (ty, element) = (table.ty().element, table.get(index)?);
        Ok(Val::from_value(store, ty.into(), element.into_value()))
    }

    /// Writes an element.
    pub fn set(&self, mut store: impl AsContextMut, index: u64, val: Val) -> Result<()> {
        let (ty, store) = (self.ty(&store)?, raw_mut(&mut store));
        let element = element(store, ty, &val)?;
        Ok(store.tables[store.id.resolve(self.0)?].set(index, element)?)
    }

    /// Adds `delta` copies of `init`, and returns the old size.
    pub fn grow(&self, mut store: impl AsContextMut, delta: u64, init: Val) -> Result<u64> {
        let (ty, store) = (self.ty(&store)?, raw_mut(&mut store));
        let init = element(store, ty, &init)?;
        let old = store.tables[store.id.resolve(self.0)?].grow(delta, init, &mut store.account);
        old.ok_or_else(|| Error::new(ErrorKind::Limit, "the table cannot grow that much"))
    }
}

fn element(store: &RawStore, ty: TableType, val: &Val) -> Result<Ref> {
    val.to_value(store, ty.element.into()).map(Ref::from_value)
}
