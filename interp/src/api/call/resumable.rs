//! Calls that can be paused and resumed.

use alloc::format;
use alloc::vec::Vec;
use core::fmt;

use interp_parser::{FuncType, Printable};

use super::Call;
use super::untyped::{push, read};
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
    host: Option<FuncAddr>,
    finish: Finish<Results>,
}

/// The function that was called, and how to read its results.
pub(super) type Finish<Results> = (FuncAddr, fn(&mut RawStore, &ValueStack, FuncAddr) -> Results);

impl Func {
    /// Like [`Func::call`], but pauses where that would fail for a reason that can pass.
    pub fn call_resumable(
        &self,
        mut store: impl AsContextMut,
        params: &[Val],
    ) -> Result<Progress<Vec<Val>>> {
        let (call, func) = self.begin(store.as_context_mut().0, params)?;
        proceed(
            call,
            Next::Call(func),
            (func, |store, values, func| read(store, values, func, FuncType::results)),
        )
    }
}

pub(super) fn proceed<T, Results>(
    mut call: Call<'_, T>,
    next: Next,
    finish: Finish<Results>,
) -> Result<Progress<Results>> {
    match call.advance(next) {
        Ok(()) => {
            let ((func, read_results), (store, values)) = (finish, call.store_and_values());
            Ok(Progress::Finished(read_results(store, values, func)))
        }
        Err(error) if error.is_suspension() => {
            let (token, next) = call.pause();
            let host = if let Next::HostCall(func) = next { Some(func) } else { None };
            Ok(Progress::Paused(Paused { cause: error.into_ordinary(), token, host, finish }))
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
        proceed(call, next, self.finish)
    }

    /// Goes on as if the host function that suspended the call had returned `results`.
    pub fn resume_with(
        self,
        mut store: impl AsContextMut,
        results: &[Val],
    ) -> Result<Progress<Results>> {
        let (mut call, _) = Call::resume(store.as_context_mut().0, &self.token)?;
        let host =
            self.host.ok_or_else(|| Error::usage("the call does not wait for a host function"))?;
        let (store, values) = call.store_and_values();
        let ty = store.func_type(host);
        if results.len() != ty.results().len() {
            let ty = Printable(ty);
            return Err(Error::usage(format!("{ty} cannot return {} results", results.len())));
        }
        values.discard(ty.params().len());
        push(store, values, host, FuncType::results, results)?;
        proceed(call, Next::Continue, self.finish)
    }
}

impl<Results> fmt::Debug for Paused<Results> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Paused").field("cause", &self.cause).finish_non_exhaustive()
    }
}
