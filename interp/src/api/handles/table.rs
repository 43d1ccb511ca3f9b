//! [`Table`], the handle to a table of references.
//!
//! The table itself is a [`TableInst`] in the store. Each method turns the [`Handle`] into an
//! address with `resolve`, which fails for a handle of another store. Elements are converted
//! between the public [`Val`] and the internal [`Ref`], and their types are checked on the way in.
//! [`raw`] and [`raw_mut`] borrow the part of the store that holds the tables.

use interp_parser::TableType;

use crate::api::context::{raw, raw_mut};
use crate::api::{AsContext, AsContextMut, Error, Result, Val};
use crate::store::{Handle, RawStore, TableInst};
use crate::values::{ErrorKind, Operand, Ref, TableAddr};

/// A handle to a table: a growable array of references, such as the functions that `call_indirect`
/// chooses from.
///
/// Each method fails if the table belongs to another store. A method that takes a [`Val`] also
/// fails if the value does not have the table's element type, or belongs to another store.
///
/// ```
/// use interp::{Engine, Func, RefType, Store, Table, TableType, Val};
///
/// let mut store = Store::new(&Engine::default(), ());
/// let ty = TableType::new(RefType::FUNCREF, 1, None);
/// let table = Table::new(&mut store, ty, Val::FuncRef(None))?;
/// let answer = Val::FuncRef(Some(Func::wrap(&mut store, || 42)?));
///
/// assert_eq!(table.grow(&mut store, 2, answer.clone())?, 1);
/// assert_eq!(table.get(&mut store, 0)?, Val::FuncRef(None));
/// assert_eq!(table.get(&mut store, 2)?, answer);
/// assert!(table.get(&mut store, 3).is_err());
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table(pub(crate) Handle<TableAddr>);

impl Table {
    /// Makes a table of the type's minimum size, whose elements are all `init`.
    ///
    /// Fails if `ty` refers to a struct, array or function type that the store does not have, or if
    /// the size exceeds the type's maximum, the limit on tables, or the store's memory budget.
    pub fn new(mut store: impl AsContextMut, ty: TableType, init: Val) -> Result<Self> {
        let store = raw_mut(&mut store);
        store.types.check(ty.element.into())?;
        let table = TableInst::new(ty, to_element(store, ty, &init)?, &mut store.account)?;
        Ok(Self(store.id.handle(store.tables.alloc(table)?)))
    }

    /// Returns the table's type, with the current size as its minimum.
    pub fn ty(&self, store: impl AsContext) -> Result<TableType> {
        let store = raw(&store);
        Ok(store.tables[store.id.resolve(self.0)?].ty())
    }

    /// Returns the number of elements.
    pub fn size(&self, store: impl AsContext) -> Result<u64> {
        Ok(self.ty(store)?.limits.min)
    }

    /// Reads an element. Fails if `index` is out of bounds.
    ///
    /// It takes the store mutably, because a reference that it returns must keep its object alive.
    pub fn get(&self, mut store: impl AsContextMut, index: u64) -> Result<Val> {
        let store = raw_mut(&mut store);
        let table = &store.tables[store.id.resolve(self.0)?];
        let ty = table.ty().element;
        let element = table.get(index)?;
        Ok(Val::from_value(store, ty.into(), element.into_value()))
    }

    /// Writes an element. Fails if `index` is out of bounds.
    pub fn set(&self, mut store: impl AsContextMut, index: u64, val: Val) -> Result<()> {
        let ty = self.ty(&store)?;
        let store = raw_mut(&mut store);
        let element = to_element(store, ty, &val)?;
        Ok(store.tables[store.id.resolve(self.0)?].set(index, element)?)
    }

    /// Appends `delta` copies of `init`, and returns the old size. Fails if the new size exceeds
    /// the type's maximum, the limit on tables, or the store's memory budget.
    pub fn grow(&self, mut store: impl AsContextMut, delta: u64, init: Val) -> Result<u64> {
        let ty = self.ty(&store)?;
        let store = raw_mut(&mut store);
        let init = to_element(store, ty, &init)?;
        let old = store.tables[store.id.resolve(self.0)?].grow(delta, init, &mut store.account);
        old.ok_or_else(|| Error::new(ErrorKind::Limit, "the table cannot grow that much"))
    }
}

/// Checks that `val` can be an element of a table of the type `ty`, and converts it.
fn to_element(store: &RawStore, ty: TableType, val: &Val) -> Result<Ref> {
    val.to_value(store, ty.element.into()).map(Ref::from_value)
}
