//! Globals.

use interp_parser::GlobalType;

use super::context::{raw, raw_mut};
use super::{AsContext, AsContextMut, Val};
use crate::error::{Error, Result};
use crate::store::{GlobalAddr, GlobalInst, Handle};

/// A global variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Global(pub(crate) Handle<GlobalAddr>);

impl Global {
    /// A global that holds `val`.
    pub fn new(mut store: impl AsContextMut, ty: GlobalType, val: Val) -> Result<Self> {
        let store = raw_mut(&mut store);
        let global = GlobalInst::new(ty, val.to_value(store.id, ty.content)?);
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
        Ok(Val::from_value(store.id, global.ty.content, global.get()))
    }

    /// Changes a mutable global.
    pub fn set(&self, mut store: impl AsContextMut, val: Val) -> Result<()> {
        let store = raw_mut(&mut store);
        let global = &mut store.globals[store.id.resolve(self.0)?];
        if !global.ty.mutable {
            return Err(Error::usage("the global is immutable"));
        }
        val.to_value(store.id, global.ty.content).map(|value| global.set(value))
    }
}
