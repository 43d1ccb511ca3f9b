//! Where a store's fuel goes, by call stack.
//!
//! Why not count at each call and return? That would slow every call down. Instead the engine stops
//! whenever a ration of fuel is burnt, and the next ration is booked to the stack as it stands then. At
//! first a ration is one straight-line run, so a short profile is exact. Later ones grow with the total.
//! No clock is involved, so a profile is the same on every run and on both engines.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use interp_parser::{ExternIdx, FuncIdx};

use crate::module::Module;
use crate::store::{InstanceAddr, RawStore};

/// A ration is one run, and then at most this part of all that was burnt before it.
const RESOLUTION: u64 = 1 << 14;

/// Of a deeper stack, the frames past these are left out, but for the innermost.
pub(crate) const MAX_DEPTH: usize = 256;

/// Past so many distinct stacks, a new one is booked to the longest part of it that is known.
const MAX_CALLS: usize = 1 << 20;

type Func = (InstanceAddr, FuncIdx);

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
    places: BTreeMap<(Option<usize>, Func), usize>,
    /// The stack of the last sample. The next one usually starts the same.
    stack: Vec<(Func, usize)>,
    /// What the store had burnt at that sample, and what has been booked up to it.
    mark: u64,
    total: u64,
}

impl Profiler {
    /// Takes a sample, and returns how much more than the next run may be burnt until the next.
    pub(crate) fn sample(&mut self, store: &RawStore, stack: impl Iterator<Item = Func>) -> u64 {
        self.book(store);
        let mut depth = 0;
        for func in stack {
            if self.stack.get(depth).is_none_or(|&(known, _)| known != func) {
                self.stack.truncate(depth);
                let Some(place) = self.place(store, func) else { break };
                self.stack.push((func, place));
            }
            depth += 1;
        }
        self.stack.truncate(depth);
        self.total / RESOLUTION
    }

    pub(crate) fn finish(mut self, store: &RawStore) -> Vec<ProfiledCall> {
        self.book(store);
        self.calls
    }

    fn book(&mut self, store: &RawStore) {
        let earlier = core::mem::replace(&mut self.mark, store.fuel.burnt());
        if let Some(&(_, place)) = self.stack.last() {
            let burnt = self.mark.wrapping_sub(earlier);
            self.calls[place].fuel += burnt;
            self.total += burnt;
        }
    }

    /// Finds or adds `func` as called from the top of the stack.
    fn place(&mut self, store: &RawStore, func: Func) -> Option<usize> {
        let (caller, new) = (self.stack.last().map(|&(_, place)| place), self.calls.len());
        if let Some(&place) = self.places.get(&(caller, func)) {
            return Some(place);
        }
        (new < MAX_CALLS || caller.is_none()).then(|| {
            let module = store.instances[func.0].module.clone();
            self.calls.push(ProfiledCall { module, func: func.1, caller, fuel: 0 });
            self.places.insert((caller, func), new);
            new
        })
    }
}
