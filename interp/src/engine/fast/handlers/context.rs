//! The state that running code shares with the machine.
//!
//! The *handlers*, which run the instructions, keep their hottest state in registers. One of those
//! registers points to a [`Context`] with everything else. The machine (`machine/mod.rs`) builds a
//! context, starts the handlers, and reads an [`Exit`] from the context when they stop.
//!
//! The context also lets a handler call and return without the machine's help. Each call in
//! progress has a [`Frame`] in one array:
//!
//! ```text
//!   HOST    main    f       (free)  (free)
//!                   ^ top           ^ last      `enter` moves `top` right, `leave` moves it left
//! ```
//!
//! This works as long as the callee belongs to the same instance, has been translated already, and
//! fits on the stacks of frames and slots. Otherwise the handler exits, and the machine makes the
//! call.
//!
//! The `unsafe` code relies on two of the invariants in `handlers/mod.rs`. FRAMES-IN-RANGE says
//! that `top` and `last` point into that array as drawn, and CALLEE-IN-MODULE that a
//! [`Callee::Index`] is in range. The glossary in `fast/mod.rs` defines the engine's other terms.
#![allow(unsafe_code)]

use core::ptr;

use interp_parser::FuncIdx;
use once_cell::race::OnceBox;

use super::Accumulators;
use crate::engine::fast::code::{Code, Word};
use crate::engine::fast::ir::Slot;
use crate::store::{
    Arena, FuncBody, FuncInst, GlobalInst, Heap, LeafFunc, MemInst, ModuleInst, TableInst,
    TypeRegistry,
};
use crate::values::{FuncAddr, InstanceAddr, MemAddr, TableAddr, Trap, TypeAddr};

/// The record of one call in progress. The call's values are in the machine's array of slots.
#[derive(Clone, Copy)]
pub(in crate::engine::fast) struct Frame {
    pub(in crate::engine::fast) instance: InstanceAddr,
    pub(in crate::engine::fast) func: FuncIdx,
    /// The address in the threaded code at which the call continues. It is out of date while the
    /// call is the one that runs, and is set when the call makes another or the handlers exit.
    ///
    /// It is an integer with exposed provenance, because a raw pointer would keep the `Store` that
    /// owns this frame from being `Send`. The `Store` keeps the code alive.
    pub(in crate::engine::fast) ip: usize,
    /// The index of the call's first slot. It is not a pointer, because the slots move when their
    /// vector grows.
    pub(in crate::engine::fast) base: usize,
}

impl Frame {
    /// The frame below all others, which stands for the host. It belongs to no instance, so a
    /// return to it exits like any return to another instance, and needs no test of its own.
    pub(in crate::engine::fast) const HOST: Self =
        Self { instance: InstanceAddr(u32::MAX), func: FuncIdx(0), ip: 0, base: 0 };
}

/// The function that a call instruction has found.
#[derive(Clone, Copy)]
pub(in crate::engine::fast) enum Callee {
    /// A function by its index in the running module. It may be an import.
    Index(FuncIdx),
    /// A function of another instance or of the host, found in a table or through a reference.
    Address(FuncAddr),
    /// The target of an indirect call whose type is not exactly the expected one. The machine must
    /// check that it is a subtype.
    IfSubtype(FuncAddr, TypeAddr),
}

/// The reason why the handlers have stopped and need the machine.
#[derive(Clone, Copy)]
pub(in crate::engine::fast) enum Exit {
    /// A function has returned to the host or to another instance.
    Return,
    /// A call that a handler cannot make: the callee is not in the running instance, has not been
    /// translated yet, or needs the stacks to grow. Its frame is to start at this slot of the
    /// caller's.
    Call(Callee, Slot),
    /// A `return_call`, whose callee replaces the running function, that a handler cannot make for
    /// one of the same reasons.
    TailCall(Callee),
    /// An instruction that has no handler, by its index in `Code::slow_ops`.
    SlowPath(u32),
    /// The current batch of fuel, [`Context::fuel_left`], does not cover this cost. A cost of 0
    /// means that the thread's turn has no turn point left.
    Refuel(u32),
    Trap(Trap),
}

/// Everything that the handlers need beyond their registers. Most references here borrow parts of
/// the *store*, which owns all instances and their functions, tables, memories and globals.
pub(in crate::engine::fast) struct Context<'a> {
    /// The running instance, by its address in the store. `inst` is the instance itself.
    pub(in crate::engine::fast) instance: InstanceAddr,
    pub(in crate::engine::fast) inst: &'a ModuleInst,
    /// The threaded code of the module's functions, by function index. An entry is empty for an
    /// import, and for a function that has not been called yet.
    pub(in crate::engine::fast) codes: &'a [OnceBox<Code>],
    pub(in crate::engine::fast) types: &'a TypeRegistry,
    pub(in crate::engine::fast) funcs: &'a Arena<FuncAddr, FuncInst>,
    pub(in crate::engine::fast) tables: &'a Arena<TableAddr, TableInst>,
    pub(in crate::engine::fast) memories: &'a mut Arena<MemAddr, MemInst>,
    /// The first global that the running instance defines. Its other globals follow.
    pub(in crate::engine::fast) own_globals: *mut GlobalInst,
    /// The store's globals before `own_globals`. They include all that the instance imports.
    pub(in crate::engine::fast) earlier_globals: &'a mut [GlobalInst],
    /// The garbage-collected structs and arrays.
    pub(in crate::engine::fast) heap: &'a mut Heap,
    /// The rest of the store's current batch of fuel. The machine copies it back after an exit.
    pub(in crate::engine::fast) fuel_left: u64,
    /// How many more turn points the thread may pass, if threads take turns.
    pub(in crate::engine::fast) turn_points_left: &'a mut u64,
    /// The frame of the running call.
    pub(in crate::engine::fast) top: *mut Frame,
    /// The last frame that the array and the stack limit have room for.
    pub(in crate::engine::fast) last: *mut Frame,
    /// The start of the machine's slots, from which [`Frame::base`] counts.
    pub(in crate::engine::fast) slots: *mut u64,
    /// The address at which the slots end, or the stack limit if that is lower. A new call's slots
    /// must not reach beyond it.
    pub(in crate::engine::fast) slots_end: usize,
    /// In builds where a handler returns to a loop instead of jumping to the next handler: the
    /// `ip` (instruction pointer), `fp` (frame pointer) and accumulators to continue with.
    pub(in crate::engine::fast) next: Option<(*const Word, *mut u64, Accumulators)>,
    /// After [`Exit::Refuel`]: the address of the instruction to run again, and its accumulators.
    pub(in crate::engine::fast) restart: &'a mut Option<(usize, Accumulators)>,
    /// Why the handlers stopped, and the `ip` that they had reached.
    pub(in crate::engine::fast) exit: (Exit, *const Word),
    #[cfg(debug_assertions)]
    pub(in crate::engine::fast) checker: super::checks::Checker<'a>,
}

impl Context<'_> {
    /// Returns the callee's *leaf* form, if it has one. A leaf is a host function that cannot fail
    /// and does not use the store, so it can be called without giving up this context.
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

    /// Returns the callee and its first instruction, if it can start at once with its slots at
    /// `fp`. The test of its frame's size establishes SLOT-IN-FRAME for it.
    ///
    /// # Safety
    /// CALLEE-IN-MODULE must hold for `callee`.
    #[inline(always)]
    unsafe fn callable(&self, callee: Callee, fp: *mut u64) -> Option<(FuncIdx, *const Word)> {
        let Callee::Index(func) = callee else { return None };
        #[cfg(debug_assertions)]
        self.check_callee(func);
        // SAFETY: CALLEE-IN-MODULE, and `codes` has an entry for each function of the module.
        let code = unsafe { self.codes.get_unchecked(func.index()) }.get()?;
        // The sum has 64 bits, because on a 32-bit host a large frame could make it wrap around.
        let frame_end = fp.addr() as u64 + code.frame_size as u64 * size_of::<u64>() as u64;
        (frame_end <= self.slots_end as u64).then_some((func, code.words.as_ptr()))
    }

    /// Pushes a frame for a call whose slots start at `fp`, and returns the callee's first
    /// instruction. Returns `None`, with nothing changed, if the machine must make the call.
    ///
    /// # Safety
    /// FRAMES-IN-RANGE and CALLEE-IN-MODULE must hold, and `fp` must not lie before `slots`.
    #[inline(always)]
    pub(in crate::engine::fast) unsafe fn enter(
        &mut self,
        callee: Callee,
        return_to: *const Word,
        fp: *mut u64,
    ) -> Option<*const Word> {
        #[cfg(debug_assertions)]
        self.check_frames();
        // SAFETY: CALLEE-IN-MODULE and FRAMES-IN-RANGE. `top` moves only if it is not `last`. `fp`
        // lies within the slots: not before them, and `callable` has tested it against their end.
        unsafe {
            let (func, start) = self.callable(callee, fp).filter(|_| self.top != self.last)?;
            (*self.top).ip = return_to.expose_provenance();
            self.top = self.top.add(1);
            #[cfg(debug_assertions)]
            self.check_frames();
            let frame = &mut *self.top;
            (frame.instance, frame.func, frame.base) =
                (self.instance, func, fp.offset_from_unsigned(self.slots));
            Some(start)
        }
    }

    /// Makes a `return_call`: gives the running frame to the callee, and returns the callee's first
    /// instruction. Returns `None` if the machine must make the call.
    ///
    /// # Safety
    /// FRAMES-IN-RANGE and CALLEE-IN-MODULE must hold.
    #[inline(always)]
    pub(in crate::engine::fast) unsafe fn replace(
        &mut self,
        callee: Callee,
        fp: *mut u64,
    ) -> Option<*const Word> {
        #[cfg(debug_assertions)]
        self.check_frames();
        // SAFETY: CALLEE-IN-MODULE and FRAMES-IN-RANGE.
        unsafe {
            let (func, start) = self.callable(callee, fp)?;
            (*self.top).func = func;
            Some(start)
        }
    }

    /// Pops the running frame, and returns the caller's `ip` and `fp`. Returns `None` if the caller
    /// is the host or belongs to another instance. The frame is popped in that case too, which
    /// `Machine::run_threaded` relies on.
    ///
    /// # Safety
    /// FRAMES-IN-RANGE must hold. After `None` it may not, so the handler must exit.
    #[inline(always)]
    pub(in crate::engine::fast) unsafe fn leave(&mut self) -> Option<(*const Word, *mut u64)> {
        #[cfg(debug_assertions)]
        self.check_frames();
        self.top = self.top.wrapping_sub(1);
        // SAFETY: by FRAMES-IN-RANGE there was a frame below `top`, if only `Frame::HOST`.
        let caller =
            Some(unsafe { &*self.top }).filter(|caller| caller.instance == self.instance)?;
        Some((ptr::with_exposed_provenance(caller.ip), self.slots.wrapping_add(caller.base)))
    }
}
