//! Calls whose arguments and results are Rust's own types.
//!
//! [`Func::typed`] compares the function's type with the Rust types once, so that a call through
//! the [`TypedFunc`] need not. Such a call starts a [`Call`], which has a stack of values, pushes
//! the arguments there, runs, and reads the results back. (A WebAssembly function may have several
//! results.) The methods `types`, `push` and `read` that it uses for this come with
//! [`WasmTyList`], and are implemented in `marshal.rs`.
//!
//! A [`RawStore`] is the part of a store that holds the WebAssembly state, and [`raw`] borrows it.

use alloc::format;
use core::marker::PhantomData;

use interp_parser::{FuncType, Printable, ValType};

use super::Call;
use super::resumable::{ResultReader, run_until_pause};
use crate::api::context::raw;
use crate::api::{AsContext, AsContextMut, Error, Func, Progress, Result, Store, WasmTyList};
use crate::engine::shared::Next;
use crate::store::RawStore;
use crate::values::{FuncAddr, Value, ValueStack};

/// A [`Func`] whose type has been checked, and that is called with Rust's own types.
///
/// `Params` and `Results` are each a [`WasmTyList`]: `()`, a single type, or a tuple.
/// [`Func::typed`] and [`Instance::get_typed_func`](crate::Instance::get_typed_func) make one.
///
/// ```
/// use interp::{Engine, Linker, Module, Store, TypedFunc};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (func (export "divide") (param i32 i32) (result i32 i32)
///         (i32.div_u (local.get 0) (local.get 1))
///         (i32.rem_u (local.get 0) (local.get 1))))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
///
/// let divide: TypedFunc<(u32, u32), (u32, u32)> = instance.get_typed_func(&store, "divide")?;
/// assert_eq!(divide.call(&mut store, (17, 5))?, (3, 2));
/// assert!(instance.get_typed_func::<f64, f64>(&store, "divide").is_err());
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct TypedFunc<Params, Results> {
    func: Func,
    /// Whether each call must check its arguments, because a parameter has a narrower reference
    /// type than its Rust type can express.
    checks_params: bool,
    types: PhantomData<fn(Params) -> Results>,
}

impl Func {
    /// Checks that the function takes `Params` and returns `Results`, and returns a handle that is
    /// called with those types. Fails if the types differ, or the function belongs to another
    /// store.
    ///
    /// The Rust type of a reference stands for all reference types of its kind. For example,
    /// `Option<AnyRef>` also fits a parameter of type `(ref $point)`. Each call then checks that
    /// the argument really is a `$point`.
    pub fn typed<Params: WasmTyList, Results: WasmTyList>(
        &self,
        store: impl AsContext,
    ) -> Result<TypedFunc<Params, Results>> {
        let found = self.ty(&store)?;
        let expected = FuncType::new(Params::types(), Results::types());
        // The function's types need only be subtypes of those that the Rust types stand for. For a
        // parameter that is too lax, so `checks_params` makes up for it on each call.
        let types = &raw(&store).types.space;
        if !types.all_match(found.params(), expected.params())
            || !types.all_match(found.results(), expected.results())
        {
            let found = Printable(found);
            return Err(Error::usage(format!("expected {expected}, found {found}")));
        }
        Ok(TypedFunc {
            func: *self,
            checks_params: found.params() != expected.params(),
            types: PhantomData,
        })
    }
}

impl<Params: WasmTyList, Results: WasmTyList> TypedFunc<Params, Results> {
    /// Calls the function, and returns its results.
    ///
    /// Fails if the guest traps, an exception is not caught, or a host function fails. It also
    /// fails if the function or an argument belongs to another store, or if a reference does not
    /// have its parameter's type. The store stays usable.
    pub fn call(&self, mut store: impl AsContextMut, params: Params) -> Result<Results> {
        let (mut call, func) = self.begin(store.as_context_mut().0, params)?;
        call.run(func)?;
        let (store, values) = call.store_and_values();
        Ok(Results::read(store, &values.0))
    }

    /// Calls the function as [`TypedFunc::call`] does, but pauses instead of failing when fuel runs
    /// out, an interrupt comes, or a host function [suspends](Error::suspend) the call.
    /// [`Paused`](crate::Paused) has an example.
    pub fn call_resumable(
        &self,
        mut store: impl AsContextMut,
        params: Params,
    ) -> Result<Progress<Results>> {
        let (call, func) = self.begin(store.as_context_mut().0, params)?;
        let result_reader =
            ResultReader { func, read: |store, values, _| Results::read(store, &values.0) };
        run_until_pause(call, Next::Call(func), result_reader)
    }

    /// Starts a call and pushes its arguments. Returns the call and the function's address.
    #[inline]
    fn begin<'a, T>(
        &self,
        store: &'a mut Store<T>,
        params: Params,
    ) -> Result<(Call<'a, T>, FuncAddr)> {
        let func = store.raw.id.resolve(self.func.0)?;
        let mut call = Call::begin(store)?;
        let (store, values) = call.store_and_values();
        params.push(store, values)?;
        if self.checks_params {
            check_params(store, values, func)?;
        }
        Ok((call, func))
    }
}

/// Checks that each reference among the arguments in `values` has the type of its parameter.
fn check_params(store: &RawStore, values: &ValueStack, func: FuncAddr) -> Result<()> {
    for (index, argument) in values.0.iter().zip(store.func_type(func).params()).enumerate() {
        if let (&Value::Ref(reference), &ValType::Ref(ty)) = argument
            && !store.has_type(reference, ty)
        {
            return Err(Error::usage(format!("argument {index} is not a value of type {ty}")));
        }
    }
    Ok(())
}
