//! The profiler: finds out which call stacks burn a store's fuel.
//!
//! *Fuel* is the measure of a guest's work: most instructions cost one unit. `Store::start_profile`
//! makes a [`Profiler`], and `api/call` then runs the engine through [`Profiler::run`]. The result
//! is a tree of [`ProfiledCall`]s.
//!
//! Why not count at each call and return? That would slow every call down. Instead we sample, and
//! use the check that the engines make anyway. They pay fuel ahead for each *run* of straight-line
//! code, out of a *batch* that the store has handed them, and ask for more when the batch is too
//! small. `limits/fuel.rs` has that side of the exchange, and its [`Sampling`] state.
//!
//! We mark *sample points* along the fuel that is burnt, and make each batch end at the next point.
//! The engine therefore stops just before the run that would pass the point. We choose a later
//! point, and book all the fuel between the two to the current call stack:
//!
//! ```text
//! burnt so far      99,998
//! next point       100,000    the batch has 2 units left
//! next run costs         5    so the engine stops, and we take a sample
//! gap                    8    the stack is booked 8 units, and the next point is 100,008
//! new batch             10    from 99,998 up to that point
//! ```
//!
//! The gaps grow with the fuel burnt so far. At first every unit is a point, so a short profile is
//! exact. No clock is involved, so a profile is the same each time and on both engines.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{ExternIdx, FuncIdx};

use crate::engine::fiber::Fibers;
use crate::engine::reference::StepHook;
use crate::engine::shared::Next;
use crate::limits::fuel::{MAX_BATCH, Sampling};
use crate::module::Module;
use crate::store::RawStore;
use crate::values::{FuncAddr, InstanceAddr, Trap};

/// The gap between two sample points is at most the fuel burnt so far divided by this. That bound
/// is kept between 1 and [`MAX_BATCH`]. The documentation of `Store::start_profile` gives figures
/// that follow from this constant and the next.
const RESOLUTION: u64 = 1 << 13;

/// A sample keeps this many of a stack's outermost frames, and the innermost frame.
const MAX_DEPTH: usize = 256;

/// Once the tree has this many nodes, a new stack is booked to its longest prefix in the tree.
const MAX_CALLS: usize = 1 << 20;

/// Identifies a guest function. Threads that take turns share one profiler, and the same address
/// may name different instances in their stores, so the module is a part of the identity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FuncId {
    instance: InstanceAddr,
    /// The address of the module's contents, which a node of the profile keeps alive.
    module: usize,
    func: FuncIdx,
}

/// One node in a profile's tree of calls: a function, as reached through one chain of callers.
///
/// [`Store::finish_profile`](crate::Store::finish_profile) returns the nodes as a list, in which
/// each node names its caller by index.
///
/// ```
/// use interp::{Config, Engine, Linker, Module, Store};
///
/// let engine = Engine::new(Config::new().consume_fuel(true));
/// let module = Module::new(&engine, r#"(module
///     (func $leaf (drop (i32.const 1)))
///     (func $main (export "main") (call $leaf) (call $leaf)))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// store.set_fuel(1000)?;
///
/// store.start_profile()?;
/// instance.get_typed_func::<(), ()>(&store, "main")?.call(&mut store, ())?;
/// let profile = store.finish_profile();
///
/// let rows: Vec<_> = profile.iter().map(|c| (c.func_name(), c.caller(), c.fuel())).collect();
/// assert_eq!(rows, [(Some("main"), None, 2), (Some("leaf"), Some(0), 4)]);
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ProfiledCall {
    module: Module,
    func: FuncIdx,
    caller: Option<usize>,
    fuel: u64,
}

impl ProfiledCall {
    /// The function's module.
    pub fn module(&self) -> &Module {
        &self.module
    }

    /// The function's index in its module.
    pub fn func_index(&self) -> u32 {
        self.func.0
    }

    /// The function's name, as [`FrameInfo::func_name`](crate::FrameInfo::func_name) gives it.
    pub fn func_name(&self) -> Option<&str> {
        self.module.name_of(ExternIdx::Func(self.func))
    }

    /// The index of the caller's node in the profile, which is lower than this node's index. It is
    /// `None` for the outermost guest function, which the host called.
    pub fn caller(&self) -> Option<usize> {
        self.caller
    }

    /// The fuel that the function burnt itself, not counting the functions that it called.
    pub fn fuel(&self) -> u64 {
        self.fuel
    }
}

/// A profile that is being recorded.
#[derive(Default)]
pub(crate) struct Profiler {
    /// The nodes of the tree of calls.
    calls: Vec<ProfiledCall>,
    /// Finds a node's index in `calls` by the index of its caller and by its function.
    call_indices: BTreeMap<(Option<usize>, FuncId), usize>,
    /// The call stack of the last sample, outermost first, with the index of each frame's node. The
    /// next sample usually starts with the same frames, which then need no lookup.
    stack: Vec<(FuncId, usize)>,
    /// The fuel that the store had burnt when the profile began.
    consumed_at_start: u64,
    /// The next sample point, counted from the start of the profile. All fuel before it is booked.
    next_point: u64,
    /// The state of the generator that varies the gaps. It always starts at 0, so profiles repeat.
    random: u64,
}

impl Profiler {
    pub(crate) fn new(store: &RawStore) -> Self {
        Self { consumed_at_start: store.fuel.consumed(), ..Self::default() }
    }

    /// Runs the innermost call from the host as [`Fibers::run`] does. Whenever the engine stops at
    /// a sample point, takes the sample and lets the engine go on.
    pub(crate) fn run(
        &mut self,
        store: &mut RawStore,
        fibers: &mut Fibers,
        mut callee: Option<FuncAddr>,
        mut hook: Option<&mut dyn StepHook>,
    ) -> Result<Next, Trap> {
        loop {
            // While armed, an engine that needs a new batch stops as if it were interrupted, and
            // the state changes to `Due`. A stop for any other reason is our caller's business.
            store.fuel.sampling = Sampling::Armed;
            // Reborrow the hook, because the next round needs it too.
            let hook = hook.as_mut().map(|hook| &mut **hook as _);
            let outcome = fibers.run(store, callee.take(), hook);
            let Sampling::Due(cost) = core::mem::replace(&mut store.fuel.sampling, Sampling::Idle)
            else {
                return outcome;
            };
            let mut stack = fibers.funcs().map(|(instance, func)| {
                let module = Arc::as_ptr(&store.instances[instance].module.0).addr();
                FuncId { instance, module, func }
            });
            let innermost = stack.next_back();
            let batch = self.sample(store, cost, stack.take(MAX_DEPTH).chain(innermost));
            store.fuel.start_batch(batch);
        }
    }

    /// Takes a sample before a run that costs `cost`. Returns the size of the next batch, which
    /// reaches up to the next sample point.
    fn sample(&mut self, store: &RawStore, cost: u64, stack: impl Iterator<Item = FuncId>) -> u64 {
        let burnt = store.fuel.consumed().wrapping_sub(self.consumed_at_start);
        // `overshoot` is how far the run goes past the point. It can be 0, because a batch may also
        // end early, as when the embedder adds fuel.
        let overshoot = burnt.saturating_add(cost).saturating_sub(self.next_point);
        if overshoot > 0 {
            // A long run may pass several points, and is booked a whole gap for each.
            let weight = overshoot.next_multiple_of(self.next_gap());
            let index = self.enter_stack(store, stack);
            self.calls[index].fuel += weight;
            self.next_point += weight;
        }
        self.next_point - burnt
    }

    /// Ends the profile, and returns its nodes.
    pub(crate) fn finish(mut self, store: &RawStore) -> Vec<ProfiledCall> {
        if let Some(&(_, last)) = self.stack.last() {
            // The last sample was booked the fuel up to the next point. Correct that to the fuel
            // that was really burnt, so that the profile adds up.
            let fuel = &mut self.calls[last].fuel;
            let burnt = store.fuel.consumed().wrapping_sub(self.consumed_at_start);
            *fuel = fuel.saturating_add(burnt).saturating_sub(self.next_point);
        }
        self.calls
    }

    /// Chooses the distance between sample points. It is pseudo-random, because evenly spaced
    /// points could fall on the same part of a loop in every round.
    fn next_gap(&mut self) -> u64 {
        // This is a linear congruential generator, whose high bits are the most random.
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let max_gap = (self.next_point / RESOLUTION).clamp(1, MAX_BATCH);
        1 + (self.random >> 32) % max_gap
    }

    /// Makes `stack` the current call stack, and returns the index of its innermost frame's node.
    fn enter_stack(&mut self, store: &RawStore, stack: impl Iterator<Item = FuncId>) -> usize {
        let mut depth = 0;
        for func in stack {
            if self.stack.get(depth).is_none_or(|&(known, _)| known != func) {
                self.stack.truncate(depth);
                let Some(index) = self.find_or_add_call(store, func) else { break };
                self.stack.push((func, index));
            }
            depth += 1;
        }
        self.stack.truncate(depth);
        let &(_, innermost) = self.stack.last().expect("only a running function pays");
        innermost
    }

    /// Returns the index of the node for `func` as called from the top of the current stack, and
    /// adds that node if it is new. Returns `None` if the tree is too large for another callee.
    fn find_or_add_call(&mut self, store: &RawStore, func: FuncId) -> Option<usize> {
        let caller = self.stack.last().map(|&(_, index)| index);
        if let Some(&index) = self.call_indices.get(&(caller, func)) {
            return Some(index);
        }
        let new = self.calls.len();
        // An outermost function always gets a node, so that each sample has one to be booked to.
        if new >= MAX_CALLS && caller.is_some() {
            return None;
        }
        let module = store.instances[func.instance].module.clone();
        self.calls.push(ProfiledCall { module, func: func.func, caller, fuel: 0 });
        self.call_indices.insert((caller, func), new);
        Some(new)
    }
}
