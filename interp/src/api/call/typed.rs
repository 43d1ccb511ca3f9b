//! Calls with Rust's types.

use alloc::format;
use core::marker::PhantomData;

use interp_parser::{FuncType, Printable, ValType};

use super::Call;
use super::resumable::run_until_pause;
use crate::api::context::raw;
use crate::api::{AsContext, AsContextMut, Error, Func, Progress, Result, Store, WasmTyList};
use crate::engine::shared::Next;
use crate::store::RawStore;
use crate::values::{FuncAddr, Value, ValueStack};

/// A [`Func`] whose type has been checked.
#[derive(Clone, Copy, Debug)]
pub struct TypedFunc<Params, Results> {
    func: Func,
    /// Whether a parameter is a narrower reference than Rust's type for it says.
    checks_params: bool,
    types: PhantomData<fn(Params) -> Results>,
}

impl Func {
    /// Checks that the function takes `Params` and returns `Results`. The Rust type for a kind of
    /// reference stands for every type of that kind; a call checks its arguments against the rest.
    pub fn typed<Params: WasmTyList, Results: WasmTyList>(
        &self,
        store: impl AsContext,
    ) -> Result<TypedFunc<Params, Results>> {
        let (found, expected) =
            (self.ty(&store)?, FuncType::new(Params::types(), Results::types()));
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
    /// Calls the function.
    pub fn call(&self, mut store: impl AsContextMut, params: Params) -> Result<Results> {
        let (mut call, func) = self.begin(store.as_context_mut().0, params)?;
        call.run(func)?;
        let (store, values) = call.store_and_values();
        Ok(Results::read(store, &values.0))
    }

    /// Like [`TypedFunc::call`], but pauses where that would fail for a reason that can pass.
    pub fn call_resumable(
        &self,
        mut store: impl AsContextMut,
        params: Params,
    ) -> Result<Progress<Results>> {
        let (call, func) = self.begin(store.as_context_mut().0, params)?;
        run_until_pause(
            call,
            Next::Call(func),
            (func, |store, values, _| Results::read(store, &values.0)),
        )
    }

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
