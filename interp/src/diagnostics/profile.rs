//! Where a store's fuel goes, by call stack.
//!
//! Why not count at each call and return? That would slow every call down. Instead we mark points along
//! the fuel that is burnt. A ration ends at the next point, so the engine stops before the run that covers
//! it, and the stack then gets all the fuel up to the point after. At first every unit is a point, so a
//! short profile is exact. No clock is involved, so a profile is the same on every run and on both engines.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use interp_parser::{ExternIdx, FuncIdx};

use crate::engine::fiber::Fibers;
use crate::engine::reference::StepHook;
use crate::engine::shared::Next;
use crate::limits::fuel::{MAX_BATCH, Sampling};
use crate::module::Module;
use crate::store::RawStore;
use crate::values::{FuncAddr, InstanceAddr, Trap};

/// Two points are at most this part of the total apart.
const RESOLUTION: u64 = 1 << 13;

/// Of a deeper stack, the frames past these are left out, but for the innermost.
const MAX_DEPTH: usize = 256;

/// Past so many distinct stacks, a new one is booked to the longest part of it that is known.
const MAX_CALLS: usize = 1 << 20;

type FuncId = (InstanceAddr, FuncIdx);

/// A function, as it was reached through one chain of callers.
#[derive(Clone, Debug)]
pub struct ProfiledCall {
    module: Module,
    func: FuncIdx,
    caller: Option<usize>,
    fuel: u64,
}

impl ProfiledCall {
    /// The function's index in its module.
    pub fn func_index(&self) -> u32 {
        self.func.0
    }

    /// The function's name, as [`FrameInfo::func_name`](crate::FrameInfo::func_name) gives it.
    pub fn func_name(&self) -> Option<&str> {
        self.module.name_of(ExternIdx::Func(self.func))
    }

    /// The place of its caller in the profile, which is before its own. The host has none.
    pub fn caller(&self) -> Option<usize> {
        self.caller
    }

    /// What the function burnt itself, without those that it called.
    pub fn fuel(&self) -> u64 {
        self.fuel
    }
}

#[derive(Default)]
pub(crate) struct Profiler {
    calls: Vec<ProfiledCall>,
    call_indices: BTreeMap<(Option<usize>, FuncId), usize>,
    /// The stack of the last sample. The next one usually starts the same.
    stack: Vec<(FuncId, usize)>,
    /// What the store had burnt when the profile began.
    consumed_at_start: u64,
    /// The next point, counted from then. All before it is booked.
    next_point: u64,
    random: u64,
}

impl Profiler {
    pub(crate) fn new(store: &RawStore) -> Self {
        Self { consumed_at_start: store.fuel.consumed(), ..Self::default() }
    }

    /// Does what [`Fibers::run`] does, and takes a sample each time that the engine stops for one.
    pub(crate) fn run(
        &mut self,
        store: &mut RawStore,
        fibers: &mut Fibers,
        mut callee: Option<FuncAddr>,
        mut hook: Option<&mut dyn StepHook>,
    ) -> Result<Next, Trap> {
        loop {
            store.fuel.sampling = Sampling::Armed;
            let hook = hook.as_mut().map(|hook| &mut **hook as _);
            let outcome = fibers.run(store, callee.take(), hook);
            let Sampling::Due(cost) = core::mem::replace(&mut store.fuel.sampling, Sampling::Idle)
            else {
                return outcome;
            };
            let mut stack = fibers.funcs();
            let innermost = stack.next_back();
            let batch = self.sample(store, cost, stack.take(MAX_DEPTH).chain(innermost));
            store.fuel.start_batch(batch);
        }
    }

    /// Takes a sample before a run of this `cost`, and returns the ration up to the next.
    fn sample(&mut self, store: &RawStore, cost: u64, stack: impl Iterator<Item = FuncId>) -> u64 {
        let burnt = store.fuel.consumed().wrapping_sub(self.consumed_at_start);
        // A ration can also end early, as when the embedder adds fuel.
        if let covered @ 1.. = burnt.saturating_add(cost).saturating_sub(self.next_point) {
            let weight = covered.next_multiple_of(self.next_gap());
            let index = self.enter_stack(store, stack);
            self.calls[index].fuel += weight;
            self.next_point += weight;
        }
        self.next_point - burnt
    }

    pub(crate) fn finish(mut self, store: &RawStore) -> Vec<ProfiledCall> {
        if let Some(&(_, last)) = self.stack.last() {
            // The last sample got the fuel up to a point that was never reached.
            let (fuel, burnt) = (
                &mut self.calls[last].fuel,
                store.fuel.consumed().wrapping_sub(self.consumed_at_start),
            );
            *fuel = fuel.saturating_add(burnt).saturating_sub(self.next_point);
        }
        self.calls
    }

    /// Irregular, or the points would fall on the same part of each round of a loop.
    fn next_gap(&mut self) -> u64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        1 + (self.random >> 32) % (self.next_point / RESOLUTION).clamp(1, MAX_BATCH)
    }

    /// The place of the innermost call of `stack`.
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
        self.stack.last().expect("only a running function pays").1
    }

    /// Finds or adds `func` as called from the top of the stack.
    fn find_or_add_call(&mut self, store: &RawStore, func: FuncId) -> Option<usize> {
        let (caller, new) = (self.stack.last().map(|&(_, index)| index), self.calls.len());
        if let Some(&index) = self.call_indices.get(&(caller, func)) {
            return Some(index);
        }
        (new < MAX_CALLS || caller.is_none()).then(|| {
            let module = store.instances[func.0].module.clone();
            self.calls.push(ProfiledCall { module, func: func.1, caller, fuel: 0 });
            self.call_indices.insert((caller, func), new);
            new
        })
    }
}
