//! Calls that can be paused and resumed.
//!
//! A [`Call`] runs on a *fiber*, a call stack that lives on the heap, and proceeds in steps
//! ([`Next`]). A step's error is marked as a *suspension* if its reason may pass: the guest is out
//! of fuel, was interrupted, or called a host function that must wait. An ordinary call ends at
//! such an error. A resumable call instead leaves its fiber in the store, and gives the embedder a
//! [`Paused`] with the token for that fiber. Resuming tries the failed step again:
//!
//! ```text
//! call_resumable   Call(main), HostCall(read) suspends     -> Progress::Paused
//! resume           HostCall(read), Continue, Return        -> Progress::Finished
//! ```
//!
//! [`Paused::resume_with`] skips the host call instead, and pushes results in its place.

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

/// The outcome of starting or resuming a resumable call. [`Paused`] has an example.
#[derive(Debug)]
pub enum Progress<Results> {
    /// The call has returned these results.
    Finished(Results),
    /// The call has paused, and can be resumed.
    Paused(Paused<Results>),
}

/// A call that ran out of fuel, was interrupted, or was [suspended](Error::suspend) by a host
/// function.
///
/// The store can make other calls meanwhile. Dropping a `Paused` abandons the call. A pause cannot
/// cross a host function that called back into a guest: that function sees an ordinary error.
///
/// ```
/// use interp::{Config, Engine, Linker, Module, Progress, Store, Trap};
///
/// let engine = Engine::new(Config::new().consume_fuel(true));
/// let module = Module::new(&engine, r#"(module
///     (func (export "answer") (result i32) (i32.mul (i32.const 6) (i32.const 7))))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let answer = instance.get_typed_func::<(), i32>(&store, "answer")?;
///
/// // A new store has no fuel.
/// let Progress::Paused(paused) = answer.call_resumable(&mut store, ())? else { panic!() };
/// assert_eq!(paused.cause().trap(), Some(Trap::OutOfFuel));
/// store.set_fuel(3)?;
/// assert!(matches!(paused.resume(&mut store)?, Progress::Finished(42)));
/// # Ok::<(), interp::Error>(())
/// ```
pub struct Paused<Results> {
    cause: Error,
    /// Identifies the call's fiber, which the store keeps for as long as this token exists.
    token: PauseToken,
    /// The host function that the guest waits for, if the call paused at one.
    host_func: Option<FuncAddr>,
    result_reader: ResultReader<Results>,
}

/// How to get the results of a call once it has returned.
pub(super) struct ResultReader<Results> {
    /// The function that was called.
    pub(super) func: FuncAddr,
    /// Reads the results of `func` from the fiber's stack. Typed and untyped calls differ only in
    /// this.
    pub(super) read: fn(&mut RawStore, &ValueStack, FuncAddr) -> Results,
}

impl Func {
    /// Calls the function as [`Func::call`] does, but pauses instead of failing when fuel runs out,
    /// an interrupt comes, or a host function [suspends](Error::suspend) the call. [`Paused`] has
    /// an example.
    pub fn call_resumable(
        &self,
        mut store: impl AsContextMut,
        params: &[Val],
    ) -> Result<Progress<Vec<Val>>> {
        let (call, func) = self.begin(store.as_context_mut().0, params)?;
        let result_reader = ResultReader {
            func,
            read: |store, values, func| read_vals(store, values, func, FuncType::results),
        };
        run_until_pause(call, Next::Call(func), result_reader)
    }
}

/// Runs `call`, starting with the step `next`, until it returns, pauses or fails.
pub(super) fn run_until_pause<T, Results>(
    mut call: Call<'_, T>,
    next: Next,
    result_reader: ResultReader<Results>,
) -> Result<Progress<Results>> {
    match call.advance(next) {
        Ok(()) => {
            let ResultReader { func, read } = result_reader;
            let (store, values) = call.store_and_values();
            Ok(Progress::Finished(read(store, values, func)))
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
    pub fn resume(self, mut store: impl AsContextMut) -> Result<Progress<Results>> {
        let (call, next) = Call::resume(store.as_context_mut().0, &self.token)?;
        run_until_pause(call, next, self.result_reader)
    }

    /// Resumes the call as if the host function that suspended it had returned `results`.
    ///
    /// Fails as [`Paused::resume`] does. It also fails, and abandons the call, if the guest is not
    /// waiting for a host function, or if `results` do not match that function's type.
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
        // The host function's arguments were left on the stack for a retry.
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
