//! Globals.

use interp_parser::GlobalType;

use crate::api::context::{raw, raw_mut};
use crate::api::{AsContext, AsContextMut, Error, Result, Val};
use crate::store::{GlobalInst, Handle};
use crate::values::GlobalAddr;

/// A global variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Global(pub(crate) Handle<GlobalAddr>);

impl Global {
    /// A global that holds `val`.
    pub fn new(mut store: impl AsContextMut, ty: GlobalType, val: Val) -> Result<Self> {
        let store = raw_mut(&mut store);
        store.types.check(ty.content)?;
        let global = GlobalInst::new(ty, val.to_value(store, ty.content)?);
        Ok(Self(store.id.handle(store.globals.alloc(global)?)))
    }

    /// The global's type.
    pub fn ty(&self, store: impl AsContext) -> Result<GlobalType> {
        let store = raw(&store);
        Ok(store.globals[store.id.resolve(self.0)?].ty)
    }

    /// The current value.
    pub fn get(&self, mut store: impl AsContextMut) -> Result<Val> {
        let store = raw_mut(&mut store);
        let global = &store.globals[store.id.resolve(self.0)?];
        let (ty, value) = (global.ty.content, global.get());
        Ok(Val::from_value(store, ty, value))
    }

    /// Changes a mutable global.
    pub fn set(&self, mut store: impl AsContextMut, val: Val) -> Result<()> {
        let store = raw_mut(&mut store);
        let global = store.id.resolve(self.0)?;
        let ty = store.globals[global].ty;
        if !ty.mutable {
            return Err(Error::usage("the global is immutable"));
        }
        val.to_value(store, ty.content).map(|value| store.globals[global].set(value))
    }
}
