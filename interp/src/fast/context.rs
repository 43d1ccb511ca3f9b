//! What running code shares with the [`Machine`](super::Machine): frames, and reasons to leave.

use core::ptr;

use interp_parser::FuncIdx;
use once_cell::race::OnceBox;

use super::code::{Code, Word};
use super::handlers::Accumulators;
use super::ir::Slot;
use crate::fuel::Fuel;
use crate::store::*;
use crate::trap::Trap;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) instance: InstanceAddr,
    pub(super) func: FuncIdx,
    /// The exposed address at which the function goes on. The store keeps its code alive.
    pub(super) ip: usize,
    /// Its first slot, as an index: the slots move when they grow.
    pub(super) base: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Callee {
    /// In the running instance.
    Index(FuncIdx),
    Address(FuncAddr),
    /// Of an indirect call that expects another type than the function has.
    IfSubtype(FuncAddr, TypeAddr),
}

#[derive(Clone, Copy)]
pub(super) enum Exit {
    Return,
    /// Of a function that is elsewhere, or not translated yet, or for which there is no room yet.
    Call(Callee, Slot),
    TailCall(Callee),
    Delegate(u32),
    /// The ration of fuel does not cover this cost.
    Refuel(u32),
    Trap(Trap),
}

impl From<Trap> for Exit {
    #[inline(always)]
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

/// What handlers need beyond their registers.
pub(super) struct Context<'a> {
    pub(super) instance: InstanceAddr,
    pub(super) inst: &'a ModuleInst,
    pub(super) codes: &'a [OnceBox<Code>],
    pub(super) types: &'a TypeRegistry,
    pub(super) funcs: &'a Space<FuncAddr, FuncInst>,
    pub(super) tables: &'a Space<TableAddr, TableInst>,
    pub(super) memories: &'a mut Space<MemAddr, MemInst>,
    pub(super) globals: &'a mut Space<GlobalAddr, GlobalInst>,
    pub(super) heap: &'a mut Heap,
    pub(super) fuel: &'a mut Fuel,
    /// The first `depth` are in progress.
    pub(super) frames: &'a mut [Frame],
    pub(super) depth: usize,
    pub(super) slots: *mut [u64],
    /// Without tail calls, the registers for the next handler.
    pub(super) next: Option<(*const Word, *mut u64, Accumulators)>,
    /// Where to start again after `Exit::Refuel`.
    pub(super) restart: Option<(usize, Accumulators)>,
    pub(super) exit: (Exit, *const Word),
}

impl Context<'_> {
    /// A function and its first instruction, if it can start at once with its frame at `base`.
    #[inline(always)]
    fn ready(&self, callee: Callee, base: usize) -> Option<(FuncIdx, *const Word)> {
        let Callee::Index(func) = callee else { return None };
        let code = self.codes.get(func.index())?.get()?;
        (base + code.frame_size <= self.slots.len()).then_some((func, code.words.as_ptr()))
    }

    /// Pushes a frame if all is ready for it, and returns the callee's first instruction.
    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        callee: Callee,
        return_to: *const Word,
        fp: *mut u64,
    ) -> Option<*const Word> {
        let base = (fp.addr() - self.slots.addr()) / size_of::<u64>();
        let (func, start) = self.ready(callee, base)?;
        let [caller, callee] = self.frames.get_mut(self.depth - 1..)?.first_chunk_mut()?;
        caller.ip = return_to.expose_provenance();
        (callee.instance, callee.func, callee.base) = (self.instance, func, base);
        self.depth += 1;
        Some(start)
    }

    /// Like `enter`, but gives the running frame to the callee.
    #[inline(always)]
    pub(super) fn replace(&mut self, callee: Callee) -> Option<*const Word> {
        let (func, start) = self.ready(callee, self.frames.get(self.depth - 1)?.base)?;
        self.frames[self.depth - 1].func = func;
        Some(start)
    }

    /// Pops a frame, and returns where the caller goes on if it is of the same instance.
    #[inline(always)]
    pub(super) fn leave(&mut self) -> Option<(*const Word, *mut u64)> {
        self.depth -= 1;
        let caller = self
            .frames
            .get(self.depth.wrapping_sub(1))
            .filter(|caller| caller.instance == self.instance)?;
        Some((
            ptr::with_exposed_provenance(caller.ip),
            self.slots.cast::<u64>().wrapping_add(caller.base),
        ))
    }
}
