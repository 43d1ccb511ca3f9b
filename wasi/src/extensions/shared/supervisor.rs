//! What the guests of one run share: an engine, fuel, memory, an interrupt, and loaded modules.

use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use interp::{
    Config, Engine, Error, Func, Instance, InterruptHandle, Linker, MemoryBudget, Module, Paused,
    Progress, Store, Trap, Val,
};

use super::module_cache::ModuleCache;
use crate::bind::AbiContext;
use crate::resource::{File, Result, lock};

/// The fuel that a guest burns between two looks at the others and at the interrupt.
const SLICE_FUEL: u64 = 2_000_000;
/// A module's start function cannot be paused, so it gets no more fuel than this.
const MAX_START_FUEL: u64 = 20 * SLICE_FUEL;

/// Holds all guests of the ABIs that run several to one engine, one set of budgets and one interrupt.
/// It loads each program once, however often it is started. Clones share all that.
#[derive(Clone)]
pub struct Supervisor(Arc<Shared>);

struct Shared {
    engine: Engine,
    interrupt: InterruptHandle,
    fuel: AtomicU64,
    memory: Mutex<Option<MemoryBudget>>,
    modules: ModuleCache,
}

/// A call into a guest, as far as it has come.
pub(in crate::extensions) enum NextStep {
    Call(Func, Vec<Val>),
    Resume(Paused<Vec<Val>>),
    /// As if the host function that it waits for had returned 0.
    ResumeWithSuccess(Paused<Vec<Val>>),
}

/// How a slice of a call has ended.
pub(in crate::extensions) enum SliceEnd {
    Finished(Vec<Val>),
    Preempted(NextStep),
    /// By a host function.
    Suspended(Paused<Vec<Val>>),
}

impl Supervisor {
    /// With unlimited fuel and memory. Whatever `config` says, guests burn fuel: it measures their turns.
    pub fn new(config: &Config) -> Self {
        Self(Arc::new(Shared {
            engine: Engine::new(config.clone().consume_fuel(true).interruptible(false)),
            interrupt: InterruptHandle::default(),
            fuel: u64::MAX.into(),
            memory: Mutex::default(),
            modules: ModuleCache::default(),
        }))
    }

    /// The engine for which to load the modules that it is to run.
    pub fn engine(&self) -> &Engine {
        &self.0.engine
    }

    /// The fuel that all guests have left together.
    pub fn get_fuel(&self) -> u64 {
        self.0.fuel.load(Relaxed)
    }

    /// Replaces that fuel. When it is gone, the run fails with [`Trap::OutOfFuel`].
    pub fn set_fuel(&self, fuel: u64) {
        self.0.fuel.store(fuel, Relaxed);
    }

    /// Limits the memories, tables and heaps of all guests that start from now on, together.
    pub fn set_memory_budget(&self, budget: &MemoryBudget) {
        *lock(&self.0.memory) = Some(budget.clone());
    }

    /// A handle that stops whichever guests are running, from any thread.
    pub fn interrupt_handle(&self) -> InterruptHandle {
        self.0.interrupt.clone()
    }

    /// Passes on why a run has ended. As with a store, an interrupt that has ended one is used up.
    pub(in crate::extensions) fn acknowledge_interrupt(&self, error: Error) -> Error {
        if error.trap() == Some(Trap::Interrupted) {
            self.0.interrupt.take();
        }
        error
    }

    /// The binary module in a file. The inner error says why it holds none.
    pub(in crate::extensions) fn load(&self, file: &dyn File) -> Result<Result<Module, Error>> {
        self.0.modules.load(self.engine(), file)
    }

    /// Makes an instance in a store of its own, so that its end frees all that it held.
    pub(in crate::extensions) fn instantiate<T: AbiContext + 'static>(
        &self,
        module: &Module,
        mut data: T,
        link: impl FnOnce(&mut Linker<T>) -> Result<(), Error>,
    ) -> Result<(Store<T>, Instance), Error> {
        data.wasi().waiter.set_interrupt(&self.0.interrupt);
        let (mut store, mut linker) = (Store::new(self.engine(), data), Linker::new(self.engine()));
        link(&mut linker)?;
        lock(&self.0.memory).as_ref().map_or(Ok(()), |budget| store.set_memory_budget(budget))?;
        let fuel = self.get_fuel().min(MAX_START_FUEL);
        let (instance, _) =
            self.with_fuel(&mut store, fuel, |store| linker.instantiate(store, module))?;
        Ok((store, instance?))
    }

    /// Also returns how much of the `fuel` was burnt.
    fn with_fuel<T, R>(
        &self,
        store: &mut Store<T>,
        fuel: u64,
        work: impl FnOnce(&mut Store<T>) -> R,
    ) -> Result<(R, u64), Error> {
        store.set_fuel(fuel)?;
        let outcome = work(store);
        let burnt = fuel - store.get_fuel()?;
        // A guest that this one started meanwhile may have burnt the same fuel.
        self.0.fuel.update(Relaxed, Relaxed, |left| left.saturating_sub(burnt));
        Ok((outcome, burnt))
    }

    // ANCHOR: run_slice
    /// Runs a call for one slice.
    pub(in crate::extensions) fn run_slice<T>(
        &self,
        store: &mut Store<T>,
        mut step: NextStep,
    ) -> Result<SliceEnd, Error> {
        let mut slice = SLICE_FUEL;
        loop {
            let left = self.get_fuel();
            let (progress, burnt) = self.with_fuel(store, slice.min(left), |store| match step {
                NextStep::Call(func, params) => func.call_resumable(store, &params),
                NextStep::Resume(paused) => paused.resume(store),
                NextStep::ResumeWithSuccess(paused) => paused.resume_with(store, &[Val::I32(0)]),
            })?;
            step = match progress? {
                Progress::Finished(results) => return Ok(SliceEnd::Finished(results)),
                Progress::Paused(paused) if paused.cause().trap() != Some(Trap::OutOfFuel) => {
                    return Ok(SliceEnd::Suspended(paused));
                }
                Progress::Paused(paused) if slice >= left => return Err(paused.into_cause()),
                Progress::Paused(paused) => NextStep::Resume(paused),
            };
            if burnt > 0 {
                return Ok(SliceEnd::Preempted(step));
            }
            // One instruction costs more than a slice.
            slice = slice.saturating_mul(2);
        }
    }
    // ANCHOR_END: run_slice

    /// Runs a call of a guest that has the thread to itself, until it ends or is to stop.
    pub(in crate::extensions) fn run_to_end<T: AbiContext>(
        &self,
        store: &mut Store<T>,
        mut step: NextStep,
    ) -> Result<Vec<Val>, Error> {
        loop {
            store.data_mut().wasi().waiter.check_interrupt()?;
            step = match self.run_slice(store, step)? {
                SliceEnd::Finished(results) => return Ok(results),
                SliceEnd::Preempted(step) => step,
                SliceEnd::Suspended(paused) => return Err(paused.into_cause()),
            };
        }
    }
}

impl NextStep {
    /// The call that runs a WASI command.
    pub(in crate::extensions) fn start<T>(
        store: &Store<T>,
        instance: Instance,
    ) -> Result<Self, Error> {
        instance.get_typed_func::<(), ()>(store, "_start")?;
        Ok(Self::Call(instance.get_func(store, "_start").expect("it has a type"), Vec::new()))
    }
}

impl fmt::Debug for Supervisor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Supervisor").field("fuel", &self.get_fuel()).finish_non_exhaustive()
    }
}
