//! Calls from the host into a guest, and back out.
//!
//! Each call from the host gets a fiber: a stack of its own. An engine runs the fiber until it
//! returns or needs the host. So the engine is off the native stack while the host runs, a nested
//! call cannot disturb the frames of an outer one, and a fiber that cannot go on can be put aside.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::{fast, reference};
use crate::api::{Error, ExnRef, MachineView, Observer, Result, StepHook, Store};
use crate::diagnostics::profile::MAX_DEPTH;
use crate::limits::fuel::Sampling;
use crate::module::EngineKind;
use crate::store::{FuncAddr, FuncBody, InstanceAddr, Marker, ObjectAddr, RawStore, Roots};
use crate::values::{Ref, Trap, ValueStack};

/// How often the host and guests may call each other in turn. Each round takes native stack.
const MAX_NESTING: usize = 64;

/// An amount of call stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct StackLimit {
    pub(crate) frames: usize,
    pub(crate) slots: usize,
}

// ANCHOR: next
/// What a fiber does next. An engine returns one of the last three. It fits a register: a larger one is
/// written in parts and copied whole, which stalls the processor on each call of the host.
#[derive(Clone, Copy, Default)]
pub(crate) enum Next {
    /// The arguments are on the fiber's stack of values.
    Call(FuncAddr),
    /// The engine goes on where it stopped.
    Continue,
    /// The arguments are on the fiber's stack of values, where the results are expected.
    HostCall(FuncAddr),
    /// The frames are as they were, so that an exception which nothing catches has a backtrace.
    Throw(ObjectAddr),
    /// The results are on the fiber's stack of values.
    #[default]
    Return,
}
// ANCHOR_END: next

#[derive(Default)]
struct Fiber {
    values: ValueStack,
    stack_limit: StackLimit,
    /// While it is paused, the step that it will try again.
    next: Next,
    /// The instance that makes the host call, unless the host calls itself.
    caller: Option<InstanceAddr>,
    reference: reference::Machine,
    fast: fast::Machine,
}

impl Fiber {
    /// Runs its engine until that needs the host.
    #[inline(always)]
    fn run(
        &mut self,
        store: &mut RawStore,
        callee: Option<FuncAddr>,
        hook: Option<&mut dyn StepHook>,
    ) -> Result<Next, Trap> {
        let Self { values, stack_limit, caller, reference, fast, .. } = self;
        *caller = None;
        match store.engine.0.kind {
            EngineKind::Fast => fast.run(store, values, *stack_limit, callee, caller),
            EngineKind::Reference => {
                reference.run(store, values, *stack_limit, callee, caller, hook)
            }
        }
    }

    /// The same, with a stop for each sample of a profile.
    fn run_sampled(
        &mut self,
        store: &mut RawStore,
        mut callee: Option<FuncAddr>,
        mut hook: Option<&mut dyn StepHook>,
    ) -> Result<Next, Trap> {
        loop {
            store.fuel.sampling = Sampling::Armed;
            let outcome =
                self.run(store, callee.take(), hook.as_mut().map(|hook| &mut **hook as _));
            let Sampling::Due(cost) = core::mem::replace(&mut store.fuel.sampling, Sampling::Idle)
            else {
                return outcome;
            };
            let mut profiler = store.profiler.take().expect("only a profile is sampled");
            let fibers = store.fibers.active.iter().map(|outer| &**outer).chain([&*self]);
            let mut stack =
                fibers.flat_map(|fiber| fiber.fast.funcs().chain(fiber.reference.funcs()));
            let innermost = stack.next_back();
            let ration = profiler.sample(store, cost, stack.take(MAX_DEPTH).chain(innermost));
            store.profiler = Some(profiler);
            store.fuel.start_batch(ration);
        }
    }
}

/// An observer, for the time that an engine runs.
struct Watcher<'a, T> {
    observer: &'a mut dyn Observer<T>,
    data: &'a mut T,
    error: Option<Error>,
}

impl<T> StepHook for Watcher<'_, T> {
    fn before(&mut self, machine: &MachineView<'_>) -> bool {
        self.error = self.observer.before(self.data, machine).err();
        self.error.is_none()
    }

    fn after(&mut self, machine: &MachineView<'_>, trap: Option<Trap>) {
        match trap {
            None => self.observer.after(self.data, machine),
            Some(trap) => self.observer.trapped(self.data, machine, trap),
        }
    }
}

/// Keeps a paused fiber in its store.
pub(crate) type PauseToken = Arc<()>;

/// The fibers that wait for the host. One that runs is taken out meanwhile.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "a fiber moves on each call, and is large")]
pub(crate) struct Fibers {
    /// Outermost first.
    active: Vec<Box<Fiber>>,
    paused: Vec<(PauseToken, Box<Fiber>)>,
    /// Kept for the sake of their allocations.
    idle: Vec<Box<Fiber>>,
}

impl Roots for Fibers {
    fn trace(&self, store: &RawStore, marker: &mut Marker) {
        for fiber in self.active.iter().chain(self.paused.iter().map(|(_, fiber)| fiber)) {
            (&fiber.values, &fiber.fast).trace(store, marker);
            if let Next::Throw(exception) = fiber.next {
                marker.mark(Ref::object(exception));
            }
        }
    }
}

impl Fibers {
    #[inline]
    fn innermost(&mut self) -> &mut Fiber {
        self.active.last_mut().expect("a call is in progress")
    }

    /// The values of the innermost fiber, through which arguments and results pass.
    #[inline]
    pub(crate) fn values(&mut self) -> &mut ValueStack {
        &mut self.innermost().values
    }

    /// Frees the paused fibers that nobody can resume.
    pub(crate) fn prune(&mut self) {
        self.paused.retain(|(token, _)| Arc::strong_count(token) > 1);
    }
}

/// A call in progress. It gives its fiber back when dropped, even if a host function panics.
pub(crate) struct Call<'a, T> {
    store: &'a mut Store<T>,
    /// How many fibers lie below its own.
    depth: usize,
}

impl<'a, T> Call<'a, T> {
    #[inline(always)]
    pub(crate) fn begin(store: &'a mut Store<T>) -> Result<Self> {
        let fiber = store.raw.fibers.idle.pop().unwrap_or_default();
        Self::on(store, fiber)
    }

    /// Takes up a paused fiber again, and says what it was about to do.
    pub(crate) fn unpause(store: &'a mut Store<T>, token: &PauseToken) -> Result<(Self, Next)> {
        let paused = &mut store.raw.fibers.paused;
        let index = paused.iter().position(|(held, _)| Arc::ptr_eq(held, token));
        let index = index.ok_or_else(|| Error::usage("the call was paused in another store"))?;
        let mut fiber = paused.swap_remove(index).1;
        let next = core::mem::take(&mut fiber.next);
        Ok((Self::on(store, fiber)?, next))
    }

    #[inline(always)]
    fn on(store: &'a mut Store<T>, mut fiber: Box<Fiber>) -> Result<Self> {
        let RawStore { fibers, engine, .. } = &mut store.raw;
        let depth = fibers.active.len();
        if depth == MAX_NESTING {
            return Err(Trap::CallStackExhausted.into());
        }
        // All the fibers of a store that are in progress share its room.
        fiber.stack_limit = fibers.active.last().map_or(engine.0.stack_limit, |outer| {
            let used = match engine.0.kind {
                EngineKind::Fast => outer.fast.used(),
                EngineKind::Reference => outer.reference.used(&outer.values),
            };
            StackLimit {
                frames: outer.stack_limit.frames.saturating_sub(used.frames),
                slots: outer.stack_limit.slots.saturating_sub(used.slots),
            }
        });
        fibers.active.push(fiber);
        Ok(Self { store, depth })
    }

    #[inline]
    pub(crate) fn raw(&mut self) -> &mut RawStore {
        &mut self.store.raw
    }

    /// Turns the arguments on the fiber's stack into results.
    #[inline]
    pub(crate) fn run(&mut self, func: FuncAddr) -> Result<()> {
        self.advance(Next::Call(func)).map_err(Error::into_ordinary)
    }

    // ANCHOR: advance
    /// Runs until the fiber returns. After an error that [can be resumed](Error::suspend), the
    /// fiber knows the step to try again.
    pub(crate) fn advance(&mut self, mut next: Next) -> Result<()> {
        loop {
            let outcome = match next {
                Next::Return => return Ok(()),
                Next::Call(_) | Next::HostCall(_) if self.store.raw.fuel.take_interrupt() => {
                    Err(Error::from(Trap::Interrupted).suspend())
                }
                Next::Call(func) => {
                    self.run_fiber(Some(func)).inspect_err(|_| next = Next::Continue)
                }
                Next::Continue => self.run_fiber(None),
                Next::HostCall(func) => match self.call_host(func) {
                    Ok(()) => Ok(Next::Continue),
                    Err(error) => {
                        let outcome;
                        (next, outcome) = self.store.raw.host_failed(func, error);
                        outcome
                    }
                },
                Next::Throw(exception) => self.store.raw.throw(exception, None),
            };
            next = outcome.map_err(|error| self.store.raw.stop(next, error))?;
        }
    }
    // ANCHOR_END: advance

    #[inline(always)]
    fn run_fiber(&mut self, callee: Option<FuncAddr>) -> Result<Next> {
        if self.store.observer.is_some() || self.store.raw.profiler.is_some() {
            return self.run_watched(callee);
        }
        self.store.raw.with_fiber(|store, fiber| fiber.run(store, callee, None))
    }

    #[cold]
    fn run_watched(&mut self, callee: Option<FuncAddr>) -> Result<Next> {
        let Store { raw, observer, data, .. } = self.store;
        let mut watcher =
            observer.as_deref_mut().map(|observer| Watcher { observer, data, error: None });
        let hook = watcher.as_mut().map(|watcher| watcher as &mut dyn StepHook);
        let outcome = raw.with_fiber(|store, fiber| match store.profiler {
            Some(_) => fiber.run_sampled(store, callee, hook),
            None => fiber.run(store, callee, hook),
        });
        watcher.and_then(|watcher| watcher.error).map_or(outcome, Err)
    }

    #[inline(always)]
    fn call_host(&mut self, func: FuncAddr) -> Result<()> {
        let FuncBody::Host(index) = self.store.raw.funcs[func].body else {
            unreachable!("the engine runs a guest's")
        };
        let caller = self.store.raw.fibers.innermost().caller;
        self.store.call_host(index, func, caller)?;
        // An interrupt that came meanwhile must not wait for the fuel at hand to be burnt.
        self.store.raw.fuel.end_batch_if_interrupted();
        Ok(())
    }

    /// Puts the fiber aside, after an error that can be resumed.
    pub(crate) fn pause(self) -> (PauseToken, Next) {
        let (fibers, token) = (&mut self.store.raw.fibers, PauseToken::default());
        let next = fibers.innermost().next;
        fibers.prune();
        fibers.paused.extend(fibers.active.pop().map(|fiber| (token.clone(), fiber)));
        (token, next)
    }
}

impl<T> Drop for Call<'_, T> {
    #[inline]
    fn drop(&mut self) {
        let Fibers { active, idle, .. } = &mut self.store.raw.fibers;
        // It is gone already if it was paused, or if a host value's destructor panicked while it ran.
        if active.len() > self.depth
            && let Some(mut fiber) = active.pop()
        {
            fiber.values.0.clear();
            fiber.next = Next::Return;
            fiber.reference.reset();
            fiber.fast.reset();
            idle.push(fiber);
        }
    }
}

impl RawStore {
    /// Lends `work` the innermost fiber together with the rest of the store. An engine leaves the
    /// fiber ready to go on when fuel runs out or an interrupt comes.
    #[inline(always)]
    fn with_fiber<R>(
        &mut self,
        work: impl FnOnce(&mut Self, &mut Fiber) -> Result<R, Trap>,
    ) -> Result<R> {
        let mut fiber = self.fibers.active.pop().expect("a call is in progress");
        let outcome = work(self, &mut fiber);
        self.fibers.active.push(fiber);
        outcome.map_err(
            |trap| if trap.is_resumable() { Error::from(trap).suspend() } else { trap.into() },
        )
    }

    /// What a host function's error amounts to: the step that it belongs to, and how that ends.
    #[cold]
    fn host_failed(&mut self, func: FuncAddr, error: Error) -> (Next, Result<Next>) {
        match error.exception().map(|exception| exception.addr(self)) {
            Some(Ok(exception)) if !error.is_suspension() => {
                (Next::Throw(exception), self.throw(exception, Some(error)))
            }
            // To this store, an exception of another is an error like any other.
            _ => {
                if error.is_suspension() && error.trap() == Some(Trap::Interrupted) {
                    self.fuel.take_interrupt();
                }
                (Next::HostCall(func), Err(error))
            }
        }
    }

    /// Unwinds to the handler of an exception. Without one it fails, with the host's `error` if
    /// there is one, because that may have the start of a backtrace.
    fn throw(&mut self, exception: ObjectAddr, error: Option<Error>) -> Result<Next> {
        let caught = self.with_fiber(|store, Fiber { values, reference, fast, .. }| {
            match store.engine.0.kind {
                EngineKind::Fast => fast.catch(store, values, exception),
                EngineKind::Reference => reference.catch(store, values, exception),
            }
        });
        if caught? {
            return Ok(Next::Continue);
        }
        let handle = ExnRef::root(self, exception);
        let description = handle.describe(self)?;
        let mut error = error.unwrap_or_else(|| handle.into());
        error.describe(&description);
        Err(error)
    }

    /// Notes the step that failed, and where the guest is.
    #[cold]
    fn stop(&mut self, next: Next, error: Error) -> Error {
        self.fibers.innermost().next = next;
        let fiber = self.fibers.active.last().expect("a call is in progress");
        error.with_outer_frames(match self.engine.0.kind {
            EngineKind::Fast => fiber.fast.backtrace(self),
            EngineKind::Reference => fiber.reference.backtrace(self),
        })
    }
}
