//! How control passes from one handler to the next.

use core::ptr::NonNull;

use super::context::{Context, Exit};
use super::{Accumulators, Break, Step, Vm};
use crate::engine::fast::code::Word;
use crate::engine::fast::simd::VectorRegister;
use crate::values::Trap;

/// The build script cannot see the flags that `cargo rustc` or a wrapper of rustc adds. If those turn
/// optimisation off, they turn debug assertions on by default, which we can see here.
const TAIL_CALLS: bool = cfg!(all(tail_calls, not(debug_assertions)));

#[cfg(not(debug_assertions))]
#[allow(improper_ctypes_definitions, reason = "only handlers call handlers")]
// ANCHOR: handler
pub(in crate::engine::fast) type Handler = unsafe extern "C" fn(
    ip: *const Word,        // rdi: the instruction to run
    fp: *mut u64,           // rsi: the first slot of the frame
    memory: NonNull<u8>,    // rdx: the first byte of memory 0
    len: u64,               // rcx: the length of memory 0
    ctx: &mut Context<'_>,  // r8: all other state
    int: u64,               // r9: the accumulator for integers and references
    single: f32,            // xmm0: the accumulator for `f32`
    double: f64,            // xmm1: the accumulator for `f64`
    vector: VectorRegister, // xmm2: the accumulator for `v128`
);
// ANCHOR_END: handler

/// The type of a handler in debug builds, where a failed check panics. A panic that reaches an
/// `extern "C"` function aborts the process, and a test harness then loses the message. With
/// `"C-unwind"` it is an ordinary panic. The parameters and their registers are the same.
#[cfg(debug_assertions)]
#[allow(improper_ctypes_definitions, reason = "only handlers call handlers")]
pub(in crate::engine::fast) type Handler = unsafe extern "C-unwind" fn(
    ip: *const Word,
    fp: *mut u64,
    memory: NonNull<u8>,
    len: u64,
    ctx: &mut Context<'_>,
    int: u64,
    single: f32,
    double: f64,
    vector: VectorRegister,
);

impl Vm<'_, '_> {
    // ANCHOR: dispatch
    /// Runs the handler at `ip`.
    #[inline(always)]
    fn dispatch(self) {
        let Self { ip, fp, memory, len, ctx, acc, .. } = self;
        #[cfg(debug_assertions)]
        ctx.check_dispatch(ip, fp);
        // SAFETY: CODE-WELL-FORMED.
        unsafe {
            let handler = ip.cast::<Handler>().read_unaligned();
            handler(ip, fp, memory, len, ctx, acc.int, acc.single, acc.double, acc.vector);
        }
    }

    /// Only this knows how control passes on: by a tail call, or through the loop in `run`.
    #[inline(always)]
    fn dispatch_next(self) {
        if TAIL_CALLS {
            self.dispatch();
        } else {
            self.ctx.next = Some((self.ip, self.fp, self.acc));
        }
    }
    // ANCHOR_END: dispatch

    #[inline(always)]
    fn handle<S: Step>(mut self) {
        match self.begin::<S>() {
            Ok(()) | Err(Break::Jumped) => self.dispatch_next(),
            Err(Break::Trap(trap)) => trapped(self.ip, trap, self.ctx),
            Err(Break::Refuel(cost)) => {
                let Accumulators { int, single, double, vector } = self.acc;
                refuel(self.start, cost, self.ctx, int, single, double, vector);
            }
            Err(Break::Exit(exit)) => {
                core::hint::cold_path();
                #[cfg(debug_assertions)]
                self.ctx.checker.check_all_read();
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
    vector: VectorRegister,
) {
    *ctx.restart = Some((start.expose_provenance(), Accumulators { int, single, double, vector }));
    ctx.exit = (Exit::Refuel(cost), start.wrapping_add(1));
}

/// Runs from `ip` until a handler sets `ctx.exit`.
///
/// # Safety
/// The invariants of this module hold.
#[inline(always)]
pub(in crate::engine::fast) unsafe fn run(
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

/// Defines the two generic functions of which every handler is an instance.
macro_rules! handlers {
    ($abi:literal) => {
        handlers! {
            /// The [`Handler`] that runs the step `S`.
            $abi handler
        }
        handlers! {
            /// The [`Handler`] for a step that computes with vectors. It is compiled with SSE 4.2
            /// enabled, so that the intrinsics in the step can be inlined.
            #[cfg_attr(native_simd, target_feature(enable = "sse4.2"))]
            $abi vector_handler
        }
    };
    ($(#[$attribute:meta])* $abi:literal $name:ident) => {
        $(#[$attribute])*
        #[allow(improper_ctypes_definitions, reason = "only handlers call handlers")]
        pub(in crate::engine::fast) unsafe extern $abi fn $name<S: Step>(
            ip: *const Word, fp: *mut u64, memory: NonNull<u8>, len: u64, ctx: &mut Context<'_>,
            int: u64, single: f32, double: f64, vector: VectorRegister,
        ) {
            let acc = Accumulators { int, single, double, vector };
            Vm { start: ip, ip, fp, memory, len, ctx, acc }.handle::<S>();
        }
    };
}

#[cfg(not(debug_assertions))]
handlers!("C");
#[cfg(debug_assertions)]
handlers!("C-unwind");
