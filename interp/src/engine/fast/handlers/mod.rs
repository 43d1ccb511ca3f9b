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

pub(super) mod context;
mod control;
mod data;
mod operands;
mod superinstructions;

pub(super) use control::*;
pub(super) use data::*;
pub(super) use operands::*;
pub(super) use superinstructions::Sequences;

use core::ptr::NonNull;

use self::context::{Context, Exit};
use super::code::{Word, words_of};
use super::ir::Slot;
use super::simd::Register;
use crate::values::Trap;

/// The build script cannot see the flags that `cargo rustc` or a wrapper of rustc adds. If those turn
/// optimisation off, they turn debug assertions on by default, which we can see here.
const TAIL_CALLS: bool = cfg!(all(tail_calls, not(debug_assertions)));

// ANCHOR: handler
/// The hot state travels in the argument registers: all six for integers, and three for vectors.
#[allow(improper_ctypes_definitions, reason = "only handlers call handlers")]
pub(super) type Handler = unsafe extern "C" fn(
    *const Word,
    *mut u64,
    NonNull<u8>,
    u64,
    &mut Context<'_>,
    u64,
    f32,
    f64,
    Register,
);
// ANCHOR_END: handler

/// For each kind of value, a copy of the last result. It spares the next instruction a load.
#[derive(Clone, Copy)]
pub(super) struct Accumulators {
    int: u64,
    single: f32,
    double: f64,
    vector: Register,
}

impl Accumulators {
    pub(super) fn with_int(int: u64) -> Self {
        Self { int, single: 0.0, double: 0.0, vector: Register::ZERO }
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
    fn fetch<T>(&mut self) -> T {
        let at = self.ip.cast::<T>();
        self.ip = self.ip.wrapping_add(words_of::<T>());
        // SAFETY: CODE-WELL-FORMED.
        unsafe { at.read_unaligned() }
    }

    #[inline(always)]
    fn slots<const N: usize>(&mut self, first: Slot) -> &mut [u64; N] {
        // SAFETY: SLOT-IN-FRAME.
        unsafe { &mut *self.fp.add(first as usize).cast() }
    }

    #[inline(always)]
    fn near_memory(&mut self) -> &mut [u8] {
        // SAFETY: MEMORY-CURRENT.
        unsafe { core::slice::from_raw_parts_mut(self.memory.as_ptr(), self.len as usize) }
    }

    /// Writes a result to the slot that the code names next, and to its accumulator.
    #[inline(always)]
    fn assign<T: Held>(&mut self, result: T) -> Flow {
        let slot = self.fetch();
        result.write(self, slot);
        result.accumulate(&mut self.acc);
        Ok(())
    }

    /// Pays before the instruction has changed anything, or else leaves so that it can run again.
    #[inline(always)]
    fn pay(&mut self, cost: u32) -> Flow {
        self.ctx.fuel_left =
            self.ctx.fuel_left.checked_sub(cost.into()).ok_or(Break::Refuel(cost))?;
        Ok(())
    }

    // ANCHOR: dispatch
    /// Runs the handler at `ip`.
    #[inline(always)]
    fn dispatch(self) {
        let Self { ip, fp, memory, len, ctx, acc, .. } = self;
        // SAFETY: CODE-WELL-FORMED.
        unsafe {
            let handler = ip.cast::<Handler>().read_unaligned();
            handler(ip, fp, memory, len, ctx, acc.int, acc.single, acc.double, acc.vector);
        }
    }

    /// Only this knows how control passes on: by a tail call, or through the loop in `run`.
    #[inline(always)]
    fn pass_on(self) {
        if TAIL_CALLS {
            self.dispatch();
        } else {
            self.ctx.next = Some((self.ip, self.fp, self.acc));
        }
    }
    // ANCHOR_END: dispatch

    #[inline(always)]
    fn begin<S: Step>(&mut self) -> Flow {
        self.start = self.ip;
        self.fetch::<Handler>();
        S::run(self)
    }

    #[inline(always)]
    fn handle<S: Step>(mut self) {
        match self.begin::<S>() {
            Ok(()) | Err(Break::Jumped) => self.pass_on(),
            Err(Break::Trap(trap)) => trapped(self.ip, trap, self.ctx),
            Err(Break::Refuel(cost)) => {
                let Accumulators { int, single, double, vector } = self.acc;
                refuel(self.start, cost, self.ctx, int, single, double, vector);
            }
            Err(Break::Exit(exit)) => {
                core::hint::cold_path();
                self.ctx.exit = (exit, self.ip);
            }
        }
    }
}

// The ways out that most handlers have. Inlined, they would take registers from the ways on.

#[cold]
#[inline(never)]
#[allow(improper_ctypes_definitions, reason = "only handlers call it")]
extern "C" fn trapped(ip: *const Word, trap: Trap, ctx: &mut Context<'_>) {
    ctx.exit = (Exit::Trap(trap), ip);
}

#[cold]
#[inline(never)]
#[allow(improper_ctypes_definitions, reason = "only handlers call it")]
extern "C" fn refuel(
    start: *const Word,
    cost: u32,
    ctx: &mut Context<'_>,
    int: u64,
    single: f32,
    double: f64,
    vector: Register,
) {
    *ctx.restart = Some((start.expose_provenance(), Accumulators { int, single, double, vector }));
    ctx.exit = (Exit::Refuel(cost), start.wrapping_add(1));
}

/// What an instruction does. It starts with `ip` at its first operand, and reads them all.
pub(super) trait Step: 'static {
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
    #[inline(always)]
    fn run(vm: &mut Vm<'_, '_>) -> Flow {
        A::run(vm)?;
        vm.begin::<B>()
    }
}
// ANCHOR_END: pair

/// Runs from `ip` until a handler sets `ctx.exit`.
///
/// # Safety
/// The invariants of this module hold.
#[inline(always)]
pub(super) unsafe fn run(
    ip: *const Word,
    fp: *mut u64,
    memory: NonNull<[u8]>,
    ctx: &mut Context<'_>,
    acc: Accumulators,
) {
    let mut next = Some((ip, fp, acc));
    while let Some((ip, fp, acc)) = next {
        Vm { start: ip, ip, fp, memory: memory.cast(), len: memory.len() as u64, ctx, acc }
            .dispatch();
        next = if TAIL_CALLS { None } else { ctx.next.take() };
    }
}

macro_rules! handlers {
    ($($(#[$attribute:meta])* $name:ident)*) => {$(
        $(#[$attribute])*
        #[allow(improper_ctypes_definitions, reason = "only handlers call handlers")]
        pub(super) unsafe extern "C" fn $name<S: Step>(
            ip: *const Word, fp: *mut u64, memory: NonNull<u8>, len: u64, ctx: &mut Context<'_>,
            int: u64, single: f32, double: f64, vector: Register,
        ) {
            let acc = Accumulators { int, single, double, vector };
            Vm { start: ip, ip, fp, memory, len, ctx, acc }.handle::<S>();
        }
    )*};
}

handlers! {
    /// The [`Handler`] for a step.
    handler
    /// The same for one that computes with vectors.
    #[cfg_attr(native_simd, target_feature(enable = "sse4.2"))]
    vector_handler
}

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
