//! A [`Task`]: one call of a component's function. CanonicalABI: `canon lift`, and `canon lower`.
//!
//! The spec splits a call between the caller's `canon lower` and the callee's `canon lift`, which
//! call each other back. Written out in order, the two do this:
//!
//! | Stage | For a guest as the caller | For a guest as the callee |
//! | --- | --- | --- |
//! | (in `canon.rs`) | Lift the arguments. | |
//! | `Start` | Pay for them. | |
//! | `LowerArgs` | | Lower them, and call the core function. |
//! | `Running` | | Lift the result, and check that all borrows were dropped. |
//! | `Resolve` | Pay for the result. | |
//! | `LowerResult` | Lower it. | Call `post-return`, which frees it. |
//! | `End` | Get the lent handles back, and go on. | |
//!
//! The host has its values as they are, so it skips its column. Each stage is one step of the run
//! loop, and the loop runs any core code that a stage has asked for before it takes the next.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;

use interp_parser::component::names::Name;

use super::{Entry, Run};
use crate::api::call::trap_error;
use crate::api::{Result, Store, StoreContextMut};
use crate::component::abi::context::{BorrowScope, Context};
use crate::component::abi::lift::lift_flat_values;
use crate::component::abi::lower::{Lowering, Progress};
use crate::component::abi::value::HostKey;
use crate::component::abi::{MAX_FLAT_PARAMS, MAX_FLAT_RESULTS, Value, trap_if};
use crate::component::store::Components;
use crate::component::store::host_handles::Loan;
use crate::component::store::items::{Callee, HostFunc, Lifted, Lowered, Options};
use crate::component::types::{ComponentAddr, ComponentFunc};
use crate::values::FuncAddr;

pub(super) struct Task {
    caller: Caller,
    callee: Callee,
    stage: Stage,
    borrow_scope: BorrowScope,
    /// The core result of a guest, which its `post-return` is given.
    flat_result: u64,
    /// The loans of the objects of guests that the host has lent as the caller.
    _host_lends: Vec<Loan>,
    /// The objects of guests that the host has borrowed as the callee.
    host_borrows: Vec<(HostKey, Loan)>,
}

pub(super) enum Caller {
    Host(Entry),
    /// Core code has called `core_func`, which stands for `import`. If the result is not flat, it
    /// goes to `out_pointer`.
    Guest {
        core_func: FuncAddr,
        import: Arc<Lowered>,
        out_pointer: Option<u32>,
    },
}

/// The next thing that a task does.
enum Stage {
    Start(Value),
    LowerArgs(Lowering),
    CallHost(Value),
    Running,
    Resolve(Value),
    LowerResult(Lowering),
    /// The number is the caller's core result, if it has one.
    End(u64),
}

impl Task {
    pub(super) fn new(caller: Caller, callee: Callee, args: Value, scope: BorrowScope) -> Self {
        Self {
            caller,
            callee,
            stage: Stage::Start(args),
            borrow_scope: scope,
            flat_result: 0,
            _host_lends: Vec::new(),
            host_borrows: Vec::new(),
        }
    }

    /// Makes the task for a call from the host, and takes the objects that it passes.
    pub(super) fn from_host(
        components: &mut Components,
        entry: Entry,
        mut args: Value,
    ) -> Result<Self> {
        let types = &components.instances[entry.root].resource_types;
        let loans = components.host_handles.send(&mut args, &entry.ty.params, types)?;
        let (callee, scope) = (entry.callee.clone(), components.new_borrow_scope());
        Ok(Self { _host_lends: loans, ..Self::new(Caller::Host(entry), callee, args, scope) })
    }

    /// Returns the function's name and type as the caller has them, and the instance in whose terms
    /// that type is.
    pub(super) fn signature(&self) -> (&Name, &ComponentFunc, ComponentAddr) {
        match &self.caller {
            Caller::Host(entry) => (&entry.name, &entry.ty, entry.root),
            Caller::Guest { import, .. } => (&import.name, &import.ty, import.options.instance),
        }
    }
}

impl Components {
    pub(super) fn new_borrow_scope(&mut self) -> BorrowScope {
        self.last_task.0 += 1;
        BorrowScope { task: self.last_task, ..BorrowScope::default() }
    }
}

impl<T: 'static> Run<'_, T> {
    /// Takes the innermost task through its next stage.
    pub(super) fn step_task(&mut self) -> Result<()> {
        self.pay()?;
        let callee = self.task().callee.clone();
        let next = match (mem::replace(&mut self.task().stage, Stage::Running), callee) {
            (Stage::Start(args), callee) => self.start_task(args, &callee)?,
            (Stage::CallHost(args), Callee::Host(host)) => self.call_host(&host, args)?,
            (Stage::LowerArgs(args), Callee::Lifted(lifted)) => self.lower_args(&lifted, args)?,
            (Stage::Running, Callee::Lifted(lifted)) => self.lift_result(&lifted)?,
            (Stage::Resolve(results), _) => self.resolve(results)?,
            (Stage::LowerResult(results), _) => self.lower_result(results)?,
            (Stage::End(flat), _) => {
                self.end_task(flat);
                return Ok(());
            }
            _ => unreachable!("the callee has chosen the stage"),
        };
        self.task().stage = next;
        Ok(())
    }

    /// Pays for the value that the next stage is about to pass on. Without the fuel, the stage stays
    /// as it is, and can be tried again.
    fn pay(&mut self) -> Result<()> {
        let fuel = &mut self.call.store.raw.fuel;
        let task = self.stack.tasks.last().expect("a task is running");
        let price = match &task.stage {
            _ if fuel.left().is_none() => return Ok(()),
            // A guest's call costs a unit here, because a chain of `canon`s runs no instruction.
            Stage::Start(args) => {
                u64::from(matches!(task.caller, Caller::Guest { .. })) + args.price()
            }
            Stage::Resolve(results) => results.price(),
            _ => return Ok(()),
        };
        fuel.charge(price).map_err(trap_error)
    }

    fn start_task(&mut self, mut args: Value, callee: &Callee) -> Result<Stage> {
        self.show_call(&args, matches!(callee, Callee::Host(_)));
        match callee {
            Callee::Lifted(lifted) => {
                let (cx, ty) = (&mut self.context(&lifted.options), &lifted.ty.params);
                Lowering::lower_flat_values(cx, MAX_FLAT_PARAMS, args, ty, None)
                    .map(Stage::LowerArgs)
            }
            Callee::Host(_) => {
                let (task, components) = self.task_and_components();
                let (_, ty, _) = task.signature();
                task.host_borrows = components.host_handles.receive(&mut args, &ty.params);
                Ok(Stage::CallHost(args))
            }
        }
    }

    fn lower_args(&mut self, callee: &Lifted, mut args: Lowering) -> Result<Stage> {
        if !self.lower(&callee.options, &mut args)? {
            return Ok(Stage::LowerArgs(args));
        }
        self.call_core(callee.core_func, &args.flat)?;
        Ok(Stage::Running)
    }

    /// Lifts what the callee has returned. The spec does this in `canon_lift` and `Task.return_`.
    fn lift_result(&mut self, callee: &Lifted) -> Result<Stage> {
        let flat = self.stack.returned.take().unwrap_or_default();
        self.task().flat_result = flat;
        let cx = &mut Context { loaded: self.list_for_loads(), ..self.context(&callee.options) };
        let results = lift_flat_values(cx, MAX_FLAT_RESULTS, &[flat], &callee.ty.results)?;
        // The callee may have dropped a borrow, and then got its index again for something else.
        let scope = Some(cx.borrow_scope.task);
        let is_held =
            |&index: &u32| cx.handles.find(index).is_some_and(|it| it.borrow_scope == scope);
        let remains = cx.borrow_scope.borrows.iter().any(is_held);
        trap_if(remains, "borrow handles still remain at the end of the call")?;
        let loaded = cx.loaded.take();
        self.show_loaded(&callee.options, loaded);
        Ok(Stage::Resolve(results))
    }

    fn call_host(&mut self, host: &HostFunc, args: Value) -> Result<Stage> {
        // A host function that suspends the call is called again when the call is resumed.
        if self.stack.can_pause {
            self.task().stage = Stage::CallHost(args.clone());
        }
        let outcome = host.call(StoreContextMut(self.call.store), args);
        let mut results = outcome.inspect_err(|error| self.call.forget_handled_interrupt(error))?;
        self.call.store.raw.fuel.end_batch_if_interrupted();
        let root = self.stack.root;
        let (task, components) = self.task_and_components();
        // The host function may have called the instance again, and ignored that this failed.
        components.check_may_enter(root)?;
        let (_, ty, instance) = task.signature();
        let types = &components.instances[instance].resource_types;
        components.host_handles.send(&mut results, &ty.results, types)?;
        Ok(Stage::Resolve(results))
    }

    /// Hands the results to the caller. The spec does this in `on_resolve`.
    fn resolve(&mut self, results: Value) -> Result<Stage> {
        self.show_return(&results);
        let Caller::Guest { import, out_pointer, .. } = &self.task().caller else {
            self.stack.results = Some(results);
            return self.post_return(0);
        };
        let (import, out_pointer) = (import.clone(), *out_pointer);
        let (cx, ty) = (&mut self.context(&import.options), &import.ty.results);
        let results = Lowering::lower_flat_values(cx, MAX_FLAT_RESULTS, results, ty, out_pointer)?;
        self.lower_result(results)
    }

    fn lower_result(&mut self, mut results: Lowering) -> Result<Stage> {
        let Caller::Guest { ref import, out_pointer, .. } = self.task().caller else {
            unreachable!("the host's results are not lowered")
        };
        let (options, size) = (import.options, import.ty.results.layout().size as usize);
        if !self.lower(&options, &mut results)? {
            return Ok(Stage::LowerResult(results));
        }
        if let Some(start) = out_pointer.map(|ptr| ptr as usize) {
            self.show_stored(&options, "the result", &(start..start + size));
        }
        self.post_return(results.flat[0])
    }

    /// Lets the callee free its results, now that the caller has a copy. `flat` is the caller's own
    /// core result.
    fn post_return(&mut self, flat: u64) -> Result<Stage> {
        if let Task { callee: Callee::Lifted(ref lifted), flat_result, .. } = *self.task()
            && let Options { instance, post_return: Some(post_return), .. } = lifted.options
        {
            self.show_post_return();
            self.components().instances[instance].may_leave = false;
            self.call_core(post_return, &[flat_result])?;
        }
        Ok(Stage::End(flat))
    }

    fn end_task(&mut self, flat: u64) {
        let task = self.stack.tasks.pop().expect("a task is running");
        let components = Components::of(&mut self.call.store.components);
        if let Callee::Lifted(lifted) = &task.callee {
            components.instances[lifted.options.instance].may_leave = true;
        }
        task.host_borrows.iter().for_each(|&(key, _)| components.host_handles.remove(key));
        match &task.caller {
            Caller::Host(entry) => {
                let results = self.stack.results.as_mut().expect("the task has resolved");
                components.host_handles.receive(results, &entry.ty.results);
            }
            Caller::Guest { core_func, import, .. } => {
                let handles = &mut components.instances[import.options.instance].handles;
                task.borrow_scope.lenders.iter().for_each(|&index| handles.end_lend(index));
                self.return_from_canon(*core_func, flat);
            }
        }
    }

    /// Goes on with `lowering`, for the side with `options`. Returns whether it is done. Otherwise
    /// a call of `realloc` has been started, and this must be called again once that has returned.
    fn lower(&mut self, options: &Options, lowering: &mut Lowering) -> Result<bool> {
        let mut reallocated = self.stack.returned.take().map(|ptr| ptr as u32);
        loop {
            match lowering.advance(&mut self.context(options), reallocated.take())? {
                Progress::Realloc { what, old_pointer, old_size, alignment, new_size } => {
                    let args = [old_pointer, old_size, alignment, new_size];
                    self.show_realloc(what, args);
                    self.components().instances[options.instance].may_leave = false;
                    let realloc = options.realloc.expect("validation has required it");
                    return self.call_core(realloc, &args.map(u64::from)).map(|()| false);
                }
                Progress::Stored { what, range } => self.show_stored(options, what, &range),
                Progress::Done => {
                    self.components().instances[options.instance].may_leave = true;
                    return Ok(true);
                }
            }
        }
    }

    fn task(&mut self) -> &mut Task {
        self.stack.tasks.last_mut().expect("a task is running")
    }

    fn task_and_components(&mut self) -> (&mut Task, &mut Components) {
        let task = self.stack.tasks.last_mut().expect("a task is running");
        (task, Components::of(&mut self.call.store.components))
    }

    /// Returns the context of the innermost task, for the side with `options`.
    fn context(&mut self, options: &Options) -> Context<'_> {
        let Store { raw, components, .. } = self.call.store;
        let task = self.stack.tasks.last_mut().expect("a task is running");
        Components::of(components).context(raw, options, &mut task.borrow_scope)
    }
}
