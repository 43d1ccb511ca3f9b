//! The steps that decide what runs next: jumps, calls, returns, traps and fuel.
//!
//! A *step* is the work of one instruction, from which the compiler makes handlers. In the `steps!`
//! macro, `Name[parameters](vm) { body }` defines one. `vm` holds the registers, among them `ip`,
//! which points to the next word of code, and `fp`, which points to the frame's first slot. A
//! [`Source`] parameter says where an operand is, and each read names the operand's *role*, which
//! debug builds check against what the encoder wrote.
//!
//! A step returns `Ok` to continue with the next instruction, and `Break::Jumped` after it has set
//! `ip` itself. An [`Exit`] stops the handlers and asks the machine for help. A jump holds the
//! distance to its target. This loop counts slot 0 down, on a 64-bit host:
//!
//! ```text
//! byte   instruction                    step                                operands
//! 0      L1: s0 = i32.add s0, -1        Binary<I32Add, InSlot, InCode>      0, -1, 0
//! 20     jump L1 if i32.ne acc, 0       Branch<If, I32Ne, InAcc, InCode>    0, -32
//! ```
//!
//! The distance lies at byte 32, so -32 leads to byte 0. The invariants that `SAFETY` comments name
//! are stated in `handlers/mod.rs`. [`Context`] has the methods that push and pop frames. The
//! glossary in `fast/mod.rs` defines the engine's other terms.

use core::marker::PhantomData;

use super::context::{Callee, Context, Exit};
use super::{Break, Flow, Handler, Source, Step, Vm, steps};
use crate::engine::fast::code::role::{self, Role};
use crate::numerics;
use crate::store::FuncBody;
use crate::values::{FuncAddr, Operand, Ref, Trap};

impl Vm<'_, '_> {
    /// Fetches a distance and jumps by it. It counts in bytes from the word that holds it.
    #[inline(always)]
    fn jump(&mut self, role: Role<i32>) -> Flow {
        let origin = self.ip;
        let distance = self.fetch(role);
        self.ip = origin.wrapping_byte_offset(distance as isize);
        Err(Break::Jumped)
    }
}

/// A way for a call to find its callee. It reads the operands that it needs for that.
pub(in crate::engine::fast) trait CallTarget: 'static {
    fn resolve(vm: &mut Vm<'_, '_>) -> Result<Callee, Trap>;
}

/// `call`: the code holds the function's index.
pub(in crate::engine::fast) struct Direct;
/// `call_indirect`: the function is in a table, at the index `S`. `Index` is `u32` or `u64`.
pub(in crate::engine::fast) struct Indirect<Index, S>(PhantomData<Index>, S);
/// `call_ref`: `S` is a reference to the function.
pub(in crate::engine::fast) struct ByRef<S>(S);

impl CallTarget for Direct {
    #[inline(always)]
    fn resolve(vm: &mut Vm<'_, '_>) -> Result<Callee, Trap> {
        Ok(Callee::Index(vm.fetch(role::CALLEE)))
    }
}

impl<Index: Operand + Into<u64>, S: Source> CallTarget for Indirect<Index, S> {
    #[inline(always)]
    fn resolve(vm: &mut Vm<'_, '_>) -> Result<Callee, Trap> {
        let index: Index = S::read(vm, role::INDEX);
        let (table, ty) = (vm.fetch(role::CALLEE_TABLE), vm.fetch(role::CALLEE_TYPE));
        let Context { inst, tables, funcs, .. } = *vm.ctx;
        let func = tables[inst.tables[table.index()]].func(index.into())?;
        // Equal types are the common case. The test for a subtype is left to the machine.
        match inst.types[ty.index()] {
            expected if expected == funcs[func].ty => Ok(by_address(vm.ctx, func)),
            expected => Ok(Callee::IfSubtype(func, expected)),
        }
    }
}

impl<S: Source> CallTarget for ByRef<S> {
    #[inline(always)]
    fn resolve(vm: &mut Vm<'_, '_>) -> Result<Callee, Trap> {
        let func = S::read::<Ref>(vm, role::FIRST).func_or(Trap::NullFunctionReference)?;
        Ok(by_address(vm.ctx, func))
    }
}

/// Makes a callee from an address in the store. A function of the running instance is named by its
/// index, so that the handler can call it without an exit.
#[inline(always)]
fn by_address(ctx: &Context<'_>, addr: FuncAddr) -> Callee {
    match ctx.funcs[addr].body {
        FuncBody::Guest { instance, func } if instance == ctx.instance => Callee::Index(func),
        _ => Callee::Address(addr),
    }
}

/// The size of a [`SlowPath`] instruction in bytes. The machine steps back by this much to run one
/// again, so it must match the operands that `SlowPath` fetches.
pub(in crate::engine::fast) const SLOW_PATH_SIZE: usize = size_of::<Handler>() + size_of::<u32>();

/// Whether a branch is taken when its test gives a value other than zero ([`If`]), or when it gives
/// zero ([`Unless`]).
pub(in crate::engine::fast) trait Polarity: 'static {
    const ON_NON_ZERO: bool;
}

pub(in crate::engine::fast) struct If;
pub(in crate::engine::fast) struct Unless;

impl Polarity for If {
    const ON_NON_ZERO: bool = true;
}

impl Polarity for Unless {
    const ON_NON_ZERO: bool = false;
}

steps! {
    /// Charges *fuel*, the budget that limits a guest's work, in advance for the instructions from
    /// here to the next branch or label.
    Fuel[](vm) {
        let cost = vm.fetch(role::FUEL_COST);
        vm.charge_fuel(cost)
    }

    /// The jump `S`, fused with the fuel charge at its destination, which saves one dispatch. The
    /// encoder selects it when every way out of `S` leads to a `Fuel` instruction.
    WithFuel[S: Step](vm) {
        match S::run(vm) {
            Ok(()) => vm.begin::<Fuel>(),
            // The result must stay `Jumped`, so that a superinstruction skips its later steps.
            Err(Break::Jumped) => vm.begin::<Fuel>().and(Err(Break::Jumped)),
            exit => exit,
        }
    }

    /// Traps if the operand is zero or a null reference, whose bits are zero. The second operand
    /// says which trap to raise.
    TrapIfZero[S: Source](vm) {
        match (S::read::<u32>(vm, role::FIRST), vm.fetch(role::TRAP)) {
            (0, trap) => Err(trap.into()),
            _ => Ok(()),
        }
    }

    Jump[](vm) {
        vm.jump(role::JUMP_OFFSET)
    }

    /// A conditional jump, fused with the comparison (or the `i32.and`) that it tests.
    Branch[When: Polarity, Op: numerics::Binary, L: Source, R: Source](vm) {
        let result = Op::apply(L::read(vm, role::FIRST), R::read(vm, role::SECOND))?;
        // The result of a test is an `i32`, which is the low half of a slot.
        let is_non_zero = result.into_value().to_slots()[0] as u32 != 0;
        if is_non_zero == When::ON_NON_ZERO {
            // SAFETY: the assembly is empty. It only keeps the compiler from replacing this branch
            // with a conditional move, which would make `ip` wait for the comparison.
            #[cfg(tail_calls)]
            unsafe { core::arch::asm!("", options(nomem, nostack, preserves_flags)) };
            return vm.jump(role::JUMP_OFFSET);
        }
        // The jump is not taken, so its distance is skipped.
        vm.fetch(role::JUMP_OFFSET);
        Ok(())
    }

    /// `br_table`, a jump to one of several labels, chosen by an index. The code holds the index of
    /// the last entry, and then one word for each label with the distance to it. The last entry is
    /// the default, so an index that is too large is clamped to it.
    JumpTable[S: Source](vm) {
        let index = S::read::<u32>(vm, role::INDEX).min(vm.fetch(role::LAST_ENTRY));
        vm.ip = vm.ip.wrapping_add(index as usize);
        vm.jump(role::TABLE_ENTRY)
    }

    /// Calls a function. Its frame starts at a slot of the caller's, where the arguments lie.
    Call[To: CallTarget](vm) {
        let callee = To::resolve(vm)?;
        let base = vm.fetch(role::CALLEE_FRAME);
        let fp = vm.fp.wrapping_add(base as usize);
        // SAFETY: FRAMES-IN-RANGE and CALLEE-IN-MODULE. By SLOT-IN-FRAME `vm.fp` points into the
        // slots, and `fp` does not lie before it.
        vm.ip = unsafe { vm.ctx.enter(callee, vm.ip, fp) }.ok_or(Exit::Call(callee, base))?;
        vm.fp = fp;
        Err(Break::Jumped)
    }

    /// `return_call` and its indirect forms: the callee takes over the running frame, whose first
    /// slots hold the arguments already.
    TailCall[To: CallTarget](vm) {
        let callee = To::resolve(vm)?;
        // SAFETY: FRAMES-IN-RANGE and CALLEE-IN-MODULE.
        vm.ip = unsafe { vm.ctx.replace(callee, vm.fp) }.ok_or(Exit::TailCall(callee))?;
        Err(Break::Jumped)
    }

    /// Returns to the caller. The result goes to slot 0, where the caller had put the first
    /// argument, and also stays in the integer accumulator. A function may have any number of
    /// results. Unless it has exactly one scalar, its earlier instructions have moved the results
    /// to the first slots, and `S` only reads slot 0 again.
    Return[S: Source](vm) {
        vm.acc.int = S::read(vm, role::STORED);
        *vm.slots(0) = [vm.acc.int];
        // SAFETY: FRAMES-IN-RANGE, and the step exits after `None`.
        (vm.ip, vm.fp) = unsafe { vm.ctx.leave() }.ok_or(Exit::Return)?;
        Err(Break::Jumped)
    }

    /// WebAssembly's `unreachable` instruction, which always traps.
    Unreachable[](_vm) {
        Err(Trap::Unreachable.into())
    }

    /// Exits to the machine for an instruction that has no handler of its own.
    SlowPath[](vm) {
        Err(Exit::SlowPath(vm.fetch(role::SLOW_OP)).into())
    }
}
