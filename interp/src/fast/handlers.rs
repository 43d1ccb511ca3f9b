//! The handlers of threaded code. Each is written once, generic over its operation and over where
//! its operands are, and ends by passing control to the next.
//!
//! CODE-WELL-FORMED: `ip` points into live code that `encode` wrote, where each handler's address is
//! followed by just the words that it reads, each jump leads to a handler, and none falls off the end.
//! SLOT-IN-FRAME: each slot that code names is below its `frame_size`, which `encode` checks, and
//! `fp` has that many slots, which `Context::enter` checks.
//! MEMORY-CURRENT: `memory` and `len` are the running instance's memory. `Machine::run` sets them,
//! and whatever can grow a memory or change the instance goes back there first.
#![allow(unsafe_code)]

use core::{ptr, slice};

use interp_parser::TypeIdx;

use super::{Context, Exit};
use crate::numerics::access::{Load, Store};
use crate::numerics::{Binary, LittleEndian, Unary};
use crate::store::FuncBody;
use crate::trap::Trap;
use crate::value::{Operand, Value};

/// The hot state travels in the six argument registers.
pub(super) type Handler =
    unsafe extern "C" fn(*const u32, *mut u64, *mut u8, u64, &mut Context<'_>, u64);

pub(super) struct Vm<'c, 'a> {
    ip: *const u32,
    fp: *mut u64,
    memory: *mut u8,
    len: u64,
    ctx: &'c mut Context<'a>,
    /// The accumulator: a copy of the last result, which spares the next instruction a load.
    acc: u64,
}

/// Only `run` makes a `Vm`, and only handlers use one, so its methods can rely on the invariants.
impl Vm<'_, '_> {
    #[inline(always)]
    fn fetch<T>(&mut self) -> T {
        let at = self.ip.cast::<T>();
        self.ip = at.wrapping_add(1).cast();
        // SAFETY: CODE-WELL-FORMED.
        unsafe { at.read_unaligned() }
    }

    #[inline(always)]
    fn slot(&mut self, slot: u32) -> &mut u64 {
        // SAFETY: SLOT-IN-FRAME.
        unsafe { &mut *self.fp.add(slot as usize) }
    }

    #[inline(always)]
    fn assign(&mut self, bits: u64) {
        let slot = self.fetch();
        (*self.slot(slot), self.acc) = (bits, bits);
    }

    /// Reads an address and an offset, and checks the access.
    #[inline(always)]
    fn bytes<A: Source>(&mut self, size: usize) -> Result<&mut [u8], Trap> {
        let start = u64::from(A::read(self) as u32) + u64::from(self.fetch::<u32>());
        if start + size as u64 > self.len {
            return Err(Trap::MemoryOutOfBounds);
        }
        // SAFETY: MEMORY-CURRENT, and the check above.
        Ok(unsafe { slice::from_raw_parts_mut(self.memory.add(start as usize), size) })
    }

    /// The distance counts in bytes from the word that holds it.
    #[inline(always)]
    fn jump(&mut self) {
        self.ip = self.ip.wrapping_byte_offset(self.fetch::<i32>() as isize);
    }

    #[inline(always)]
    fn call(&mut self, func: interp_parser::FuncIdx, base: u32) -> Result<(), Exit> {
        let fp = self.fp.wrapping_add(base as usize);
        self.ip = self.ctx.enter(func, self.ip, fp).ok_or(Exit::Call(func.0))?;
        self.fp = fp;
        Ok(())
    }
}

/// Runs from `ip` until a handler sets `ctx.exit`.
///
/// # Safety
/// The three invariants of this module hold.
pub(super) unsafe fn run(
    ip: *const u32,
    fp: *mut u64,
    memory: &mut [u8],
    ctx: &mut Context<'_>,
    acc: u64,
) {
    ctx.next = Some((ip, fp, acc));
    while let Some((ip, fp, acc)) = ctx.next.take() {
        // SAFETY: CODE-WELL-FORMED.
        unsafe {
            ip.cast::<Handler>().read_unaligned()(
                ip,
                fp,
                memory.as_mut_ptr(),
                memory.len() as u64,
                ctx,
                acc,
            )
        }
    }
}

/// Only this macro knows how control passes on: by a tail call, or through the loop in `run`.
macro_rules! handlers {
    ($($(#[$doc:meta])* fn $name:ident[$($generics:tt)*]($vm:ident) $body:block)*) => {$(
        $(#[$doc])*
        pub(super) unsafe extern "C" fn $name<$($generics)*>(
            ip: *const u32, fp: *mut u64, memory: *mut u8, len: u64, ctx: &mut Context<'_>, acc: u64,
        ) {
            let mut vm = Vm { ip: ip.wrapping_byte_add(size_of::<Handler>()), fp, memory, len, ctx, acc };
            match step(&mut vm, #[inline(always)] |$vm| $body) {
                #[cfg(tail_calls)]
                // SAFETY: CODE-WELL-FORMED.
                Ok(()) => unsafe { vm.ip.cast::<Handler>().read_unaligned()(vm.ip, vm.fp, memory, len, vm.ctx, vm.acc) },
                #[cfg(not(tail_calls))]
                Ok(()) => vm.ctx.next = Some((vm.ip, vm.fp, vm.acc)),
                Err(exit) => {
                    core::hint::cold_path();
                    vm.ctx.exit = (exit, vm.ip);
                }
            }
        }
    )*};
}

/// Gives a handler's body a scope of its own for `?`.
#[inline(always)]
fn step(
    vm: &mut Vm<'_, '_>,
    body: impl FnOnce(&mut Vm<'_, '_>) -> Result<(), Exit>,
) -> Result<(), Exit> {
    body(vm)
}

/// Where an operand is.
pub(super) trait Source {
    fn read(vm: &mut Vm<'_, '_>) -> u64;
}

pub(super) struct InSlot;
pub(super) struct InAcc;
pub(super) struct InCode;
pub(super) struct Sum<L, R>(L, R);

impl Source for InSlot {
    #[inline(always)]
    fn read(vm: &mut Vm<'_, '_>) -> u64 {
        let slot = vm.fetch();
        *vm.slot(slot)
    }
}

impl Source for InAcc {
    #[inline(always)]
    fn read(vm: &mut Vm<'_, '_>) -> u64 {
        vm.acc
    }
}

impl Source for InCode {
    #[inline(always)]
    fn read(vm: &mut Vm<'_, '_>) -> u64 {
        vm.fetch()
    }
}

impl<L: Source, R: Source> Source for Sum<L, R> {
    #[inline(always)]
    fn read(vm: &mut Vm<'_, '_>) -> u64 {
        L::read(vm).wrapping_add(R::read(vm))
    }
}

#[inline(always)]
fn typed<T: Operand>(bits: u64) -> T {
    T::from_value(Value::from_slots(T::TYPE, &[bits, 0]))
}

#[inline(always)]
fn bits(operand: impl Operand) -> u64 {
    operand.into_value().to_slots()[0]
}

handlers! {
    fn copy[S: Source](vm) {
        let value = S::read(vm);
        vm.assign(value);
        Ok(())
    }

    fn copy_two[A: Source, B: Source](vm) {
        let first = A::read(vm);
        vm.assign(first);
        let second = B::read(vm);
        vm.assign(second);
        Ok(())
    }

    fn unary[Op: Unary, S: Source](vm) {
        let result = Op::apply(typed(S::read(vm)))?;
        vm.assign(bits(result));
        Ok(())
    }

    fn binary[Op: Binary, L: Source, R: Source](vm) {
        let result = Op::apply(typed(L::read(vm)), typed(R::read(vm)))?;
        vm.assign(bits(result));
        Ok(())
    }

    fn select[C: Source, A: Source, B: Source](vm) {
        let result = core::hint::select_unpredictable(C::read(vm) as u32 != 0, A::read(vm), B::read(vm));
        vm.assign(result);
        Ok(())
    }

    fn load[Op: Load, A: Source](vm) {
        let result = Op::widen(Op::Stored::read(vm.bytes::<A>(Op::Stored::SIZE)?));
        vm.assign(bits(result));
        Ok(())
    }

    fn store[Op: Store, V: Source, A: Source](vm) {
        Op::narrow(typed(V::read(vm))).write(vm.bytes::<A>(Op::Stored::SIZE)?);
        Ok(())
    }

    fn get_global[](vm) {
        let global = vm.ctx.inst.globals[vm.fetch::<u32>() as usize];
        vm.assign(vm.ctx.globals[global].slots[0]);
        Ok(())
    }

    fn set_global[S: Source](vm) {
        let (value, global) = (S::read(vm), vm.ctx.inst.globals[vm.fetch::<u32>() as usize]);
        vm.ctx.globals[global].slots[0] = value;
        Ok(())
    }

    fn zero[](vm) {
        let (from, count): (u32, u32) = (vm.fetch(), vm.fetch());
        for slot in from..from + count {
            // SAFETY: the pointer comes from a reference. Volatile keeps the compiler from calling
            // `memset`, which is slow for so few.
            unsafe { ptr::write_volatile(vm.slot(slot), 0) };
        }
        Ok(())
    }

    fn fuel[](vm) {
        let cost = vm.fetch::<u32>();
        Ok(vm.ctx.fuel.charge(cost.into())?)
    }

    fn jump[](vm) {
        vm.jump();
        Ok(())
    }

    fn jump_if[Op: Binary, L: Source, R: Source, const WHEN: bool](vm) {
        if (bits(Op::apply(typed(L::read(vm)), typed(R::read(vm)))?) as u32 != 0) == WHEN {
            vm.jump();
        } else {
            // Keeps this a branch: a conditional move would make `ip` wait for the comparison.
            core::hint::cold_path();
            vm.fetch::<i32>();
        }
        Ok(())
    }

    fn jump_table[S: Source](vm) {
        let index = (S::read(vm) as u32).min(vm.fetch());
        vm.ip = vm.ip.wrapping_add(index as usize);
        vm.jump();
        Ok(())
    }

    /// A call's last word is its `base`, where `Machine::run` looks for it too.
    fn call[](vm) {
        let (func, base) = (vm.fetch(), vm.fetch());
        vm.call(interp_parser::FuncIdx(func), base)
    }

    fn call_indirect[S: Source](vm) {
        let (index, table, ty, base) = (S::read(vm) as u32, vm.fetch::<u32>(), TypeIdx(vm.fetch()), vm.fetch());
        let Context { inst, tables, funcs, .. } = *vm.ctx;
        let callee = tables[inst.tables[table as usize]].callee(funcs, index, inst.types[ty.index()])?;
        match funcs[callee].body {
            FuncBody::Guest { instance, func } if instance == vm.ctx.instance => vm.call(func, base),
            _ => Err(Exit::CallAddr(callee)),
        }
    }

    /// The result stays in the accumulator too.
    fn ret[S: Source](vm) {
        vm.acc = S::read(vm);
        *vm.slot(0) = vm.acc;
        (vm.ip, vm.fp) = vm.ctx.leave().ok_or(Exit::Return)?;
        Ok(())
    }

    fn unreachable[](_vm) {
        Err(Trap::Unreachable.into())
    }

    fn delegate[](vm) {
        Err(Exit::Delegate(vm.fetch()))
    }
}
