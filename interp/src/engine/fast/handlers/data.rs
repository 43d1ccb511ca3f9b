//! The steps that compute and move values. Where one only moves a value, `T` is `u64` for every scalar.

use interp_parser::WideOp;

use super::*;
use crate::engine::fast::ir::width;
use crate::limits::fuel::price_of_bytes;
use crate::numerics::{self, access};
use crate::store::{self, checked_range};
use crate::values::{LittleEndian, Operand, Ref, Trap, Value};

impl Vm<'_, '_> {
    #[inline(always)]
    fn memory0_range(&self, start: u32, len: u32) -> Result<core::ops::Range<usize>, Trap> {
        checked_range(start.into(), len.into(), self.len as usize).ok_or(Trap::MemoryOutOfBounds)
    }
}

steps! {
    Move[T: Operand, S: Source](vm) {
        let value: T = S::read(vm);
        vm.assign(value)
    }

    Unary[Op: numerics::Unary, S: Source](vm) {
        let result = Op::apply(S::read(vm))?;
        vm.assign(result)
    }

    // ANCHOR: binary
    Binary[Op: numerics::Binary, L: Source, R: Source](vm) {
        let result = Op::apply(L::read(vm), R::read(vm))?;
        vm.assign(result)
    }
    // ANCHOR_END: binary

    Ternary[Op: numerics::Ternary, A: Source, B: Source, C: Source](vm) {
        let result = Op::apply(A::read(vm), B::read(vm), C::read(vm))?;
        vm.assign(result)
    }

    Wide[](vm) {
        let (op, base): (WideOp, Slot) = (vm.fetch(), vm.fetch());
        *vm.slots(base) = numerics::wide::apply(op, *vm.slots(base));
        Ok(())
    }

    Select[T: Operand, C: Source, A: Source, B: Source](vm) {
        let result: T = core::hint::select_unpredictable(C::read::<u32>(vm) != 0, A::read(vm), B::read(vm));
        vm.assign(result)
    }

    Load[Op: access::Load, At: Addressing](vm) {
        let result = Op::widen(Op::Stored::read(At::locate(vm, Op::Stored::SIZE)?));
        vm.assign(result)
    }

    Store[Op: access::Store, V: Source, At: Addressing](vm) {
        Op::narrow(V::read(vm)).write(At::locate(vm, Op::Stored::SIZE)?);
        Ok(())
    }

    MemoryCopy[To: Source, Src: Source, Len: Source](vm) {
        let (to, from, len) = (To::read(vm), Src::read(vm), Len::read(vm));
        let (to, from) = (vm.memory0_range(to, len)?, vm.memory0_range(from, len)?);
        vm.charge_fuel(price_of_bytes(len.into()) as u32)?;
        vm.memory0().copy_within(from, to.start);
        Ok(())
    }

    MemoryFill[To: Source, Byte: Source, Len: Source](vm) {
        let (to, byte, len) = (To::read(vm), Byte::read::<u32>(vm), Len::read(vm));
        let to = vm.memory0_range(to, len)?;
        vm.charge_fuel(price_of_bytes(len.into()) as u32)?;
        vm.memory0()[to].fill(byte as u8);
        Ok(())
    }

    GetGlobal[T: Operand, At: Global](vm) {
        let value = T::from_value(Value::from_slots(T::TYPE, At::locate(vm)));
        vm.assign(value)
    }

    SetGlobal[T: Operand, S: Source, At: Global](vm) {
        let (slots, width) = (S::read::<T>(vm).into_value().to_slots(), width(T::TYPE) as usize);
        At::locate(vm)[..width].copy_from_slice(&slots[..width]);
        Ok(())
    }

    HasType[S: Source](vm) {
        let (reference, ty) = (S::read(vm), vm.ctx.inst.ref_type(vm.fetch()));
        vm.assign(u32::from(store::has_type(vm.ctx.types, vm.ctx.funcs, vm.ctx.heap, reference, ty)))
    }

    ArrayLen[S: Source](vm) {
        let array = S::read::<Ref>(vm).object_or(Trap::NullArrayReference)?;
        vm.assign(vm.ctx.heap.array_len(vm.ctx.types, array))
    }

    MoveMany[](vm) {
        let (to, from, count): (Slot, Slot, u32) = (vm.fetch(), vm.fetch(), vm.fetch());
        for index in 0..count {
            let value: [u64; 1] = *vm.slots(from + index);
            *vm.slots(to + index) = value;
        }
        Ok(())
    }

    Zero[](vm) {
        let (from, count): (Slot, u32) = (vm.fetch(), vm.fetch());
        for slot in from..from + count {
            // SAFETY: the pointer comes from a reference. Volatile keeps the compiler from calling
            // `memset`, which is slow for so few.
            unsafe { core::ptr::write_volatile(vm.slots(slot), [0]) };
        }
        Ok(())
    }
}
