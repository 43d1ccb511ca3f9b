//! The handlers: the functions that run threaded code.
//!
//! Threaded code is an array in which each instruction is a handler's address and then its
//! operands. A handler reads the operands, does the work, and passes control to the next handler.
//! Most operands are numbers of *slots*, the 8-byte cells that make up the running call's frame.
//!
//! No handler is written by hand. We write a [`Step`], which says what one instruction does and is
//! generic over the operation and over where each operand is. The compiler then makes a handler for
//! each combination that the encoder can select. One step covers all binary operations:
//!
//! ```text
//! instruction             step                              operands in the code
//! s2 = i32.add s0, s1     Binary<I32Add, InSlot, InSlot>    0 1 2
//! s2 = i32.add s0, 5      Binary<I32Add, InSlot, InCode>    0 5 2
//! s2 = f64.mul acc, s1    Binary<F64Mul, InAcc, InSlot>     1 2
//! ```
//!
//! `acc` is an *accumulator*, a register with a copy of the latest result. A step sees the
//! registers as a [`Vm`]. Everything is inlined into the handler, so the `Vm` never exists in
//! memory. The glossary in `fast/mod.rs` defines the engine's other terms.
//!
//! | File | Holds |
//! | --- | --- |
//! | `dispatch.rs` | The handlers' signature, and how one handler passes control to the next. |
//! | `context.rs` | The state that does not fit in registers, and the reasons to exit. |
//! | `operands.rs` | The types that say where an operand, a global or an accessed byte is. |
//! | `data.rs` | The steps that compute and move values. |
//! | `control.rs` | The steps that jump, call, return and charge fuel. |
//! | `threads.rs` | The steps for shared memories, atomic instructions and turns. |
//! | `superinstructions.rs` | The list of steps that are fused into pairs and triples. |
//! | `checks/` | In debug builds, a check of each invariant below. |
//!
//! # Invariants
//!
//! The handlers of a release build do not check these. Each `unsafe` block names those that it
//! relies on. `ip`, `fp`, `memory` and `len` are fields of [`Vm`].
//!
//! - CODE-WELL-FORMED: `ip` points into live code that `encode` wrote. In that code, each handler's
//!   address is followed by exactly the operands that the handler reads, each jump leads to a
//!   handler, a jump table has as many entries as it says, and the last instruction does not
//!   continue with the next. A handler that also runs later instructions (a superinstruction, or
//!   `WithFuel`) finds there exactly the steps that it was compiled for.
//! - SLOT-IN-FRAME: every slot that a function's steps read or write is below its `frame_size`, and
//!   `fp` points to that many slots. `Encoder::slots` asserts the first part for the slots in the
//!   code. `Return` also writes slot 0, so `Translator::prologue` gives every frame that slot.
//!   `Machine::enter` and `Context::callable` ensure the second part before the function starts.
//! - MEMORY-CURRENT: `memory` and `len` describe the running instance's first memory.
//!   `Machine::run_threaded` sets them, and any instruction that can grow a memory or switch to
//!   another instance exits to the machine first. If the memory is shared, another thread may have
//!   grown it, so `len` may be too low, and only the steps of `threads.rs` use the two.
//! - END-COVERS-SIZE: the offset in an access to memory 0 includes the size of the access, so its
//!   end address is at least that size. `Encoder::location` adds the size.
//! - GLOBAL-OWN: a step that uses `Own` names a global that the module defines, and these globals
//!   lie side by side from `Context::own_globals` on. Validation checks the index, and
//!   instantiation allocates the globals together.
//! - CALLEE-IN-MODULE: a `Callee::Index` is the index of a function of the running module. It comes
//!   from validated code, or from a function of the running instance.
//! - FRAMES-IN-RANGE: `Context::top` and `Context::last` point into one array of frames that starts
//!   with `Frame::HOST`. `top` lies after that frame and not after `last`. `Machine::run_threaded`
//!   sets them so, and `Context::enter` stops at `last`.
//! - STACKS-PINNED: the machine's vectors of slots and frames are neither moved nor resized while a
//!   `Context` points into them. A context exists only inside `Machine::run_threaded`, which does
//!   not grow the vectors.
//! - SSE-PRESENT: a vector handler runs only on a processor that has its instructions.
//!   `simd::visit` asserts this before the encoder can select one.
#![allow(unsafe_code)]

#[cfg(debug_assertions)]
pub(super) mod checks;
pub(super) mod context;
mod control;
mod data;
mod dispatch;
mod operands;
mod superinstructions;
mod threads;

pub(super) use control::*;
pub(super) use data::*;
pub(super) use dispatch::{Handler, handler, run, vector_handler};
pub(super) use operands::*;
pub(super) use superinstructions::Superinstructions;
pub(super) use threads::*;

#[cfg(debug_assertions)]
use core::any::TypeId;
use core::ptr::NonNull;

use self::context::{Context, Exit};
use super::code::role::{self, Role};
use super::code::{Word, words_of};
use super::ir::Slot;
use super::simd::VectorRegister;
use crate::values::Trap;

/// The registers that hold a copy of the latest result, one for each class of value.
///
/// A result is always written to its slot as well. But most results are used by the very next
/// instruction, which can take the copy and need not wait for a store and a load.
#[derive(Clone, Copy)]
pub(super) struct Accumulators {
    /// Holds an `i32`, an `i64` or a reference, or the bits of any scalar that was only moved.
    int: u64,
    single: f32,
    double: f64,
    vector: VectorRegister,
}

impl Accumulators {
    /// Returns accumulators that hold `int`, and zero in the other three.
    pub(super) fn with_int(int: u64) -> Self {
        Self { int, single: 0.0, double: 0.0, vector: VectorRegister::ZERO }
    }
}

/// The registers of the virtual machine, as a step sees them. A handler builds this from its
/// parameters, and takes it apart again to call the next handler.
pub(super) struct Vm<'c, 'a> {
    /// Where the running instruction starts, in case it must be run again.
    start: *const Word,
    /// The instruction pointer: the next word of code to read.
    ip: *const Word,
    /// The frame pointer: the first slot of the running call.
    fp: *mut u64,
    /// The first byte of memory 0. `len` is that memory's size in bytes.
    memory: NonNull<u8>,
    len: u64,
    /// All the state that does not fit in registers.
    ctx: &'c mut Context<'a>,
    acc: Accumulators,
}

/// A `Vm` exists only while [`run`] is running, whose caller promises the invariants. These methods
/// are not marked `unsafe`, but they trust the steps in this folder: a step must fetch only its own
/// operands, and use only the slots that SLOT-IN-FRAME covers.
impl Vm<'_, '_> {
    /// Reads the next operand from the code, where the encoder must have written it under `role`.
    #[inline(always)]
    #[cfg_attr(
        not(debug_assertions),
        expect(unused_variables, reason = "only the check uses `role`")
    )]
    fn fetch<T>(&mut self, role: Role<T>) -> T {
        #[cfg(debug_assertions)]
        self.ctx.checker.check_fetch(self.ip, role.meaning, const { words_of::<T>() });
        let at = self.ip.cast::<T>();
        self.ip = self.ip.wrapping_add(words_of::<T>());
        // SAFETY: CODE-WELL-FORMED.
        unsafe { at.read_unaligned() }
    }

    /// Returns `N` consecutive slots of the running frame.
    #[inline(always)]
    fn slots<const N: usize>(&mut self, first: Slot) -> &mut [u64; N] {
        #[cfg(debug_assertions)]
        self.check_slots(first, N);
        // SAFETY: SLOT-IN-FRAME.
        unsafe { &mut *self.fp.add(first as usize).cast() }
    }

    /// Returns the bytes of the running instance's first memory.
    #[inline(always)]
    fn memory0(&mut self) -> &mut [u8] {
        #[cfg(debug_assertions)]
        self.check_memory();
        // SAFETY: MEMORY-CURRENT.
        unsafe { core::slice::from_raw_parts_mut(self.memory.as_ptr(), self.len as usize) }
    }

    /// Ends an instruction that has a result: writes it to the slot that the next operand names,
    /// and to the accumulator for its type.
    #[inline(always)]
    fn assign<T: VmValue>(&mut self, result: T) -> Flow {
        let slot = self.fetch(role::RESULT.in_slot(T::TYPE));
        result.write_slot(self, slot);
        result.write_acc(&mut self.acc);
        Ok(())
    }

    /// Takes `cost` from the current *batch*, the portion of the store's fuel that the handlers may
    /// spend, or stops if too little is left. The machine then gets a new batch and runs the
    /// instruction again from its start, so a step must charge before it changes anything.
    #[inline(always)]
    fn charge_fuel(&mut self, cost: u32) -> Flow {
        self.ctx.fuel_left =
            self.ctx.fuel_left.checked_sub(cost.into()).ok_or(Break::Refuel(cost))?;
        Ok(())
    }

    /// Runs the instruction at `ip` as the step `S`, skipping over the handler's address.
    #[inline(always)]
    fn begin<S: Step>(&mut self) -> Flow {
        #[cfg(debug_assertions)]
        self.ctx.checker.check_step(self.ip, &S::FIRST_STEP);
        self.start = self.ip;
        self.fetch(role::handler::<Handler>());
        S::run(self)
    }
}

/// The work of one instruction. Steps are never instantiated: each is a type only so that a handler
/// can be compiled for it.
pub(super) trait Step: 'static {
    /// Identifies the step that runs first, which debug builds compare with the encoder's choice.
    /// It differs from `Self` only for a superinstruction.
    #[cfg(debug_assertions)]
    const FIRST_STEP: TypeId = TypeId::of::<Self>();

    /// Starts with `ip` at the instruction's first operand, and must fetch all the operands in the
    /// order in which the encoder wrote them, unless it traps first.
    fn run(vm: &mut Vm<'_, '_>) -> Flow;
}

/// How a step ends. `Ok` means that execution continues with the next instruction. Every other
/// outcome is an `Err`, so that `?` skips the remaining steps of a superinstruction.
type Flow = Result<(), Break>;

/// A reason not to continue with the next instruction.
pub(super) enum Break {
    /// The step has set `ip` to another instruction.
    Jumped,
    Trap(Trap),
    /// The batch of fuel does not cover this cost.
    Refuel(u32),
    /// The step needs the machine (`machine/mod.rs`) to do something that a handler cannot.
    Exit(Exit),
}

impl From<Trap> for Break {
    #[inline(always)]
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

impl From<Exit> for Break {
    #[inline(always)]
    fn from(exit: Exit) -> Self {
        Self::Exit(exit)
    }
}

// ANCHOR: pair
/// A superinstruction: two instructions in a row, with no dispatch between them.
impl<A: Step, B: Step> Step for (A, B) {
    #[cfg(debug_assertions)]
    const FIRST_STEP: TypeId = A::FIRST_STEP;

    #[inline(always)]
    fn run(vm: &mut Vm<'_, '_>) -> Flow {
        A::run(vm)?;
        vm.begin::<B>()
    }
}
// ANCHOR_END: pair

/// Defines steps. `Name[P: Bound](vm) { body }` becomes a type `Name<P>` that implements [`Step`]
/// with that body.
macro_rules! steps {
    ($($(#[$doc:meta])* $name:ident[$($param:ident: $bound:path),*]($vm:ident) $body:block)*) => {$(
        $(#[$doc])*
        pub(in crate::engine::fast) struct $name<$($param),*>(
            core::marker::PhantomData<($($param,)*)>,
        );

        impl<$($param: $bound + 'static),*> Step for $name<$($param),*> {
            #[inline(always)]
            fn run($vm: &mut Vm<'_, '_>) -> Flow $body
        }
    )*};
}
use steps;
