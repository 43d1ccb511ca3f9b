//! Functions, called with and defined over [`Val`]s.

use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{FuncType, ValType};

use super::context::raw;
use super::{AsContext, AsContextMut, Caller, IntoFunc, Store, Val};
use crate::error::{Error, Result};
use crate::store::{FuncAddr, FuncBody, FuncInst, Handle, RawStore, TypeAddr};
use crate::thread::Call;
use crate::value::Value;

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
        func.into_host().alloc(store.as_context_mut().0)
    }

    /// The function's type. A defined type in it has the index that the store gives it.
    pub fn ty(&self, store: impl AsContext) -> Result<FuncType> {
        let store = raw(&store);
        Ok(store.func_type(store.id.resolve(self.0)?).clone())
    }

    /// Calls the function. `results` must have a place for each result.
    pub fn call(
        &self,
        mut store: impl AsContextMut,
        params: &[Val],
        results: &mut [Val],
    ) -> Result<()> {
        let (ty, store) = (self.ty(&store)?, store.as_context_mut().0);
        let (given, places) = (params.len(), results.len());
        if (given, places) != (ty.params().len(), ty.results().len()) {
            return Err(Error::usage(format!(
                "cannot call {ty} with {given} arguments and {places} results"
            )));
        }
        let func = store.raw.id.resolve(self.0)?;
        let mut call = Call::begin(store)?;
        push(call.raw(), ty.params(), params)?;
        call.run(func)?;
        results.clone_from_slice(&pop(call.raw(), ty.results()));
        Ok(())
    }
}

fn push(store: &mut RawStore, types: &[ValType], vals: &[Val]) -> Result<()> {
    for (val, &ty) in vals.iter().zip(types) {
        let value = val.to_value(store, ty)?;
        store.threads.values().0.push(value);
    }
    Ok(())
}

fn pop(store: &mut RawStore, types: &[ValType]) -> Vec<Val> {
    let mut vals: Vec<Val> = types.iter().rev().map(|&ty| Val::pop(store, ty)).collect();
    vals.reverse();
    vals
}

/// Pops its arguments from the innermost thread, and pushes its results.
pub(crate) type HostCode<T> = Arc<dyn Fn(Caller<'_, T>) -> Result<()> + Send + Sync>;

/// A host function that belongs to no store yet.
pub(crate) struct HostFunc<T> {
    pub(super) ty: FuncType,
    pub(super) code: HostCode<T>,
}

impl<T: 'static> HostFunc<T> {
    pub(crate) fn untyped(
        ty: FuncType,
        func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            ty: ty.clone(),
            code: Arc::new(move |Caller { store, instance }| {
                let params = pop(&mut store.raw, ty.params());
                let default = |&ty| Val::from_value(&mut store.raw, ty, Value::default_of(ty));
                let mut results: Vec<Val> = ty.results().iter().map(default).collect();
                func(Caller { store, instance }, &params, &mut results)?;
                push(&mut store.raw, ty.results(), &results)
            }),
        }
    }

    pub(crate) fn alloc(&self, store: &mut Store<T>) -> Result<Func> {
        let ty = store.raw.types.intern_func(&self.ty)?;
        store.alloc_func(ty, self.code.clone())
    }
}

impl<T> Store<T> {
    pub(crate) fn alloc_func(&mut self, ty: TypeAddr, code: HostCode<T>) -> Result<Func> {
        let body = FuncBody::Host(self.host_funcs.len() as u32);
        let addr = self.raw.funcs.alloc(FuncInst { ty, body })?;
        self.host_funcs.push(code);
        Ok(Func(self.raw.id.handle(addr)))
    }
}
