//! Dispatch: how control passes from one handler to the next.
//!
//! A *handler* is the function that runs one instruction of threaded code, in which each
//! instruction is its handler's address followed by its operands. This file wraps a [`Step`] (the
//! work of an instruction) into such a function. When the work is done, the handler loads the next
//! address and calls it with the same nine arguments. That call is the last thing that the handler
//! does, so an optimising compiler turns it into a jump: a *tail call*.
//!
//! On x86-64 Linux, all nine arguments are passed in registers. Each handler finds them there and
//! leaves them there, so the interpreter's hot state stays in registers without any assembly.
//! [`Handler`] has the list. This is the whole handler of `s3 = i32.add acc, s1` in a release build
//! for x86-64, where `acc` is the latest result and `s1` and `s3` are 8-byte slots of the frame:
//!
//! ```text
//! mov  eax, [rdi+0x8]       ; fetch the operand's slot number, 1       rdi is `ip`
//! mov  r10d, [rdi+0xc]      ; fetch the result's slot number, 3
//! add  r9d, [rsi+rax*8]     ; add the slot to the accumulator          rsi is `fp`, r9 is `int`
//! mov  [rsi+r10*8], r9      ; store the result in its slot
//! mov  rax, [rdi+0x10]      ; load the next handler's address
//! add  rdi, 0x10            ; move `ip` to the next instruction
//! jmp  rax                  ; the tail call
//! ```
//!
//! Stable Rust does not promise tail calls, and with real calls a guest's loop would overflow the
//! native stack. So they are used only in the kinds of build where CI checks the machine code of
//! every handler. In all others, a handler saves its registers and returns to the loop in [`run`].
//!
//! The invariants that `SAFETY` comments name are stated in `handlers/mod.rs`, and the glossary in
//! `fast/mod.rs` defines the engine's terms.

use core::ptr::NonNull;

use super::context::{Context, Exit};
use super::{Accumulators, Break, Step, Vm};
use crate::engine::fast::code::Word;
use crate::engine::fast::simd::VectorRegister;
use crate::values::Trap;

/// Whether handlers end in tail calls. The build script decides, by setting `tail_calls`.
///
/// The script cannot see flags that `cargo rustc` or a wrapper of rustc adds. If such flags turn
/// optimisation off, they also turn debug assertions on by default, and that is visible here.
const TAIL_CALLS: bool = cfg!(all(tail_calls, not(debug_assertions)));

/// The type of every handler. The comments give each parameter's register in the System V calling
/// convention of x86-64.
///
/// That convention has six registers for integer arguments, and the handlers use them all. A
/// seventh integer would be passed in memory, which is why all other state is behind `ctx`. The ABI
/// is `"C"` because Rust's own makes no promise about registers. On AArch64, the six integers
/// travel in `x0` to `x5`, and the two floats in `s0` and `d1`.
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
    /// Calls the handler whose address is at `ip`.
    #[inline(always)]
    fn dispatch(self) {
        let Self { ip, fp, memory, len, ctx, acc, .. } = self;
        #[cfg(debug_assertions)]
        ctx.check_dispatch(ip, fp);
        // SAFETY: CODE-WELL-FORMED and SSE-PRESENT. The arguments keep the other invariants.
        unsafe {
            let handler = ip.cast::<Handler>().read_unaligned();
            handler(ip, fp, memory, len, ctx, acc.int, acc.single, acc.double, acc.vector);
        }
    }

    /// Continues at `ip`: by a tail call, or else by way of the loop in `run`.
    #[inline(always)]
    fn dispatch_next(self) {
        if TAIL_CALLS {
            self.dispatch();
        } else {
            self.ctx.next = Some((self.ip, self.fp, self.acc));
        }
    }
    // ANCHOR_END: dispatch

    /// The body of every handler: runs the step `S`, and then continues or exits. To exit, a
    /// handler stores the reason in `ctx.exit` and returns without a dispatch.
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

/// Exits with a trap.
///
/// Many handlers can trap or run out of fuel. If this function and [`refuel`] were inlined, their
/// code would take registers away from the path that continues.
#[cold]
#[inline(never)]
#[allow(improper_ctypes_definitions, reason = "only handlers call it")]
extern "C" fn trapped(ip: *const Word, trap: Trap, ctx: &mut Context<'_>) {
    ctx.exit = (Exit::Trap(trap), ip);
}

/// Exits for more fuel, and saves what is needed to run the instruction at `start` again.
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
    // A stopped frame counts as being in the last instruction that starts before its `ip`, so a
    // backtrace and the collector need an address just after `start`. The code never continues
    // from that address, because the machine prefers `restart`.
    ctx.exit = (Exit::Refuel(cost), start.wrapping_add(1));
}

/// Runs threaded code from `ip` until a handler exits, and leaves the reason in `ctx.exit`.
///
/// # Safety
/// The arguments must satisfy the invariants that `handlers/mod.rs` lists.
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
        // With tail calls, the first handler returns only after an exit. Without them, each handler
        // returns, and sets `ctx.next` unless it exits.
        next = if TAIL_CALLS { None } else { ctx.next.take() };
    }
}

/// Defines the two generic functions of which every handler is an instance, with the given ABI.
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
        ///
        /// # Safety
        /// The arguments must satisfy the invariants that `handlers/mod.rs` lists, and the
        /// instruction at `ip` must have been encoded for `S`.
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
