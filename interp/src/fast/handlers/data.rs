//! The handlers that compute and move values. Where one only moves a value, `T` is `u64` for every
//! scalar.

use interp_parser::{GlobalIdx, WideOp};

use super::*;
use crate::fuel::price_of_bytes;
use crate::numerics::access::{Load, Store};
use crate::numerics::{self, Binary, LittleEndian, Ternary, Unary};
use crate::store::{self, span};
use crate::trap::Trap;
use crate::value::{Operand, Ref, Value};

impl Vm<'_, '_> {
    #[inline(always)]
    fn copy<T: Operand, S: Source>(&mut self) {
        let value: T = S::read(self);
        self.assign(value);
    }

    #[inline(always)]
    fn unary<Op: Unary, S: Source>(&mut self) -> Result<(), Exit> {
        Ok(Op::apply(S::read(self)).map(|result| self.assign(result))?)
    }

    #[inline(always)]
    fn binary<Op: Binary, L: Source, R: Source>(&mut self) -> Result<(), Exit> {
        Ok(Op::apply(L::read(self), R::read(self)).map(|result| self.assign(result))?)
    }

    #[inline(always)]
    fn global(&mut self) -> &mut [u64; 2] {
        let global = self.ctx.inst.globals[self.fetch::<GlobalIdx>().index()];
        &mut self.ctx.globals[global].slots
    }

    #[inline(always)]
    fn near_span(&self, start: u32, len: u32) -> Result<core::ops::Range<usize>, Trap> {
        span(start.into(), len.into(), self.len as usize).ok_or(Trap::MemoryOutOfBounds)
    }
}

handlers! {
    fn copy[T: Operand, S: Source](vm) {
        vm.copy::<T, S>();
        Ok(())
    }

    fn copy_two[A: Source, B: Source](vm) {
        vm.copy::<u64, A>();
        vm.copy::<u64, B>();
        Ok(())
    }

    fn unary[Op: Unary, S: Source](vm) {
        vm.unary::<Op, S>()
    }

    fn binary[Op: Binary, L: Source, R: Source](vm) {
        vm.binary::<Op, L, R>()
    }

    #[cfg_attr(native_simd, target_feature(enable = "sse4.2"))]
    fn vector_unary[Op: Unary, S: Source](vm) {
        vm.unary::<Op, S>()
    }

    #[cfg_attr(native_simd, target_feature(enable = "sse4.2"))]
    fn vector_binary[Op: Binary, L: Source, R: Source](vm) {
        vm.binary::<Op, L, R>()
    }

    #[cfg_attr(native_simd, target_feature(enable = "sse4.2"))]
    fn vector_ternary[Op: Ternary, A: Source, B: Source, C: Source](vm) {
        Ok(Op::apply(A::read(vm), B::read(vm), C::read(vm)).map(|result| vm.assign(result))?)
    }

    fn wide[](vm) {
        let (op, base): (WideOp, Slot) = (vm.fetch(), vm.fetch());
        *vm.slots(base) = numerics::wide::apply(op, *vm.slots(base));
        Ok(())
    }

    fn select[T: Operand, C: Source, A: Source, B: Source](vm) {
        let result: T = core::hint::select_unpredictable(C::read::<u32>(vm) != 0, A::read(vm), B::read(vm));
        vm.assign(result);
        Ok(())
    }

    fn load[Op: Load, At: Bytes](vm) {
        let result = Op::widen(Op::Stored::read(At::locate(vm, Op::Stored::SIZE)?));
        vm.assign(result);
        Ok(())
    }

    fn store[Op: Store, V: Source, At: Bytes](vm) {
        Op::narrow(V::read(vm)).write(At::locate(vm, Op::Stored::SIZE)?);
        Ok(())
    }

    fn memory_copy[To: Source, From: Source, Len: Source](vm) {
        let (to, from, len) = (To::read(vm), From::read(vm), Len::read(vm));
        let (to, from) = (vm.near_span(to, len)?, vm.near_span(from, len)?);
        vm.pay(price_of_bytes(len.into()) as u32)?;
        vm.near_memory().copy_within(from, to.start);
        Ok(())
    }

    fn memory_fill[To: Source, Byte: Source, Len: Source](vm) {
        let (to, byte, len) = (To::read(vm), Byte::read::<u32>(vm), Len::read(vm));
        let to = vm.near_span(to, len)?;
        vm.pay(price_of_bytes(len.into()) as u32)?;
        vm.near_memory()[to].fill(byte as u8);
        Ok(())
    }

    fn get_global[T: Operand](vm) {
        let value = T::from_value(Value::from_slots(T::TYPE, vm.global()));
        vm.assign(value);
        Ok(())
    }

    fn set_global[T: Operand, S: Source](vm) {
        let slots = S::read::<T>(vm).into_value().to_slots();
        let width = crate::fast::ir::width(T::TYPE) as usize;
        vm.global()[..width].copy_from_slice(&slots[..width]);
        Ok(())
    }

    fn has_type[S: Source](vm) {
        let (reference, ty) = (S::read(vm), vm.ctx.inst.ref_type(vm.fetch()));
        vm.assign(u32::from(store::has_type(vm.ctx.types, vm.ctx.funcs, vm.ctx.heap, reference, ty)));
        Ok(())
    }

    fn array_len[S: Source](vm) {
        let array = S::read::<Ref>(vm).object_or(Trap::NullArrayReference)?;
        vm.assign(vm.ctx.heap.array_len(vm.ctx.types, array));
        Ok(())
    }

    fn zero[](vm) {
        let (from, count): (Slot, u32) = (vm.fetch(), vm.fetch());
        for slot in from..from + count {
            // SAFETY: the pointer comes from a reference. Volatile keeps the compiler from calling
            // `memset`, which is slow for so few.
            unsafe { core::ptr::write_volatile(vm.slots(slot), [0]) };
        }
        Ok(())
    }
}
