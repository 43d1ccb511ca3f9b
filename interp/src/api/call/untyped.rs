//! Calls whose arguments and results are [`Val`]s, and whose types are checked on each call.
//!
//! [`Func::call`] starts a [`Call`], which has a stack of the engines' internal [`Value`]s. It
//! checks each argument and pushes it there, runs the call, and converts the results that are left
//! on the stack. A WebAssembly function may have any number of results.
//!
//! [`push_vals`] and [`read_vals`] also serve host functions, for which the values travel the other
//! way: arguments are read, and results are pushed.

use alloc::format;
use alloc::vec::Vec;

use interp_parser::{FuncType, Printable, ValType};

use super::Call;
use crate::api::{AsContextMut, Error, Func, Result, Store, Val};
use crate::store::RawStore;
use crate::values::{FuncAddr, Value, ValueStack};

impl Func {
    /// Calls the function with `params`, and overwrites `results` with its results.
    ///
    /// Fails if the function belongs to another store, if `params` do not match its parameters, or
    /// if the length of `results` is not its number of results. It also fails if the guest traps,
    /// an exception is not caught, or a host function fails. The store stays usable.
    pub fn call(
        &self,
        mut store: impl AsContextMut,
        params: &[Val],
        results: &mut [Val],
    ) -> Result<()> {
        let (mut call, func) = self.begin(store.as_context_mut().0, params)?;
        let (store, _) = call.store_and_values();
        let ty = store.func_type(func);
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

    /// Starts a call and pushes its arguments. Returns the call and the function's address.
    pub(super) fn begin<'a, T>(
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
        push_vals(store, values, func, FuncType::params, params)?;
        Ok((call, func))
    }
}

/// Either [`FuncType::params`] or [`FuncType::results`].
type ParamsOrResults = fn(&FuncType) -> &[ValType];

/// Checks `vals` against the parameters or the results of `func`, and pushes them onto `values`.
/// The caller has checked their number.
pub(super) fn push_vals(
    store: &RawStore,
    values: &mut ValueStack,
    func: FuncAddr,
    types_of: ParamsOrResults,
    vals: &[Val],
) -> Result<()> {
    for (val, &ty) in vals.iter().zip(types_of(store.func_type(func))) {
        values.0.push(val.to_value(store, ty)?);
    }
    Ok(())
}

/// Reads the arguments or the results of `func` from the top of `values`, and leaves them there.
pub(super) fn read_vals(
    store: &mut RawStore,
    values: &ValueStack,
    func: FuncAddr,
    types_of: ParamsOrResults,
) -> Vec<Val> {
    let base = values.0.len() - types_of(store.func_type(func)).len();
    let convert = |(index, &value): (usize, &Value)| {
        // The type is looked up each time, because the conversion borrows the store mutably.
        let ty = types_of(store.func_type(func))[index];
        Val::from_value(store, ty, value)
    };
    values.0[base..].iter().enumerate().map(convert).collect()
}
