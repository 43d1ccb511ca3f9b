//! The handlers of threaded code. A [`Step`] is what one instruction does, written once and generic
//! over its operation and over where its operands are. A handler runs one step or several, and ends by
//! passing control to the next.
//!
//! CODE-WELL-FORMED: `ip` points into live code that `encode` wrote, where each handler's address is
//! followed by just the operands that it reads, each jump leads to a handler, and none falls off the
//! end. The processor has the instructions of each handler in it.
//! SLOT-IN-FRAME: each slot that code names is below its `frame_size`, which `encode` checks, and
//! `fp` has that many slots, which `Context::enter` checks.
//! GLOBAL-OWN: a step for the module's own globals names one that the module defines.
//! MEMORY-CURRENT: `memory` and `len` are the running instance's first memory. `Machine::run` sets
//! them, and whatever can grow a memory or change the instance goes back there first.
#![allow(unsafe_code)]

#[cfg(debug_assertions)]
pub(super) mod checks;
pub(super) mod context;
mod control;
mod data;
mod dispatch;
mod operands;
mod superinstructions;

pub(super) use control::*;
pub(super) use data::*;
pub(super) use dispatch::{Handler, handler, run, vector_handler};
pub(super) use operands::*;
pub(super) use superinstructions::Superinstructions;

#[cfg(debug_assertions)]
use core::any::TypeId;
use core::ptr::NonNull;

use self::context::{Context, Exit};
use super::code::role::{self, Role, ValueRole};
use super::code::{Word, words_of};
use super::ir::Slot;
use super::simd::VectorRegister;
use crate::values::Trap;

/// For each kind of value, a copy of the last result. It spares the next instruction a load.
#[derive(Clone, Copy)]
pub(super) struct Accumulators {
    int: u64,
    single: f32,
    double: f64,
    vector: VectorRegister,
}

impl Accumulators {
    pub(super) fn with_int(int: u64) -> Self {
        Self { int, single: 0.0, double: 0.0, vector: VectorRegister::ZERO }
    }
}

pub(super) struct Vm<'c, 'a> {
    /// Where the running instruction starts.
    start: *const Word,
    ip: *const Word,
    fp: *mut u64,
    memory: NonNull<u8>,
    len: u64,
    ctx: &'c mut Context<'a>,
    acc: Accumulators,
}

/// Only `run` makes a `Vm`, and only handlers use one, so its methods can rely on the invariants.
impl Vm<'_, '_> {
    #[inline(always)]
    #[cfg_attr(
        not(debug_assertions),
        expect(unused_variables, reason = "only the check uses `role`")
    )]
    fn fetch<T>(&mut self, role: Role<T>) -> T {
        #[cfg(debug_assertions)]
        self.ctx.checker.check_fetch(self.ip, role.meaning, words_of::<T>());
        let at = self.ip.cast::<T>();
        self.ip = self.ip.wrapping_add(words_of::<T>());
        // SAFETY: CODE-WELL-FORMED.
        unsafe { at.read_unaligned() }
    }

    #[inline(always)]
    fn slots<const N: usize>(&mut self, first: Slot) -> &mut [u64; N] {
        #[cfg(debug_assertions)]
        self.check_slots(first, N);
        // SAFETY: SLOT-IN-FRAME.
        unsafe { &mut *self.fp.add(first as usize).cast() }
    }

    #[inline(always)]
    fn memory0(&mut self) -> &mut [u8] {
        #[cfg(debug_assertions)]
        self.check_memory();
        // SAFETY: MEMORY-CURRENT.
        unsafe { core::slice::from_raw_parts_mut(self.memory.as_ptr(), self.len as usize) }
    }

    /// Writes a result to the slot that the code names next, and to its accumulator.
    #[inline(always)]
    fn assign<T: VmValue>(&mut self, result: T) -> Flow {
        let slot = self.fetch(role::RESULT.in_slot(T::TYPE));
        result.write_slot(self, slot);
        result.write_acc(&mut self.acc);
        Ok(())
    }

    /// Pays before the instruction has changed anything, or else leaves so that it can run again.
    #[inline(always)]
    fn charge_fuel(&mut self, cost: u32) -> Flow {
        self.ctx.fuel_left =
            self.ctx.fuel_left.checked_sub(cost.into()).ok_or(Break::Refuel(cost))?;
        Ok(())
    }

    #[inline(always)]
    fn begin<S: Step>(&mut self) -> Flow {
        #[cfg(debug_assertions)]
        self.ctx.checker.check_step(self.ip, &S::FIRST_STEP);
        self.start = self.ip;
        self.fetch(role::handler::<Handler>());
        S::run(self)
    }
}

/// What an instruction does. It starts with `ip` at its first operand, and reads them all.
pub(super) trait Step: 'static {
    /// Identifies the step that runs first. It differs from `Self` only for a superinstruction.
    #[cfg(debug_assertions)]
    const FIRST_STEP: TypeId = TypeId::of::<Self>();

    fn run(vm: &mut Vm<'_, '_>) -> Flow;
}

/// `Ok` goes on with the instruction that follows.
type Flow = Result<(), Break>;

pub(super) enum Break {
    /// Go on at `ip`.
    Jumped,
    Trap(Trap),
    /// The ration does not cover this cost.
    Refuel(u32),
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
/// Two instructions in a row, without a dispatch between them.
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

/// Defines a type for each step, whose parameters only choose the code.
macro_rules! steps {
    ($($(#[$doc:meta])* $name:ident[$($param:ident: $bound:path),*]($vm:ident) $body:block)*) => {$(
        $(#[$doc])*
        pub(in crate::engine::fast) struct $name<$($param),*>(core::marker::PhantomData<($($param,)*)>);

        impl<$($param: $bound + 'static),*> Step for $name<$($param),*> {
            #[inline(always)]
            fn run($vm: &mut Vm<'_, '_>) -> Flow $body
        }
    )*};
}
use steps;
