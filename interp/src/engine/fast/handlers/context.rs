//! What running code shares with the [`Machine`](crate::engine::fast::Machine): frames, and reasons to leave.
//!
//! FRAMES-IN-RANGE: `top` and `last` point into one array of frames that starts with [`Frame::HOST`],
//! with `top` after that one and not after `last`. `Machine::run` sets them so.
#![allow(unsafe_code)]

use core::ptr;

use interp_parser::FuncIdx;
use once_cell::race::OnceBox;

use super::Accumulators;
use crate::engine::fast::code::{Code, Word};
use crate::engine::fast::ir::Slot;
use crate::store::*;
use crate::values::{FuncAddr, InstanceAddr, MemAddr, TableAddr, Trap, TypeAddr};

#[derive(Clone, Copy)]
pub(in crate::engine::fast) struct Frame {
    pub(in crate::engine::fast) instance: InstanceAddr,
    pub(in crate::engine::fast) func: FuncIdx,
    /// The exposed address at which the function goes on. The store keeps its code alive.
    pub(in crate::engine::fast) ip: usize,
    /// Its first slot, as an index: the slots move when they grow.
    pub(in crate::engine::fast) base: usize,
}

impl Frame {
    /// Lies below all others. It is of no instance, so a return to it needs no check of its own.
    pub(in crate::engine::fast) const HOST: Self =
        Self { instance: InstanceAddr(u32::MAX), func: FuncIdx(0), ip: 0, base: 0 };
}

#[derive(Clone, Copy)]
pub(in crate::engine::fast) enum Callee {
    /// In the running instance.
    Index(FuncIdx),
    Address(FuncAddr),
    /// Of an indirect call that expects another type than the function has.
    IfSubtype(FuncAddr, TypeAddr),
}

#[derive(Clone, Copy)]
pub(in crate::engine::fast) enum Exit {
    Return,
    /// Of a function that is elsewhere, or not translated yet, or for which there is no room yet.
    Call(Callee, Slot),
    TailCall(Callee),
    SlowPath(u32),
    /// The ration of fuel does not cover this cost.
    Refuel(u32),
    Trap(Trap),
}

/// What handlers need beyond their registers.
pub(in crate::engine::fast) struct Context<'a> {
    pub(in crate::engine::fast) instance: InstanceAddr,
    pub(in crate::engine::fast) inst: &'a ModuleInst,
    pub(in crate::engine::fast) codes: &'a [OnceBox<Code>],
    pub(in crate::engine::fast) types: &'a TypeRegistry,
    pub(in crate::engine::fast) funcs: &'a Arena<FuncAddr, FuncInst>,
    pub(in crate::engine::fast) tables: &'a Arena<TableAddr, TableInst>,
    pub(in crate::engine::fast) memories: &'a mut Arena<MemAddr, MemInst>,
    /// The first global that the instance defines, and the store's globals before that one.
    pub(in crate::engine::fast) own_globals: *mut GlobalInst,
    pub(in crate::engine::fast) earlier_globals: &'a mut [GlobalInst],
    pub(in crate::engine::fast) heap: &'a mut Heap,
    /// The store's ration of fuel, while the code runs.
    pub(in crate::engine::fast) fuel_left: u64,
    /// The running frame, and the last that there is room for.
    pub(in crate::engine::fast) top: *mut Frame,
    pub(in crate::engine::fast) last: *mut Frame,
    pub(in crate::engine::fast) slots: *mut u64,
    /// The address at which the room for slots ends.
    pub(in crate::engine::fast) slots_end: usize,
    /// Without tail calls, the registers for the next handler.
    pub(in crate::engine::fast) next: Option<(*const Word, *mut u64, Accumulators)>,
    /// Where to start again after `Exit::Refuel`.
    pub(in crate::engine::fast) restart: &'a mut Option<(usize, Accumulators)>,
    pub(in crate::engine::fast) exit: (Exit, *const Word),
    #[cfg(debug_assertions)]
    pub(in crate::engine::fast) checker: super::checks::Checker<'a>,
}

impl Context<'_> {
    /// The callee, if it is one of `leaves`.
    #[inline(always)]
    pub(in crate::engine::fast) fn leaf<'l>(
        &self,
        callee: Callee,
        leaf_funcs: &'l [Option<LeafFunc>],
    ) -> Option<&'l LeafFunc> {
        let func = match callee {
            Callee::Index(func) => self.inst.funcs[func.index()],
            Callee::Address(func) => func,
            Callee::IfSubtype(..) => return None,
        };
        let FuncBody::Host(index) = self.funcs[func].body else { return None };
        leaf_funcs[index as usize].as_ref()
    }

    /// A function and its first instruction, if it can start at once with its frame at `fp`.
    ///
    /// # Safety
    /// A `Callee::Index` is that of a function of the running module.
    #[inline(always)]
    unsafe fn callable(&self, callee: Callee, fp: *mut u64) -> Option<(FuncIdx, *const Word)> {
        let Callee::Index(func) = callee else { return None };
        #[cfg(debug_assertions)]
        self.check_callee(func);
        // SAFETY: there is a place for each function, by the caller's promise.
        let code = unsafe { self.codes.get_unchecked(func.index()) }.get()?;
        (fp.addr() + code.frame_size * size_of::<u64>() <= self.slots_end)
            .then_some((func, code.words.as_ptr()))
    }

    /// Pushes a frame if all is ready for it, and returns the callee's first instruction.
    ///
    /// # Safety
    /// FRAMES-IN-RANGE, and as for `callable`.
    #[inline(always)]
    pub(in crate::engine::fast) unsafe fn enter(
        &mut self,
        callee: Callee,
        return_to: *const Word,
        fp: *mut u64,
    ) -> Option<*const Word> {
        #[cfg(debug_assertions)]
        self.check_frames();
        // SAFETY: the caller's promise, and the check that there is a next frame.
        unsafe {
            let (func, start) = self.callable(callee, fp).filter(|_| self.top != self.last)?;
            (*self.top).ip = return_to.expose_provenance();
            self.top = self.top.add(1);
            let callee = &mut *self.top;
            (callee.instance, callee.func, callee.base) =
                (self.instance, func, fp.offset_from_unsigned(self.slots));
            Some(start)
        }
    }

    /// Like `enter`, but gives the running frame to the callee.
    ///
    /// # Safety
    /// As for `enter`.
    #[inline(always)]
    pub(in crate::engine::fast) unsafe fn replace(
        &mut self,
        callee: Callee,
        fp: *mut u64,
    ) -> Option<*const Word> {
        #[cfg(debug_assertions)]
        self.check_frames();
        // SAFETY: the caller's promise.
        unsafe {
            self.callable(callee, fp)
                .inspect(|&(func, _)| (*self.top).func = func)
                .map(|(_, start)| start)
        }
    }

    /// Pops a frame, and returns where the caller goes on if it is of the same instance.
    ///
    /// # Safety
    /// FRAMES-IN-RANGE, which no longer holds after `None`.
    #[inline(always)]
    pub(in crate::engine::fast) unsafe fn leave(&mut self) -> Option<(*const Word, *mut u64)> {
        #[cfg(debug_assertions)]
        self.check_frames();
        self.top = self.top.wrapping_sub(1);
        // SAFETY: the caller's promise; at worst this is `Frame::HOST`.
        let caller =
            Some(unsafe { &*self.top }).filter(|caller| caller.instance == self.instance)?;
        Some((ptr::with_exposed_provenance(caller.ip), self.slots.wrapping_add(caller.base)))
    }
}
