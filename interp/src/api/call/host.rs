//! The host function table.

use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::FuncType;

use super::untyped::{push_vals, read_vals};
use crate::api::{Caller, Func, Result, Store, Val};
use crate::store::{FuncBody, FuncInst, LeafFunc};
use crate::values::{FuncAddr, InstanceAddr, TypeAddr, Value};

/// Replaces its arguments on the innermost fiber with its results. If it fails, the arguments stay
/// for another try.
type HostCode<T> = Arc<dyn Fn(Caller<'_, T>, FuncAddr) -> Result<()> + Send + Sync>;

/// An entry of a store's host function table.
pub(crate) struct HostEntry<T> {
    code: HostCode<T>,
    /// The code cannot be borrowed from the store that it is given, and to count a reference takes
    /// a tenth of a call. So the last call leaves its reference here for the next.
    cached_clone: Option<HostCode<T>>,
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
        let HostEntry { code, cached_clone } = &mut self.host_funcs[index as usize];
        let code = cached_clone.take().unwrap_or_else(|| code.clone());
        let outcome = code(Caller { store: self, instance }, func);
        self.host_funcs[index as usize].cached_clone = Some(code);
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
        self.host_funcs.push(HostEntry { code, cached_clone: None });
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
                let params =
                    read_vals(&mut store.raw, store.fibers.values(), addr, FuncType::params);
                let default = |&ty| Val::from_value(&mut store.raw, ty, Value::default_of(ty));
                let mut results: Vec<Val> = ty.results().iter().map(default).collect();
                func(Caller { store, instance }, &params, &mut results)?;
                store.fibers.values().discard(params.len());
                push_vals(&store.raw, store.fibers.values(), addr, FuncType::results, &results)
            }),
        }
    }

    pub(crate) fn alloc(&self, store: &mut Store<T>) -> Result<Func> {
        let ty = store.raw.types.intern_func(&self.ty)?;
        self.alloc_with_type(store, ty)
    }

    /// The same, given the address of its type.
    pub(crate) fn alloc_with_type(&self, store: &mut Store<T>, ty: TypeAddr) -> Result<Func> {
        store.alloc_func(ty, self.code.clone(), self.leaf.clone())
    }
}
