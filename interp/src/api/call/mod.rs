//! Calls from the host into a guest, and from the guest back out to host functions.
//!
//! The *guest* is the WebAssembly code. The *host*, or *embedder*, is the Rust program that runs
//! it, and a *host function* is a Rust closure that the guest imports.
//!
//! Every call that the embedder makes is a [`Call`]. It gets a *fiber*, a call stack of its own
//! (see `engine/fiber.rs`), and pushes the arguments there. [`Call::advance`] then alternates
//! between the engine and the host. A running engine has borrowed the store, which a host function
//! may need too. So the engine does not call such a function itself; it returns a [`Next`] that
//! asks for the call. For a guest that prints and then returns:
//!
//! ```text
//! Next::Call(main)          the engine runs `main` up to its call of `print`
//! Next::HostCall(print)     we call the embedder's closure
//! Next::Continue            the engine runs the rest of `main`
//! Next::Return              the results are on the fiber's stack
//! ```
//!
//! A step can fail for a reason that may pass: the guest has used up its *fuel*, the limit on its
//! work, or another thread has *interrupted* it. Its error is then marked as a *suspension*, and
//! the fiber remembers the step, so that a resumable call can try it again.
//!
//! - `untyped` calls a function with a slice of `Val`s, and `typed` with Rust's own types.
//! - `resumable` lets the embedder pause a call between two steps, and resume it.
//! - `host` has the table of host functions, which `Next::HostCall` leads to.
//! - `marshal` moves Rust's types to and from a fiber's stack, and makes host functions of
//!   closures.

mod host;
mod marshal;
mod resumable;
mod typed;
mod untyped;

pub(super) use host::{HostEntry, HostFunc};
pub use marshal::{IntoFunc, WasmRet, WasmTy, WasmTyList};
pub use resumable::{Paused, Progress};
pub use typed::TypedFunc;

use crate::api::observer::ObserverHook;
#[cfg(feature = "std")]
use crate::api::threads;
use crate::api::{Error, ExnRef, Result, Store};
use crate::diagnostics::Backtrace;
use crate::engine::fiber::PauseToken;
use crate::engine::reference::StepHook;
use crate::engine::shared::Next;
use crate::store::{FuncBody, RawStore};
use crate::values::{FuncAddr, ObjectAddr, Trap, ValueStack};

/// A call in progress. Dropping it ends its fiber, even if a host function panics.
pub(crate) struct Call<'a, T> {
    pub(crate) store: &'a mut Store<T>,
    /// How many fibers are active while this call's own fiber is the innermost.
    nesting: usize,
}

impl<'a, T> Call<'a, T> {
    /// Starts a call on a new fiber. The arguments must be pushed next.
    #[inline(always)]
    pub(crate) fn begin(store: &'a mut Store<T>) -> Result<Self> {
        store.fibers.begin(&store.raw.engine.0)?;
        Ok(Self { nesting: store.fibers.nesting(), store })
    }

    /// Takes up a paused call again, and returns it with the step that it was about to take.
    pub(crate) fn resume(store: &'a mut Store<T>, token: &PauseToken) -> Result<(Self, Next)> {
        let resumed = store.fibers.resume(token, &store.raw.engine.0);
        let Some(activated) = resumed else {
            return Err(Error::usage("the call was paused in another store"));
        };
        let next = activated?;
        Ok((Self { nesting: store.fibers.nesting(), store }, next))
    }

    /// Puts the call aside, after [`Call::advance`] has failed with an error that can be resumed.
    fn pause(self) -> (PauseToken, Next) {
        self.store.fibers.pause()
    }

    /// The store, and the stack through which this call's arguments and results pass.
    #[inline]
    pub(crate) fn store_and_values(&mut self) -> (&mut RawStore, &mut ValueStack) {
        (&mut self.store.raw, self.store.fibers.values())
    }

    /// Calls `func` to its end, which replaces the arguments on the fiber's stack with the results.
    #[inline]
    pub(crate) fn run(&mut self, func: FuncAddr) -> Result<()> {
        self.advance(Next::Call(func)).map_err(Error::without_suspension)
    }

    /// Takes steps, starting with `next`, until the call returns. After an error that
    /// [can be resumed](Error::suspend), the fiber knows which step to try again.
    fn advance(&mut self, mut next: Next) -> Result<()> {
        loop {
            let outcome = match next {
                Next::Return => return Ok(()),
                // An interrupt that is pending stops the call before it does any more work.
                Next::Call(_) | Next::HostCall(_) if self.store.raw.fuel.take_interrupt() => {
                    Err(trap_error(Trap::Interrupted))
                }
                // If the engine stops, it has entered `func` already, so a retry must only go on.
                Next::Call(func) => {
                    self.run_engine(Some(func)).inspect_err(|_| next = Next::Continue)
                }
                Next::Continue => self.run_engine(None),
                Next::HostCall(func) => match self.call_host(func) {
                    Ok(()) => Ok(Next::Continue),
                    Err(error) => {
                        // If the host function threw, the step to retry becomes the throw.
                        let outcome;
                        (next, outcome) = self.host_failed(func, error);
                        outcome
                    }
                },
                Next::Throw(exception) => self.throw(exception, None),
                #[cfg(feature = "std")]
                Next::Wait(memory) => {
                    threads::wait::wait(self.store, memory).map(|()| Next::Continue)
                }
                #[cfg(not(feature = "std"))]
                Next::Wait(_) => unreachable!("only a shared memory can be waited on"),
            };
            next = outcome.or_else(|error| self.step_failed(next, error))?;
        }
    }

    /// Lets the engine call `callee`, or without one go on, until it needs the host.
    #[inline(always)]
    pub(crate) fn run_engine(&mut self, callee: Option<FuncAddr>) -> Result<Next> {
        let Store { raw, observer, profiler, .. } = self.store;
        if observer.is_some() || profiler.is_some() || raw.thread.is_some() {
            return self.run_engine_with_tools(callee);
        }
        self.store.fibers.run(&mut self.store.raw, callee, None).map_err(trap_error)
    }

    /// Runs the engine under the store's observer (which is shown each instruction), its profiler,
    /// or both, or as one of a guest's threads.
    #[cold]
    fn run_engine_with_tools(&mut self, callee: Option<FuncAddr>) -> Result<Next> {
        let Store { raw, fibers, profiler, observer, data, .. } = self.store;
        let mut observing =
            observer.as_deref_mut().map(|observer| ObserverHook { observer, data, error: None });
        let hook = observing.as_mut().map(|hook| hook as &mut dyn StepHook);
        let outcome = match profiler {
            Some(profiler) => profiler.run(raw, fibers, callee, hook),
            None => fibers.run(raw, callee, hook),
        };
        // The thread may block next, and the others must be able to burn its fuel meanwhile.
        #[cfg(feature = "std")]
        raw.fuel.give_back_to_pool();
        // The engine can only return a trap, so an observer that fails stops it with
        // `Trap::Interrupted`, and leaves its real error in the hook.
        match observing.and_then(|hook| hook.error) {
            Some(error) => Err(error),
            None => outcome.map_err(trap_error),
        }
    }

    /// Calls the host function `func`, whose arguments are on the fiber's stack.
    #[inline(always)]
    fn call_host(&mut self, func: FuncAddr) -> Result<()> {
        let FuncBody::Host(index) = self.store.raw.funcs[func].body else {
            unreachable!("the engine runs guest functions itself")
        };
        self.store.call_host(index, func, self.store.fibers.caller())?;
        // The engine gets its fuel in batches, and looks for an interrupt only when one runs out.
        // An interrupt that came during the host call must not wait that long.
        self.store.raw.fuel.end_batch_if_interrupted();
        Ok(())
    }

    /// Handles the error of a host function. An exception is thrown into the guest, and any other
    /// error stops the call. Returns the step that this amounts to, and the outcome of that step.
    #[cold]
    fn host_failed(&mut self, func: FuncAddr, error: Error) -> (Next, Result<Next>) {
        match error.exception().map(|exception| exception.addr(&self.store.raw)) {
            Some(Ok(exception)) if !error.is_suspension() => {
                (Next::Throw(exception), self.throw(exception, Some(error)))
            }
            // An exception from another store cannot be caught here, so it is an ordinary error.
            _ => {
                self.forget_handled_interrupt(&error);
                (Next::HostCall(func), Err(error))
            }
        }
    }

    /// A host function whose `error` pauses the call because of an interrupt has dealt with it. This
    /// clears the flag, or the call would pause again as soon as it is resumed.
    #[inline]
    pub(crate) fn forget_handled_interrupt(&self, error: &Error) {
        if error.is_suspension() && error.trap() == Some(Trap::Interrupted) {
            self.store.raw.fuel.take_interrupt();
        }
    }

    /// Unwinds to the clause that catches `exception`, or fails if there is none.
    ///
    /// An exception that a host function threw comes with its `error`. If nothing catches it, we
    /// fail with that error, because it may already hold the inner frames of the backtrace.
    #[inline(never)]
    pub(crate) fn throw(&mut self, exception: ObjectAddr, error: Option<Error>) -> Result<Next> {
        let Store { raw, fibers, .. } = self.store;
        if fibers.catch(raw, exception).map_err(trap_error)? {
            return Ok(Next::Continue);
        }
        // The handle keeps the exception from being collected for as long as the error lives.
        let handle = ExnRef::root(raw, exception);
        let description = handle.describe(raw)?;
        let mut error = error.unwrap_or_else(|| handle.into());
        error.describe_exception(&description);
        Err(error)
    }

    /// Records the step that failed, and adds this fiber's frames to the error's backtrace. The
    /// scheduler of a thread may have the step tried again instead, which is then returned.
    #[cold]
    fn step_failed(&mut self, failed: Next, error: Error) -> Result<Next> {
        self.store.fibers.set_retry(failed);
        #[cfg(feature = "std")]
        if self.store.thread.is_some() {
            return threads::step_failed(self.store, error).map(|()| failed);
        }
        Err(error.with_outer_frames(Backtrace::capture(&self.store.raw, &self.store.fibers)))
    }
}

impl<T> Drop for Call<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // The fiber is no longer active if the call was paused.
        if self.store.fibers.nesting() == self.nesting {
            self.store.fibers.end();
        }
    }
}

/// Makes the error for a trap. Running out of fuel and an interrupt may pause a resumable call.
#[cold]
pub(crate) fn trap_error(trap: Trap) -> Error {
    if trap.is_resumable() { Error::from(trap).suspend() } else { trap.into() }
}
