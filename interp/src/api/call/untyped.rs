//! Calls with [`Val`]s.

use alloc::format;
use alloc::vec::Vec;

use interp_parser::{FuncType, Printable, ValType};

use super::Call;
use crate::api::{AsContextMut, Error, Func, Result, Store, Val};
use crate::store::RawStore;
use crate::values::{FuncAddr, ValueStack};

impl Func {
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

/// Chooses the parameters or the results of a function.
type ParamsOrResults = fn(&FuncType) -> &[ValType];

/// Checks `vals` against one side of the type of `func`, and pushes them onto `values`.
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

/// Reads one side of the type of `func` from the top of `values`.
pub(super) fn read_vals(
    store: &mut RawStore,
    values: &ValueStack,
    func: FuncAddr,
    types_of: ParamsOrResults,
) -> Vec<Val> {
    let base = values.0.len() - types_of(store.func_type(func)).len();
    let top = values.0[base..].iter().enumerate();
    top.map(|(index, &value)| Val::from_value(store, types_of(store.func_type(func))[index], value))
        .collect()
}
