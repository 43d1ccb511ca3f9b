//! [`Func`], the handle to a function, and the two ways to make one from a Rust closure.
//!
//! A [`Handle`] is an address in a store, together with that store's identity. The methods that
//! call a function are in `api/call`, and so is [`HostFunc`], which wraps a closure for the store.
//!
//! A *defined type* is a struct, array or function type, which other types refer to by an index. A
//! module and a store each number these in their own way.

use interp_parser::FuncType;

use crate::api::call::HostFunc;
use crate::api::context::raw;
use crate::api::{AsContext, AsContextMut, Caller, IntoFunc, Result, Val};
use crate::store::Handle;
use crate::values::FuncAddr;

/// A handle to a function in a store. The function belongs to a guest or to the host.
///
/// [`Func::call`] calls it with [`Val`]s. If its type is known at compile time, [`Func::typed`] is
/// more convenient.
///
/// ```
/// use interp::{Engine, Func, Store, Val};
///
/// let mut store = Store::new(&Engine::default(), ());
/// let add = Func::wrap(&mut store, |a: i32, b: i32| a + b)?;
/// assert_eq!(add.ty(&store)?.to_string(), "(func (param i32 i32) (result i32))");
///
/// let mut results = [Val::I32(0)];
/// add.call(&mut store, &[Val::I32(2), Val::I32(3)], &mut results)?;
/// assert_eq!(results, [Val::I32(5)]);
/// assert_eq!(add.typed::<(i32, i32), i32>(&store)?.call(&mut store, (4, 5))?, 9);
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Func(pub(crate) Handle<FuncAddr>);

impl Func {
    /// Makes a host function whose type is known only at run time.
    ///
    /// `func` is given the arguments, and a slice of zeros and nulls to overwrite with its results.
    /// A result of the wrong type makes the call fail.
    ///
    /// Fails if `ty` names a defined type that the store does not have, or if the store is full.
    pub fn new<T: 'static>(
        mut store: impl AsContextMut<Data = T>,
        ty: FuncType,
        func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
    ) -> Result<Self> {
        HostFunc::untyped(ty, func).alloc(store.as_context_mut().0)
    }

    /// Makes a host function from a closure, whose signature gives the function's type. The closure
    /// may take a [`Caller`] first, and may return a `Result`; see [`IntoFunc`].
    ///
    /// Fails only if the store is full.
    pub fn wrap<T: 'static, Params, Results>(
        mut store: impl AsContextMut<Data = T>,
        func: impl IntoFunc<T, Params, Results>,
    ) -> Result<Self> {
        func.into_host_func().alloc(store.as_context_mut().0)
    }

    /// Returns the function's type. If it refers to a defined type, such as that of a struct, it
    /// uses the store's index and not the module's. Fails if the function belongs to another store.
    pub fn ty(&self, store: impl AsContext) -> Result<FuncType> {
        let store = raw(&store);
        Ok(store.func_type(store.id.resolve(self.0)?).clone())
    }
}
