//! Calls from the host into a component: [`Func`] with [`Val`]s, [`TypedFunc`] with Rust's types,
//! and [`Paused`] for a call that can be resumed.
//!
//! Each converts the arguments to one `abi::Value`, lets the loop in `call/` run, and converts the
//! results. The component's `post-return` has run by then, so the embedder has nothing to free.

use alloc::format;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use interp_parser::Printable;

use super::typed::Signature;
use super::{ComponentNamedList, Instance, Lift, Lower, Val};
use crate::api::{AsContext, AsContextMut, Error, Result, Store};
use crate::component::abi::Value;
use crate::component::abi::value::Allowance;
use crate::component::call::{Entry, Outcome, PausedRun, Run};
use crate::component::store::Components;
use crate::component::store::items::Item;
use crate::component::types::{ComponentFunc, ComponentItem, Type};

/// A function that a component instance exports. [`Instance::get_func`] returns one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Func {
    pub(super) instance: Instance,
    /// The position in the component's list of all exports.
    pub(super) export: usize,
}

impl Func {
    /// Returns the function's type. Fails if the function belongs to another store.
    pub fn ty(&self, store: impl AsContext) -> Result<ComponentFunc> {
        let store = store.as_context().0;
        let Entry { root, ty, .. } = self.entry(store)?;
        let resource_types = &Components::of_ref(store).instances[root].resource_types;
        Ok(ty.map_resources(&|placeholder| resource_types.resolve(placeholder)))
    }

    /// Checks that tuples of Rust types stand for the function's parameters and results, so that
    /// calls need not check. [`ComponentType`](super::ComponentType) lists the types.
    pub fn typed<Params, Results>(
        &self,
        store: impl AsContext,
    ) -> Result<TypedFunc<Params, Results>>
    where
        Params: ComponentNamedList + Lower,
        Results: ComponentNamedList + Lift,
    {
        let ty = self.ty(store)?;
        Signature::of::<Params, Results>().check(&ty).map_err(|rust| {
            Error::usage(format!("type mismatch: cannot call {} as {rust}", Printable(&ty)))
        })?;
        Ok(TypedFunc { func: *self, types: PhantomData })
    }

    /// Calls the function with `params`, and overwrites `results` with its result, if it has one.
    ///
    /// Fails without an effect if the function belongs to another store, if `params` do not match
    /// its parameters, or if `results` has the wrong length. It also fails if the guest traps or a
    /// host function fails, and the [`Instance`] then refuses further calls.
    ///
    /// Each element of a list becomes a `Val` of its own, so a long list can be too large to return
    /// in this way, although the call has succeeded. [`TypedFunc`] needs far less memory.
    pub fn call<T: 'static>(
        &self,
        mut store: impl AsContextMut<Data = T>,
        params: &[Val],
        results: &mut [Val],
    ) -> Result<()> {
        let store = store.as_context_mut().0;
        let (entry, args, reader) = self.prepare(store, params)?;
        if results.len() != entry.ty.results().len() {
            let ty = Printable(&entry.ty);
            return Err(Error::usage(format!("cannot call {ty} with {} results", results.len())));
        }
        let value = Run::new(store, entry, args)?.finish()?;
        results.swap_with_slice(&mut reader.read(store, value)?);
        Ok(())
    }

    /// Calls the function as [`Func::call`] does, but pauses instead of failing when fuel runs out,
    /// an interrupt comes, or a host function [suspends](Error::suspend) the call.
    pub fn call_resumable<T: 'static>(
        &self,
        mut store: impl AsContextMut<Data = T>,
        params: &[Val],
    ) -> Result<Progress<Vec<Val>>> {
        let store = store.as_context_mut().0;
        let (entry, args, reader) = self.prepare(store, params)?;
        let outcome = Run::new(store, entry, args)?.finish_or_pause()?;
        reader.progress(store, outcome)
    }

    /// Checks and converts the arguments of a call.
    fn prepare<T>(
        &self,
        store: &Store<T>,
        params: &[Val],
    ) -> Result<(Entry, Value, ResultReader<Vec<Val>>)> {
        let entry = self.entry(store)?;
        if params.len() != entry.ty.params().len() {
            let ty = Printable(&entry.ty);
            return Err(Error::usage(format!("cannot call {ty} with {} arguments", params.len())));
        }
        let args = Val::to_fields(params, &entry.ty.params)?;
        let convert = |value, ty: &Type, allowance| Val::from_fields(&value, ty, allowance);
        let reader = ResultReader { ty: entry.ty.results.clone(), convert };
        Ok((entry, args, reader))
    }

    fn entry<T>(&self, store: &Store<T>) -> Result<Entry> {
        let (component, items) = self.instance.exports(store)?;
        let export = &component.0.all_exports[self.export];
        let (Some(Item::Func(callee)), ComponentItem::ComponentFunc(ty)) =
            (&items[self.export], &export.ty)
        else {
            unreachable!("the export was looked up as a function")
        };
        let root = store.raw.id.resolve(self.instance.0)?;
        Ok(Entry { root, callee: callee.clone(), name: export.name.clone(), ty: ty.clone() })
    }
}

/// A [`Func`] whose parameters and results are tuples of Rust types. [`Func::typed`] and
/// [`Instance::get_typed_func`] return one.
pub struct TypedFunc<Params, Results> {
    func: Func,
    /// The type is covariant in `Params`, so that a function which was looked up with a
    /// `&'static str` can be kept, and called with any `&str`.
    types: PhantomData<fn() -> (Params, Results)>,
}

impl<Params, Results> TypedFunc<Params, Results>
where
    Params: ComponentNamedList + Lower,
    Results: ComponentNamedList + Lift,
{
    /// The function without its Rust types.
    pub fn func(&self) -> &Func {
        &self.func
    }

    /// Calls the function. Fails as [`Func::call`] does.
    pub fn call<T: 'static>(
        &self,
        mut store: impl AsContextMut<Data = T>,
        params: Params,
    ) -> Result<Results> {
        let store = store.as_context_mut().0;
        let entry = self.func.entry(store)?;
        Run::new(store, entry, params.lower())?.finish().map(Results::lift)
    }

    /// Calls the function so that it can pause, as [`Func::call_resumable`] does.
    pub fn call_resumable<T: 'static>(
        &self,
        mut store: impl AsContextMut<Data = T>,
        params: Params,
    ) -> Result<Progress<Results>> {
        let store = store.as_context_mut().0;
        let entry = self.func.entry(store)?;
        let convert = |value, _: &Type, _| Ok(Results::lift(value));
        let reader = ResultReader { ty: entry.ty.results.clone(), convert };
        let outcome = Run::new(store, entry, params.lower())?.finish_or_pause()?;
        reader.progress(store, outcome)
    }
}

impl<Params, Results> Clone for TypedFunc<Params, Results> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Params, Results> Copy for TypedFunc<Params, Results> {}

impl<Params, Results> fmt::Debug for TypedFunc<Params, Results> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TypedFunc").field(&self.func).finish()
    }
}

/// The outcome of starting or resuming a resumable call of a component.
#[derive(Debug)]
pub enum Progress<Results> {
    /// The call has returned these results.
    Finished(Results),
    /// The call has paused, and can be resumed.
    Paused(Paused<Results>),
}

/// A call of a component that ran out of fuel, was interrupted, or was [suspended](Error::suspend)
/// by a host function. It may stand anywhere, however many components the call has passed through.
///
/// The store can call other instances meanwhile, but this one refuses until the call has ended.
/// Dropping a `Paused` abandons the call, and the instance then refuses for good.
pub struct Paused<Results> {
    cause: Error,
    run: PausedRun,
    reader: ResultReader<Results>,
}

impl<Results> Paused<Results> {
    /// The reason for the pause: a trap, or the error of a host function. Its backtrace says where
    /// the guest is.
    pub fn cause(&self) -> &Error {
        &self.cause
    }

    /// Abandons the call, and returns the reason for the pause.
    pub fn into_cause(self) -> Error {
        self.cause
    }

    /// Resumes the call. A host function that suspended it is called again, with the same
    /// arguments.
    ///
    /// Fails if the call was paused in another store, or if it goes on and then fails.
    pub fn resume<T: 'static>(
        self,
        mut store: impl AsContextMut<Data = T>,
    ) -> Result<Progress<Results>> {
        let store = store.as_context_mut().0;
        let outcome = Run::resume(store, self.run)?.finish_or_pause()?;
        self.reader.progress(store, outcome)
    }
}

impl<Results> fmt::Debug for Paused<Results> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Paused").field("cause", &self.cause).finish_non_exhaustive()
    }
}

/// How to convert the results of a call. Typed and untyped calls differ only in this.
struct ResultReader<Results> {
    ty: Type,
    convert: fn(Value, &Type, Allowance) -> Result<Results>,
}

impl<Results> ResultReader<Results> {
    fn read<T>(&self, store: &Store<T>, results: Value) -> Result<Results> {
        (self.convert)(results, &self.ty, Allowance::new(&store.raw.account))
    }

    fn progress<T>(self, store: &Store<T>, outcome: Outcome) -> Result<Progress<Results>> {
        Ok(match outcome {
            Outcome::Finished(results) => Progress::Finished(self.read(store, results)?),
            Outcome::Paused(cause, run) => Progress::Paused(Paused { cause, run, reader: self }),
        })
    }
}
