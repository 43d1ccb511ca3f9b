//! The [`Store`], which owns all state at run time, and its controls for fuel, memory and tools.
//!
//! The WebAssembly state itself (instances, memories, the heap and so on) is in a [`RawStore`] from
//! the `store` layer, which is not generic. A `Store<T>` adds the parts that depend on the
//! embedder's data `T`, and those that belong to higher layers: the calls in progress and the
//! profiler.
//!
//! *Fuel* limits how much work a guest may do: most instructions cost one unit. The store hands it
//! to the engine in *batches*, and the end of a batch is also where the engine looks for an
//! interrupt or stops for the profiler. `limits/fuel.rs` explains both.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::api::call::HostEntry;
#[cfg(feature = "std")]
use crate::api::threads::ThreadState;
use crate::api::{Error, Observer, Result};
use crate::diagnostics::profile::{ProfiledCall, Profiler};
use crate::engine::fiber::Fibers;
use crate::limits::fuel::Sampling;
use crate::limits::{InterruptHandle, MemoryBudget};
use crate::module::{Engine, EngineKind};
use crate::store::{MemInst, RawStore};

/// Owns instances with all their state, and the embedder's own data of type `T`.
///
/// Handles such as [`Instance`](crate::Instance) and [`Memory`](crate::Memory) only refer to items
/// in a store, so their methods take the store as an argument. Dropping the store frees everything
/// in it.
///
/// ```
/// use interp::{Config, Engine, Linker, Module, Store, Trap};
///
/// let engine = Engine::new(Config::new().consume_fuel(true));
/// let module = Module::new(&engine, r#"(module (func (export "spin") (loop (br 0))))"#)?;
/// let mut store = Store::new(&engine, "my data");
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let spin = instance.get_typed_func::<(), ()>(&store, "spin")?;
///
/// store.set_fuel(1000)?;
/// assert_eq!(spin.call(&mut store, ()).unwrap_err().trap(), Some(Trap::OutOfFuel));
/// assert_eq!(store.get_fuel()?, 0);
/// assert_eq!(*store.data(), "my data");
/// # Ok::<(), interp::Error>(())
/// ```
pub struct Store<T> {
    /// The state that guests can change. The engines see only this part.
    pub(crate) raw: RawStore,
    /// The calls from the host that are in progress or paused.
    pub(crate) fibers: Fibers,
    /// The profile that is being recorded, between
    /// [`Store::start_profile`] and [`Store::finish_profile`].
    pub(crate) profiler: Option<Box<Profiler>>,
    /// The code of the host functions. A host function in `raw` holds an index into this table.
    pub(crate) host_funcs: Vec<HostEntry<T>>,
    pub(crate) observer: Option<Box<dyn Observer<T>>>,
    /// The store's scheduler, if it is one of a guest's threads.
    #[cfg(feature = "std")]
    pub(crate) thread: Option<Box<ThreadState<T>>>,
    /// The state of component instances. Only the layer `component` knows its type.
    #[cfg(feature = "components")]
    pub(crate) components: Option<Box<dyn core::any::Any + Send + Sync>>,
    pub(crate) data: T,
}

impl<T> Store<T> {
    /// Makes an empty store for the modules of `engine`. Host functions can reach `data` through
    /// their [`Caller`](crate::Caller).
    pub fn new(engine: &Engine, data: T) -> Self {
        Self {
            raw: RawStore::new(engine),
            fibers: Fibers::default(),
            profiler: None,
            host_funcs: Vec::new(),
            observer: None,
            #[cfg(feature = "std")]
            thread: None,
            #[cfg(feature = "components")]
            components: None,
            data,
        }
    }

    /// The embedder's data.
    pub fn data(&self) -> &T {
        &self.data
    }

    /// The embedder's data, for changing it.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.data
    }

    /// Drops the store, and returns the embedder's data.
    pub fn into_data(self) -> T {
        self.data
    }

    /// Returns the fuel that is left. Fails unless the engine [consumes
    /// fuel](crate::Config::consume_fuel).
    pub fn get_fuel(&self) -> Result<u64> {
        self.raw.fuel.left().ok_or_else(|| Error::usage("fuel is off; see `Config::consume_fuel`"))
    }

    /// Sets the fuel that is left. A new store has none. Fails unless the engine [consumes
    /// fuel](crate::Config::consume_fuel).
    pub fn set_fuel(&mut self, fuel: u64) -> Result<()> {
        // This fails if fuel is off.
        self.get_fuel()?;
        self.raw.fuel.set(fuel);
        Ok(())
    }

    /// Returns a handle with which any thread can stop this store's guest. Fails unless the engine
    /// is [interruptible](crate::Config::interruptible).
    pub fn interrupt_handle(&self) -> Result<InterruptHandle> {
        self.raw
            .fuel
            .interrupt
            .clone()
            .ok_or_else(|| Error::usage("interrupts are off; see `Config::interruptible`"))
    }

    /// Shows `observer` each instruction from now on. It replaces any earlier observer. Fails
    /// unless the engine is [`EngineKind::Reference`].
    pub fn set_observer(&mut self, observer: impl Observer<T> + 'static) -> Result<()> {
        if self.raw.engine.0.kind != EngineKind::Reference {
            return Err(Error::usage("only the reference engine can be observed"));
        }
        self.observer = Some(Box::new(observer));
        Ok(())
    }

    /// Starts to record which call stacks burn the fuel. Fails unless the engine [consumes
    /// fuel](crate::Config::consume_fuel). [`ProfiledCall`] has an example.
    ///
    /// The first 16,384 units are booked exactly. After that, the stack is sampled at least every
    /// 50,000 units, and at the same points each time the program is run. Of a stack that is deeper
    /// than 256 calls, the outermost 256 and the innermost are kept.
    pub fn start_profile(&mut self) -> Result<()> {
        // This fails if fuel is off.
        self.get_fuel()?;
        // Take back the current batch, so that the engine stops for its first sample.
        self.raw.fuel.start_batch(0);
        self.profiler = Some(Box::new(Profiler::new(&self.raw)));
        self.raw.fuel.sampling = Sampling::Idle;
        Ok(())
    }

    /// Ends the profile, and returns the nodes of its tree of calls. The list is empty if no
    /// profile was started.
    pub fn finish_profile(&mut self) -> Vec<ProfiledCall> {
        self.raw.fuel.sampling = Sampling::Off;
        self.profiler.take().map(|profiler| profiler.finish(&self.raw)).unwrap_or_default()
    }

    /// Makes this store's memories, tables and heap count against `budget`, in place of any earlier
    /// budget. Fails if they take more already than the budget has left.
    ///
    /// A shared memory moves along, unless the budget of another store pays for it.
    pub fn set_memory_budget(&mut self, budget: &MemoryBudget) -> Result<()> {
        let RawStore { account, memories, .. } = &mut self.raw;
        let replaced = account.sibling();
        let mut shared = memories.items.iter().filter_map(MemInst::shared);
        // The shared memories have accounts of their own. The budget must have room for those too
        // before anything moves, or a refusal would leave the store split between two budgets.
        let room = shared.clone().map(|memory| memory.unpaid_bytes(&replaced)).sum();
        account.transfer(budget, room, "the store")?;
        Ok(shared.try_for_each(|memory| memory.charge_to(account, Some(&replaced)))?)
    }

    /// The number of pages in all memories together. Memories never shrink, so this is also the
    /// peak.
    pub fn memory_pages(&self) -> u64 {
        self.raw.memories.items.iter().map(MemInst::pages).sum()
    }

    /// The bytes that structs, arrays, exceptions and host references take, with their bookkeeping.
    /// An unreachable object counts until it is collected.
    pub fn heap_size(&self) -> usize {
        self.raw.heap.size()
    }

    /// Collects garbage now. There is seldom a need to, because allocation starts a collection by
    /// itself, as a rule whenever the heap has doubled.
    pub fn gc(&mut self) {
        self.fibers.free_abandoned();
        self.raw.collect(&self.fibers);
    }
}
