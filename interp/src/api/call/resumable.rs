//! Calls that can be paused and resumed.

use alloc::format;
use alloc::vec::Vec;
use core::fmt;

use interp_parser::{FuncType, Printable};

use super::Call;
use super::untyped::{push_vals, read_vals};
use crate::api::{AsContextMut, Error, Func, Result, Val};
use crate::engine::fiber::PauseToken;
use crate::engine::shared::Next;
use crate::store::RawStore;
use crate::values::{FuncAddr, ValueStack};

/// How far a resumable call has come.
#[derive(Debug)]
pub enum Progress<Results> {
    /// It has returned.
    Finished(Results),
    /// It can go on later.
    Paused(Paused<Results>),
}

/// A call that ran out of fuel, was interrupted, or was [suspended](Error::suspend) by a host function.
///
/// Its store can make other calls meanwhile. Dropping this abandons the call. A pause cannot cross a
/// host function that called back into a guest: to that function it is an ordinary error.
pub struct Paused<Results> {
    cause: Error,
    token: PauseToken,
    /// The host function that the guest waits for.
    host_func: Option<FuncAddr>,
    result_reader: ResultReader<Results>,
}

/// The function that was called, and how to read its results.
pub(super) type ResultReader<Results> =
    (FuncAddr, fn(&mut RawStore, &ValueStack, FuncAddr) -> Results);

impl Func {
    /// Like [`Func::call`], but pauses where that would fail for a reason that can pass.
    pub fn call_resumable(
        &self,
        mut store: impl AsContextMut,
        params: &[Val],
    ) -> Result<Progress<Vec<Val>>> {
        let (call, func) = self.begin(store.as_context_mut().0, params)?;
        run_until_pause(
            call,
            Next::Call(func),
            (func, |store, values, func| read_vals(store, values, func, FuncType::results)),
        )
    }
}

pub(super) fn run_until_pause<T, Results>(
    mut call: Call<'_, T>,
    next: Next,
    result_reader: ResultReader<Results>,
) -> Result<Progress<Results>> {
    match call.advance(next) {
        Ok(()) => {
            let ((func, read_results), (store, values)) = (result_reader, call.store_and_values());
            Ok(Progress::Finished(read_results(store, values, func)))
        }
        Err(error) if error.is_suspension() => {
            let (token, next) = call.pause();
            let host_func = if let Next::HostCall(func) = next { Some(func) } else { None };
            Ok(Progress::Paused(Paused {
                cause: error.without_suspension(),
                token,
                host_func,
                result_reader,
            }))
        }
        Err(error) => Err(error),
    }
}

impl<Results> Paused<Results> {
    /// Why it paused, and where: a trap, or the error of a host function.
    pub fn cause(&self) -> &Error {
        &self.cause
    }

    /// Gives the call up, and returns why it paused.
    pub fn into_cause(self) -> Error {
        self.cause
    }

    /// Goes on. A host function that suspended the call is called again, with the same arguments.
    pub fn resume(self, mut store: impl AsContextMut) -> Result<Progress<Results>> {
        let (call, next) = Call::resume(store.as_context_mut().0, &self.token)?;
        run_until_pause(call, next, self.result_reader)
    }

    /// Goes on as if the host function that suspended the call had returned `results`.
    pub fn resume_with(
        self,
        mut store: impl AsContextMut,
        results: &[Val],
    ) -> Result<Progress<Results>> {
        let (mut call, _) = Call::resume(store.as_context_mut().0, &self.token)?;
        let host_func = self
            .host_func
            .ok_or_else(|| Error::usage("the call does not wait for a host function"))?;
        let (store, values) = call.store_and_values();
        let ty = store.func_type(host_func);
        if results.len() != ty.results().len() {
            let ty = Printable(ty);
            return Err(Error::usage(format!("{ty} cannot return {} results", results.len())));
        }
        values.discard(ty.params().len());
        push_vals(store, values, host_func, FuncType::results, results)?;
        run_until_pause(call, Next::Continue, self.result_reader)
    }
}

impl<Results> fmt::Debug for Paused<Results> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Paused").field("cause", &self.cause).finish_non_exhaustive()
    }
}
