//! Functions, called with and defined over [`Val`]s.

use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{FuncType, Printable, ValType};

use crate::api::call::Call;
use crate::api::store::raw;
use crate::api::{AsContext, AsContextMut, Caller, Error, IntoFunc, Result, Store, Val};
use crate::store::{FuncBody, FuncInst, Handle, LeafFunc, RawStore};
use crate::values::{FuncAddr, InstanceAddr, TypeAddr, Value, ValueStack};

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
        let (mut call, func) = self.begin(store.as_context_mut().0, params)?;
        let ty = call.store_and_values().0.func_type(func);
        if results.len() != ty.results().len() {
            let ty = Printable(ty);
            return Err(Error::usage(format!("cannot call {ty} with {} results", results.len())));
        }
        call.run(func)?;
        let (store, values) = call.store_and_values();
        for (index, result) in results.iter_mut().enumerate() {
            let ty = store.func_type(func).results()[index];
            *result = Val::from_value(store, ty, values.0[index]);
        }
        Ok(())
    }

    pub(crate) fn begin<'a, T>(
        &self,
        store: &'a mut Store<T>,
        params: &[Val],
    ) -> Result<(Call<'a, T>, FuncAddr)> {
        let func = store.raw.id.resolve(self.0)?;
        let ty = store.raw.func_type(func);
        if params.len() != ty.params().len() {
            let ty = Printable(ty);
            return Err(Error::usage(format!("cannot call {ty} with {} arguments", params.len())));
        }
        let mut call = Call::begin(store)?;
        let (store, values) = call.store_and_values();
        push(store, values, func, FuncType::params, params)?;
        Ok((call, func))
    }
}

/// Chooses the parameters or the results of a function.
type Side = fn(&FuncType) -> &[ValType];

/// Checks `vals` against one side of the type of `func`, and pushes them onto `values`.
pub(crate) fn push(
    store: &RawStore,
    values: &mut ValueStack,
    func: FuncAddr,
    side: Side,
    vals: &[Val],
) -> Result<()> {
    for (val, &ty) in vals.iter().zip(side(store.func_type(func))) {
        values.0.push(val.to_value(store, ty)?);
    }
    Ok(())
}

/// Reads one side of the type of `func` from the top of `values`.
pub(crate) fn read(
    store: &mut RawStore,
    values: &ValueStack,
    func: FuncAddr,
    side: Side,
) -> Vec<Val> {
    let base = values.0.len() - side(store.func_type(func)).len();
    let top = values.0[base..].iter().enumerate();
    top.map(|(index, &value)| Val::from_value(store, side(store.func_type(func))[index], value))
        .collect()
}

/// Replaces its arguments on the innermost fiber with its results. If it fails, the arguments stay
/// for another try.
type HostCode<T> = Arc<dyn Fn(Caller<'_, T>, FuncAddr) -> Result<()> + Send + Sync>;

/// An entry of a store's host function table.
pub(crate) struct HostSlot<T> {
    code: HostCode<T>,
    /// The code cannot be borrowed from the store that it is given, and to count a reference takes
    /// a tenth of a call. So the last call leaves its reference here for the next.
    spare: Option<HostCode<T>>,
}

impl<T> Store<T> {
    /// Calls the entry at `index` of the host function table, whose address is `func`.
    #[inline(always)]
    pub(crate) fn call_host(
        &mut self,
        index: u32,
        func: FuncAddr,
        instance: Option<InstanceAddr>,
    ) -> Result<()> {
        let HostSlot { code, spare } = &mut self.host_funcs[index as usize];
        let code = spare.take().unwrap_or_else(|| code.clone());
        let outcome = code(Caller { store: self, instance }, func);
        self.host_funcs[index as usize].spare = Some(code);
        outcome
    }

    pub(crate) fn alloc_func(
        &mut self,
        ty: TypeAddr,
        code: HostCode<T>,
        leaf: Option<LeafFunc>,
    ) -> Result<Func> {
        let body = FuncBody::Host(self.host_funcs.len() as u32);
        let addr = self.raw.funcs.alloc(FuncInst { ty, body })?;
        self.host_funcs.push(HostSlot { code, spare: None });
        self.raw.leaf_funcs.push(leaf);
        Ok(Func(self.raw.id.handle(addr)))
    }
}

/// A host function that belongs to no store yet.
pub(crate) struct HostFunc<T> {
    pub(crate) ty: FuncType,
    pub(crate) code: HostCode<T>,
    pub(crate) leaf: Option<LeafFunc>,
}

impl<T: 'static> HostFunc<T> {
    pub(crate) fn untyped(
        ty: FuncType,
        func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            ty: ty.clone(),
            leaf: None,
            code: Arc::new(move |Caller { store, instance }, addr| {
                let params = read(&mut store.raw, store.fibers.values(), addr, FuncType::params);
                let default = |&ty| Val::from_value(&mut store.raw, ty, Value::default_of(ty));
                let mut results: Vec<Val> = ty.results().iter().map(default).collect();
                func(Caller { store, instance }, &params, &mut results)?;
                store.fibers.values().discard(params.len());
                push(&store.raw, store.fibers.values(), addr, FuncType::results, &results)
            }),
        }
    }

    pub(crate) fn alloc(&self, store: &mut Store<T>) -> Result<Func> {
        let ty = store.raw.types.intern_func(&self.ty)?;
        self.alloc_as(store, ty)
    }

    /// The same, given the address of its type.
    pub(crate) fn alloc_as(&self, store: &mut Store<T>, ty: TypeAddr) -> Result<Func> {
        store.alloc_func(ty, self.code.clone(), self.leaf.clone())
    }
}
