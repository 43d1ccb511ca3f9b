//! [`Global`], the handle to a global variable.
//!
//! The variable itself is a [`GlobalInst`] in the store. Each method turns the [`Handle`] into an
//! address with `resolve`, which fails for a handle of another store. Values are converted between
//! the public [`Val`] and the internal form, and their types are checked on the way in. [`raw`] and
//! [`raw_mut`] borrow the part of the store that holds the globals.

use interp_parser::GlobalType;

use crate::api::context::{raw, raw_mut};
use crate::api::{AsContext, AsContextMut, Error, Result, Val};
use crate::store::{GlobalInst, Handle};
use crate::values::GlobalAddr;

/// A handle to a global variable. Each method fails if the global belongs to another store.
///
/// ```
/// use interp::{Engine, Global, GlobalType, Store, Val, ValType};
///
/// let mut store = Store::new(&Engine::default(), ());
/// let global = Global::new(&mut store, GlobalType::new(ValType::I32, true), Val::I32(1))?;
/// global.set(&mut store, Val::I32(2))?;
/// assert_eq!(global.get(&mut store)?, Val::I32(2));
/// assert!(global.set(&mut store, Val::F64(2.0)).is_err());
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Global(pub(crate) Handle<GlobalAddr>);

impl Global {
    /// Makes a global that holds `val`. Fails if `val` does not have the type or belongs to another
    /// store, or if `ty` refers to a struct, array or function type that the store does not have.
    pub fn new(mut store: impl AsContextMut, ty: GlobalType, val: Val) -> Result<Self> {
        let store = raw_mut(&mut store);
        store.types.check(ty.content)?;
        let global = GlobalInst::new(ty, val.to_value(store, ty.content)?);
        Ok(Self(store.id.handle(store.globals.alloc(global)?)))
    }

    /// Returns the global's type.
    pub fn ty(&self, store: impl AsContext) -> Result<GlobalType> {
        let store = raw(&store);
        Ok(store.globals[store.id.resolve(self.0)?].ty)
    }

    /// Returns the current value.
    ///
    /// It takes the store mutably, because a reference that it returns must keep its object alive.
    pub fn get(&self, mut store: impl AsContextMut) -> Result<Val> {
        let store = raw_mut(&mut store);
        let global = &store.globals[store.id.resolve(self.0)?];
        let (ty, value) = (global.ty.content, global.get());
        Ok(Val::from_value(store, ty, value))
    }

    /// Changes the value. Fails if the global is immutable, or if `val` does not have its type or
    /// belongs to another store.
    pub fn set(&self, mut store: impl AsContextMut, val: Val) -> Result<()> {
        let store = raw_mut(&mut store);
        let global = store.id.resolve(self.0)?;
        let ty = store.globals[global].ty;
        if !ty.mutable {
            return Err(Error::usage("the global is immutable"));
        }
        let value = val.to_value(store, ty.content)?;
        store.globals[global].set(value);
        Ok(())
    }
}
