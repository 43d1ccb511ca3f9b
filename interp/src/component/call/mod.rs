//! The run loop for components: carries a call from the host through any number of components.
//!
//! The loop in `api/call` alternates between an engine and host functions. This one alternates
//! between an engine and [`Task`]s. A task is one call of a component's function, from lifting its
//! arguments to lowering its result. Whenever it needs core code, be that the callee, `realloc` or
//! `post-return`, it does not call that code. It returns to this loop, which starts a fiber for it:
//!
//! ```text
//!                                          tasks           fibers
//! the host calls `main`                    main            main
//! core code calls the import `greet`       main, greet     main
//! `greet` needs room for its argument      main, greet     main, realloc
//! the argument is lowered                  main, greet     main, greet
//! the result is lifted and lowered         main            main
//! ```
//!
//! So nothing of a call is on the native stack. It can pause at any point, a chain of components
//! can be as long as the guest's stack allows, and a trap has one backtrace through all of them.
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | The loop, pausing, and the end of a call that fails |
//! | `task.rs` | The stages of a task. CanonicalABI: `canon lift` and `canon lower`. |
//! | `canon.rs` | What happens when core code calls a function that `canon` has made |
//! | `events.rs` | What an observer is told |

mod canon;
mod events;
mod task;

use alloc::vec::Vec;
use core::mem;

use interp_parser::component::names::Name;

use self::task::Task;
use super::abi::{Value, trap};
use super::store::items::Callee;
use super::store::{Components, Status};
use super::types::{ComponentAddr, ComponentFunc};
use crate::api::call::{Call, trap_error};
use crate::api::{Error, Result, Store};
use crate::diagnostics::Backtrace;
use crate::engine::fiber::PauseToken;
use crate::engine::shared::Next;
use crate::values::{self, ErrorKind, FuncAddr, Trap};

/// A call from the host that is running. If it is dropped before its end, as when it fails or a host
/// function panics, it poisons its instance.
pub(super) struct Run<'a, T> {
    /// The call of the core. Its first fiber stays empty, and each core function gets another.
    call: Call<'a, T>,
    stack: TaskStack,
    /// Whether the call has begun to run, and has neither returned nor been put aside.
    is_under_way: bool,
}

/// All of a call's state that is not in its fibers.
struct TaskStack {
    /// The instance that the host has made, in which all the tasks run.
    root: ComponentAddr,
    /// The tasks in progress, outermost first.
    tasks: Vec<Task>,
    /// The next step of the innermost fiber, or `None` if the innermost task goes on.
    next: Option<Next>,
    /// The result of the core function that has returned last. The canonical ABI allows only one.
    returned: Option<u64>,
    /// The results of the outermost task, once it has them.
    results: Option<Value>,
    can_pause: bool,
}

/// A call that has been put aside.
pub(super) struct PausedRun {
    token: PauseToken,
    stack: TaskStack,
}

/// How a call that can pause has stopped.
pub(super) enum Outcome {
    /// It has returned this tuple of results.
    Finished(Value),
    Paused(Error, PausedRun),
}

/// A function that the host calls.
pub(super) struct Entry {
    pub(super) root: ComponentAddr,
    pub(super) callee: Callee,
    pub(super) name: Name,
    /// The function's type, in the terms of `root`.
    pub(super) ty: ComponentFunc,
}

impl<'a, T: 'static> Run<'a, T> {
    fn begin(store: &'a mut Store<T>, root: ComponentAddr) -> Result<Self> {
        Components::of(&mut store.components).check_may_enter(root)?;
        let (tasks, can_pause) = (Vec::new(), false);
        let stack = TaskStack { root, tasks, next: None, returned: None, results: None, can_pause };
        Ok(Self { call: Call::begin(store)?, stack, is_under_way: false })
    }

    /// Prepares a call of `entry` with a record of `args`. If that fails, nothing has changed.
    pub(super) fn new(store: &'a mut Store<T>, entry: Entry, args: Value) -> Result<Self> {
        let mut run = Self::begin(store, entry.root)?;
        let task = Task::from_host(run.components(), entry, args)?;
        run.stack.tasks.push(task);
        Ok(run)
    }

    /// Runs the start function of a core module in the instance `root`.
    pub(super) fn start(
        store: &'a mut Store<T>,
        root: ComponentAddr,
        func: FuncAddr,
    ) -> Result<()> {
        let mut run = Self::begin(store, root)?;
        run.call_core(func, &[])?;
        run.advance().map_err(Error::without_suspension)
    }

    /// Runs the call to its end, and returns the tuple of its results.
    pub(super) fn finish(mut self) -> Result<Value> {
        self.advance().map_err(Error::without_suspension)?;
        Ok(self.take_results())
    }

    /// Runs the call until it ends, or stops for a reason that may pass.
    pub(super) fn finish_or_pause(mut self) -> Result<Outcome> {
        self.stack.can_pause = true;
        match self.advance() {
            Ok(()) => Ok(Outcome::Finished(self.take_results())),
            Err(error) if error.is_suspension() && self.status() == Status::Ready => {
                self.set_status(Status::Paused);
                self.is_under_way = false;
                // The step may hold an exception, which the garbage collector must see.
                self.call.store.fibers.set_retry(self.stack.next.unwrap_or_default());
                let (token, _) = self.call.store.fibers.pause();
                let (tasks, results) =
                    (mem::take(&mut self.stack.tasks), self.stack.results.take());
                let stack = TaskStack { tasks, results, ..self.stack };
                Ok(Outcome::Paused(error.without_suspension(), PausedRun { token, stack }))
            }
            Err(error) => Err(error.without_suspension()),
        }
    }

    pub(super) fn resume(store: &'a mut Store<T>, paused: PausedRun) -> Result<Self> {
        let (call, _) = Call::resume(store, &paused.token)?;
        call.store.fibers.charge_for_callers();
        let mut run = Self { call, stack: paused.stack, is_under_way: true };
        // If a host function has made this call, the call that waits for that function may have
        // failed since. The instance then stays poisoned.
        if run.status() == Status::Paused {
            run.set_status(Status::Ready);
        }
        let root = run.stack.root;
        run.components().check_may_enter(root)?;
        Ok(run)
    }

    // ANCHOR: advance
    /// Takes steps until the call returns. After an error that can be resumed, the next step is the
    /// one that has failed.
    fn advance(&mut self) -> Result<()> {
        self.is_under_way = true;
        loop {
            let outcome = match self.stack.next {
                Some(next) => self.step_core(next),
                None if self.stack.tasks.is_empty() => break,
                None => self.step_task(),
            };
            outcome.map_err(|error| self.report(error))?;
        }
        self.is_under_way = false;
        Ok(())
    }
    // ANCHOR_END: advance

    /// Takes one step of the innermost fiber.
    fn step_core(&mut self, next: Next) -> Result<()> {
        let following = match next {
            Next::Call(_) | Next::HostCall(_) if self.call.store.raw.fuel.take_interrupt() => {
                return Err(trap_error(Trap::Interrupted));
            }
            Next::Call(func) => {
                // If the engine stops, it has entered `func` already, so a retry must only go on.
                self.stack.next = Some(Next::Continue);
                self.call.run_engine(Some(func))?
            }
            Next::Continue => self.call.run_engine(None)?,
            // The core code in a component can import nothing from the host but through `canon`.
            Next::HostCall(func) => return self.call_canon(func),
            Next::Throw(exception) => self.call.throw(exception, None).map_err(trap_on_throw)?,
            #[cfg(feature = "std")]
            Next::Wait(memory) => {
                crate::api::threads::wait::wait(self.call.store, memory).map(|()| Next::Continue)?
            }
            #[cfg(not(feature = "std"))]
            Next::Wait(_) => unreachable!("only a shared memory can be waited on"),
            Next::Return => {
                let Store { raw, fibers, .. } = self.call.store;
                self.stack.returned = fibers.values().0.pop().map(|value| value.to_slots()[0]);
                self.stack.next = None;
                fibers.pop_callee(&raw.engine.0);
                return Ok(());
            }
        };
        self.stack.next = Some(following);
        Ok(())
    }

    /// Starts a call of core code on a new fiber. Its arguments are the first of `flat`, as bits.
    fn call_core(&mut self, func: FuncAddr, flat: &[u64]) -> Result<()> {
        let Store { raw, fibers, .. } = self.call.store;
        fibers.push_callee(&raw.engine.0)?;
        let params = raw.func_type(func).params().iter().zip(flat);
        let args = params.map(|(&ty, &bits)| values::Value::from_slots(ty, &[bits]));
        fibers.values().0.extend(args);
        self.stack.next = Some(Next::Call(func));
        Ok(())
    }

    fn take_results(&mut self) -> Value {
        self.stack.results.take().expect("the outermost task has returned")
    }

    /// Shows an error to the observer, and gives it the backtrace of all components in the call.
    #[cold]
    fn report(&mut self, error: Error) -> Error {
        self.show_trap(&error);
        let Store { raw, fibers, .. } = &*self.call.store;
        error.with_outer_frames(Backtrace::capture_chain(raw, fibers))
    }
}

impl<T> Run<'_, T> {
    fn components(&mut self) -> &mut Components {
        Components::of(&mut self.call.store.components)
    }

    fn status(&self) -> Status {
        Components::of_ref(self.call.store).instances[self.stack.root].status
    }

    fn set_status(&mut self, status: Status) {
        let root = self.stack.root;
        self.components().instances[root].status = status;
    }
}

impl<T> Drop for Run<'_, T> {
    fn drop(&mut self) {
        if !self.is_under_way {
            return;
        }
        self.set_status(Status::Poisoned);
        let Store { raw, fibers, .. } = self.call.store;
        while fibers.pop_callee(&raw.engine.0) {}
    }
}

/// An exception cannot leave a component, because no other could know its tag.
fn trap_on_throw(error: Error) -> Error {
    if error.kind() == ErrorKind::Exception { trap(error) } else { error }
}
