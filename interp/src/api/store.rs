//! The store, and the ways to borrow it.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::api::call::HostEntry;
use crate::api::{Error, Observer, Result};
use crate::diagnostics::profile::{ProfiledCall, Profiler};
use crate::engine::fiber::Fibers;
use crate::limits::fuel::Sampling;
use crate::limits::{InterruptHandle, MemoryBudget};
use crate::module::{Engine, EngineKind};
use crate::store::{MemInst, RawStore};

/// Instances with all their state, and the embedder's own `T`. Dropping it frees them.
pub struct Store<T> {
    pub(crate) raw: RawStore,
    /// The calls from the host that are in progress or paused.
    pub(crate) fibers: Fibers,
    pub(crate) profiler: Option<Box<Profiler>>,
    /// The host function table.
    pub(crate) host_funcs: Vec<HostEntry<T>>,
    pub(crate) observer: Option<Box<dyn Observer<T>>>,
    pub(crate) data: T,
}

impl<T> Store<T> {
    /// An empty store.
    pub fn new(engine: &Engine, data: T) -> Self {
        Self {
            raw: RawStore::new(engine),
            fibers: Fibers::default(),
            profiler: None,
            host_funcs: Vec::new(),
            observer: None,
            data,
        }
    }

    /// The embedder's data.
    pub fn data(&self) -> &T {
        &self.data
    }

    /// The embedder's data.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.data
    }

    /// Drops everything but the embedder's data.
    pub fn into_data(self) -> T {
        self.data
    }

    /// The fuel that is left. Fails unless the engine [consumes fuel](crate::Config::consume_fuel).
    pub fn get_fuel(&self) -> Result<u64> {
        self.raw.fuel.left().ok_or_else(|| Error::usage("fuel is off; see `Config::consume_fuel`"))
    }

    /// Replaces the fuel that is left. Fails as [`Store::get_fuel`] does.
    pub fn set_fuel(&mut self, fuel: u64) -> Result<()> {
        self.get_fuel().map(|_| self.raw.fuel.set(fuel))
    }

    /// A handle that stops this store's guests. Fails unless the engine is
    /// [interruptible](crate::Config::interruptible).
    pub fn interrupt_handle(&self) -> Result<InterruptHandle> {
        self.raw
            .fuel
            .interrupt
            .clone()
            .ok_or_else(|| Error::usage("interrupts are off; see `Config::interruptible`"))
    }

    /// Shows `observer` each instruction from now on, in place of an earlier one. Fails unless the
    /// engine is [`EngineKind::Reference`].
    pub fn set_observer(&mut self, observer: impl Observer<T> + 'static) -> Result<()> {
        if self.raw.engine.0.kind != EngineKind::Reference {
            return Err(Error::usage("only the reference engine can be observed"));
        }
        self.observer = Some(Box::new(observer));
        Ok(())
    }

    /// Starts to note which call stacks burn the fuel. Fails as [`Store::get_fuel`] does.
    ///
    /// The first 16,384 units are booked exactly. After that a stack is sampled at least every 50,000
    /// units, and at the same points on every run. Of a stack that is deeper than 256 calls, those and
    /// the innermost are kept.
    pub fn start_profile(&mut self) -> Result<()> {
        self.get_fuel()?;
        self.raw.fuel.start_batch(0);
        (self.profiler, self.raw.fuel.sampling) =
            (Some(Profiler::new(&self.raw).into()), Sampling::Idle);
        Ok(())
    }

    /// Ends the profile, and returns its tree of calls. Without one, that is empty.
    pub fn finish_profile(&mut self) -> Vec<ProfiledCall> {
        self.raw.fuel.sampling = Sampling::Off;
        self.profiler.take().map(|profiler| profiler.finish(&self.raw)).unwrap_or_default()
    }

    /// Limits this store's memories, tables and heap. Fails if they are too large for it already.
    pub fn set_memory_budget(&mut self, budget: &MemoryBudget) -> Result<()> {
        Ok(self.raw.account.transfer(budget)?)
    }

    /// The pages of all memories together. Memories never shrink, so this is also their peak.
    pub fn memory_pages(&self) -> u64 {
        self.raw.memories.items.iter().map(MemInst::pages).sum()
    }

    /// The bytes that structs, arrays, exceptions and host references take, with their bookkeeping.
    /// Dead ones count until they are collected.
    pub fn heap_size(&self) -> usize {
        self.raw.heap.size()
    }

    /// Collects garbage now. Allocation does so by itself, whenever the heap has doubled.
    pub fn gc(&mut self) {
        self.fibers.free_abandoned();
        self.raw.collect(&self.fibers);
    }
}
