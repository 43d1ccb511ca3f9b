//! The steps that decide what runs next.

use core::marker::PhantomData;

use super::context::Callee;
use super::*;
use crate::numerics;
use crate::store::FuncBody;
use crate::values::{FuncAddr, Operand, Ref, Trap};

impl Vm<'_, '_> {
    /// The distance counts in bytes from the word that holds it.
    #[inline(always)]
    fn jump(&mut self, role: Role<i32>) -> Flow {
        self.ip = self.ip.wrapping_byte_offset(self.fetch(role) as isize);
        Err(Break::Jumped)
    }
}

/// How a call finds its function. Each is the [`Target`](crate::engine::fast::ir::Target) of its name.
pub(in crate::engine::fast) trait CallTarget: 'static {
    fn resolve(vm: &mut Vm<'_, '_>) -> Result<Callee, Trap>;
}

pub(in crate::engine::fast) struct Direct;
pub(in crate::engine::fast) struct Indirect<Index, S>(PhantomData<Index>, S);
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
        match inst.types[ty.index()] {
            ty if ty == funcs[func].ty => Ok(by_address(vm.ctx, func)),
            ty => Ok(Callee::IfSubtype(func, ty)),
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

#[inline(always)]
fn by_address(ctx: &Context<'_>, addr: FuncAddr) -> Callee {
    match ctx.funcs[addr].body {
        FuncBody::Guest { instance, func } if instance == ctx.instance => Callee::Index(func),
        _ => Callee::Address(addr),
    }
}

/// The bytes of the instruction that `SlowPath` runs.
pub(in crate::engine::fast) const SLOW_PATH_SIZE: usize = size_of::<Handler>() + size_of::<u32>();

/// Whether a branch is taken on a result that is not zero, or on one that is.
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
    Fuel[](vm) {
        let cost = vm.fetch(role::FUEL_COST);
        vm.charge_fuel(cost)
    }

    /// A jump whose every destination is a `Fuel`, together with that.
    WithFuel[S: Step](vm) {
        match S::run(vm) {
            Ok(()) => vm.begin::<Fuel>(),
            Err(Break::Jumped) => vm.begin::<Fuel>().and(Err(Break::Jumped)),
            exit => exit,
        }
    }

    TrapIfZero[S: Source](vm) {
        match (S::read::<u32>(vm, role::FIRST), vm.fetch(role::TRAP)) {
            (0, trap) => Err(trap.into()),
            _ => Ok(()),
        }
    }

    Jump[](vm) {
        vm.jump(role::JUMP_OFFSET)
    }

    Branch[When: Polarity, Op: numerics::Binary, L: Source, R: Source](vm) {
        let result = Op::apply(L::read(vm, role::FIRST), R::read(vm, role::SECOND))?;
        if (result.into_value().to_slots()[0] as u32 != 0) == When::ON_NON_ZERO {
            // SAFETY: it does nothing. But it keeps this a branch: a conditional move would make `ip`
            // wait for the comparison.
            #[cfg(tail_calls)]
            unsafe { core::arch::asm!("", options(nomem, nostack, preserves_flags)) };
            return vm.jump(role::JUMP_OFFSET);
        }
        vm.fetch(role::JUMP_OFFSET);
        Ok(())
    }

    JumpTable[S: Source](vm) {
        let index = S::read::<u32>(vm, role::INDEX).min(vm.fetch(role::LAST_ENTRY));
        vm.ip = vm.ip.wrapping_add(index as usize);
        vm.jump(role::TABLE_ENTRY)
    }

    Call[To: CallTarget](vm) {
        let (callee, base) = (To::resolve(vm)?, vm.fetch(role::CALLEE_FRAME));
        let fp = vm.fp.wrapping_add(base as usize);
        // SAFETY: FRAMES-IN-RANGE, and the callee is the running module's by CODE-WELL-FORMED.
        vm.ip = unsafe { vm.ctx.enter(callee, vm.ip, fp) }.ok_or(Exit::Call(callee, base))?;
        vm.fp = fp;
        Err(Break::Jumped)
    }

    TailCall[To: CallTarget](vm) {
        let callee = To::resolve(vm)?;
        // SAFETY: as for `Call`.
        vm.ip = unsafe { vm.ctx.replace(callee, vm.fp) }.ok_or(Exit::TailCall(callee))?;
        Err(Break::Jumped)
    }

    /// The result stays in the accumulator too.
    Return[S: Source](vm) {
        vm.acc.int = S::read(vm, role::STORED);
        *vm.slots(0) = [vm.acc.int];
        // SAFETY: FRAMES-IN-RANGE.
        (vm.ip, vm.fp) = unsafe { vm.ctx.leave() }.ok_or(Exit::Return)?;
        Err(Break::Jumped)
    }

    Unreachable[](_vm) {
        Err(Trap::Unreachable.into())
    }

    SlowPath[](vm) {
        Err(Exit::SlowPath(vm.fetch(role::SLOW_OP)).into())
    }
}
