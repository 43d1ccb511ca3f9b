//! Functions, called with and defined over [`Val`]s.

use interp_parser::FuncType;

use crate::api::call::HostFunc;
use crate::api::context::raw;
use crate::api::{AsContext, AsContextMut, Caller, IntoFunc, Result, Val};
use crate::store::Handle;
use crate::values::FuncAddr;

/// A function of a guest or of the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Func(pub(crate) Handle<FuncAddr>);

impl Func {
    /// A host function whose type is known only at run time. `func` gets the arguments, and
    /// overwrites the results.
    pub fn new<T: 'static>(
        mut store: impl AsContextMut<Data = T>,
        ty: FuncType,
        func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
    ) -> Result<Self> {
        HostFunc::untyped(ty, func).alloc(store.as_context_mut().0)
    }

    /// A host function with the type of a closure, which may take a [`Caller`] first.
    pub fn wrap<T: 'static, Params, Results>(
        mut store: impl AsContextMut<Data = T>,
        func: impl IntoFunc<T, Params, Results>,
    ) -> Result<Self> {
        func.into_host_func().alloc(store.as_context_mut().0)
    }

    /// The function's type. A defined type in it has the index that the store gives it.
    pub fn ty(&self, store: impl AsContext) -> Result<FuncType> {
        let store = raw(&store);
        Ok(store.func_type(store.id.resolve(self.0)?).clone())
    }
}
