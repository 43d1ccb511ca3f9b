//! Host functions: how a store keeps the embedder's closures, and how it calls them.
//!
//! A *host function* is a Rust closure that WebAssembly code, the *guest*, can import and call. The
//! guest cannot tell it from its own functions: both have an address in the store. But a closure's
//! type depends on the data `T` that the *embedder*, the program around the guest, keeps in the
//! store, and the engines are not generic. So the store's record of a host function holds only an
//! index into the *host function table*, `Store::host_funcs`, and the closure lives there.
//!
//! ```text
//! the embedder's closure
//!   -> HostFunc     wrapped to a common signature, by `untyped` here or by `marshal.rs`
//!   -> HostEntry    added to one store, by `HostFunc::alloc`
//!   -> called       by `Store::call_host`, when the engine asks for it
//! ```
//!
//! Arguments and results pass through the value stack of the innermost *fiber*, the call from the
//! host in which the guest is running.

use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::FuncType;

use super::untyped::{push_vals, read_vals};
use crate::api::{Caller, Func, Result, Store, Val};
use crate::store::{FuncBody, FuncInst, LeafFunc};
use crate::values::{FuncAddr, InstanceAddr, TypeAddr, Value};

/// A host function with the signature that all of them share. It is given its own address, and
/// replaces its arguments on the innermost fiber's stack with its results. If the embedder's
/// closure fails, the arguments stay, so that a paused call can try again.
type HostCode<T> = Arc<dyn Fn(Caller<'_, T>, FuncAddr) -> Result<()> + Send + Sync>;

/// An entry of a store's host function table.
pub(crate) struct HostEntry<T> {
    code: HostCode<T>,
    /// A second reference to `code`. The code is given the whole store mutably, so it cannot be
    /// borrowed from the store while it runs, and cloning the `Arc` each time takes a tenth of a
    /// call. So each call takes this clone, and puts it back for the next. A call that finds it
    /// taken, as a nested call of the same function does, makes a clone of its own.
    cached_clone: Option<HostCode<T>>,
}

impl<T> Store<T> {
    /// Calls the entry at `index` of the host function table. `func` is the function's address, and
    /// `instance` is the instance that calls it, if any.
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

    /// Adds a host function of the type `ty` to the store and to its host function table.
    pub(crate) fn alloc_func(
        &mut self,
        ty: TypeAddr,
        code: HostCode<T>,
        leaf: Option<LeafFunc>,
    ) -> Result<Func> {
        let body = FuncBody::Host(self.host_funcs.len() as u32);
        let addr = self.raw.funcs.alloc(FuncInst { ty, body })?;
        self.host_funcs.push(HostEntry { code, cached_clone: None });
        // The fast engine finds a leaf by the same index, so the two lists must grow together.
        self.raw.leaf_funcs.push(leaf);
        Ok(Func(self.raw.id.handle(addr)))
    }

    /// Adds the entry at `index` of another store's host function table to this store, in which its
    /// type is `ty`. The two stores share the closure.
    #[cfg(feature = "std")]
    pub(crate) fn copy_host_func(&mut self, from: &Self, index: u32, ty: TypeAddr) -> Result<Func> {
        let index = index as usize;
        self.alloc_func(ty, from.host_funcs[index].code.clone(), from.raw.leaf_funcs[index].clone())
    }
}

/// A host function that belongs to no store yet. A linker keeps these, and adds one to a store each
/// time that a module imports it.
pub(crate) struct HostFunc<T> {
    pub(crate) ty: FuncType,
    pub(crate) code: HostCode<T>,
    /// A second form of the function, if it is a *leaf*: it needs no store, cannot fail, and takes
    /// and returns only numbers. The fast engine can call that form directly.
    pub(crate) leaf: Option<LeafFunc>,
}

impl<T: 'static> HostFunc<T> {
    /// Wraps a closure that takes its arguments as [`Val`]s, and writes its results over a slice of
    /// zeros and nulls.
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

    /// Adds the function to `store`, and registers its type there.
    pub(crate) fn alloc(&self, store: &mut Store<T>) -> Result<Func> {
        let ty = store.raw.types.intern_func(&self.ty)?;
        self.alloc_with_type(store, ty)
    }

    /// Adds the function to `store`, in which its type is registered already as `ty`.
    pub(crate) fn alloc_with_type(&self, store: &mut Store<T>, ty: TypeAddr) -> Result<Func> {
        store.alloc_func(ty, self.code.clone(), self.leaf.clone())
    }
}
