//! The steps that compute and move values.
//!
//! A *step* is the work of one instruction, from which the compiler makes handlers. In the `steps!`
//! macro, `Name[parameters](vm) { body }` defines one, and `vm` holds the registers. The parameters
//! are types that choose the operation (`Op`) and say where each operand is (a [`Source`]: in a
//! slot of the frame, in an accumulator register, or a constant in the code).
//!
//! A step reads its operands in the order in which the encoder wrote them, and names the *role* of
//! each so that debug builds can check the order. `s2 = i32.sub s0, s1` runs like this:
//!
//! ```text
//! code    handler of Binary<I32Sub, InSlot, InSlot>, 0, 1, 2
//!
//! L::read(vm, role::FIRST)     fetches 0, and loads slot 0
//! R::read(vm, role::SECOND)    fetches 1, and loads slot 1
//! Op::apply(..)?               subtracts; an operation such as a division may trap here
//! vm.assign(result)            fetches 2, and writes slot 2 and the accumulator
//! ```
//!
//! A step that only moves a value has a parameter `T` for its type. `T` is `V128` for a vector and
//! `u64` for every scalar, since a copy need not know what the bits mean.
//!
//! [`Source`], [`Addressing`] and [`Global`] are defined in `operands.rs`, and the operations in
//! `numerics`. The glossary in `fast/mod.rs` defines the engine's other terms.

use super::{Addressing, Flow, Global, Source, Step, Vm, steps};
use crate::engine::fast::code::role;
use crate::engine::fast::ir::width;
use crate::limits::fuel::price_of_bytes;
use crate::numerics::{self, access};
use crate::store::{self, checked_range};
use crate::values::{LittleEndian, Operand, Ref, Trap, Value};

impl Vm<'_, '_> {
    /// Returns the range of `len` bytes from `start` in memory 0, or traps if it is out of bounds.
    #[inline(always)]
    fn memory0_range(&mut self, start: u32, len: u32) -> Result<core::ops::Range<usize>, Trap> {
        #[cfg(debug_assertions)]
        self.check_memory();
        checked_range(start.into(), len.into(), self.len as usize).ok_or(Trap::MemoryOutOfBounds)
    }
}

steps! {
    /// Copies a value to a slot.
    Move[T: Operand, S: Source](vm) {
        let value: T = S::read(vm, role::FIRST);
        vm.assign(value)
    }

    Unary[Op: numerics::Unary, S: Source](vm) {
        let result = Op::apply(S::read(vm, role::FIRST))?;
        vm.assign(result)
    }

    // ANCHOR: binary
    Binary[Op: numerics::Binary, L: Source, R: Source](vm) {
        let result = Op::apply(L::read(vm, role::FIRST), R::read(vm, role::SECOND))?;
        vm.assign(result)
    }
    // ANCHOR_END: binary

    /// A vector operation with three operands.
    Ternary[Op: numerics::Ternary, A: Source, B: Source, C: Source](vm) {
        let result = Op::apply(
            A::read(vm, role::FIRST),
            B::read(vm, role::SECOND),
            C::read(vm, role::THIRD),
        )?;
        vm.assign(result)
    }

    /// 128-bit integer arithmetic. The operands lie in up to four consecutive slots, and the two
    /// halves of the result replace the first two.
    Wide[](vm) {
        let op = vm.fetch(role::WIDE_OP);
        let base = vm.fetch(role::FROM_SLOTS);
        *vm.slots(base) = numerics::wide::apply(op, *vm.slots(base));
        Ok(())
    }

    /// Gives `A` if `C` is not zero, and `B` otherwise. Both are read, so that the choice needs no
    /// branch.
    Select[T: Operand, C: Source, A: Source, B: Source](vm) {
        let result: T = core::hint::select_unpredictable(
            C::read::<u32>(vm, role::CONDITION) != 0,
            A::read(vm, role::IF_TRUE),
            B::read(vm, role::IF_FALSE),
        );
        vm.assign(result)
    }

    /// Reads from a memory, a struct or an array. `Op::Stored` is the type of the bytes there. It
    /// may be narrower than the result, as for a load that extends one byte to an `i32`.
    Load[Op: access::Load, At: Addressing](vm) {
        let bytes = At::locate(vm, Op::Stored::SIZE)?;
        let result = Op::widen(Op::Stored::read(bytes));
        vm.assign(result)
    }

    /// Writes the value `V` to a memory, a struct or an array, cut down to an `Op::Stored`.
    Store[Op: access::Store, V: Source, At: Addressing](vm) {
        let stored = Op::narrow(V::read(vm, role::STORED));
        let bytes = At::locate(vm, Op::Stored::SIZE)?;
        stored.write(bytes);
        Ok(())
    }

    /// `memory.copy` within memory 0. It charges fuel by the length. The charge comes before any
    /// write, because an instruction that runs out of fuel is run again from its start.
    MemoryCopy[To: Source, Src: Source, Len: Source](vm) {
        let (to, from) = (To::read(vm, role::DESTINATION), Src::read(vm, role::SOURCE));
        let len = Len::read(vm, role::LENGTH);
        let (to, from) = (vm.memory0_range(to, len)?, vm.memory0_range(from, len)?);
        vm.charge_fuel(price_of_bytes(len.into()) as u32)?;
        vm.memory0().copy_within(from, to.start);
        Ok(())
    }

    /// `memory.fill` in memory 0. Like [`MemoryCopy`], it charges fuel before it writes.
    MemoryFill[To: Source, Byte: Source, Len: Source](vm) {
        let to = To::read(vm, role::DESTINATION);
        let byte = Byte::read::<u32>(vm, role::FILL_BYTE);
        let len = Len::read(vm, role::LENGTH);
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
        // A scalar takes one of the global's two slots, and a vector takes both.
        let slots = S::read::<T>(vm, role::STORED).into_value().to_slots();
        let width = width(T::TYPE) as usize;
        At::locate(vm)[..width].copy_from_slice(&slots[..width]);
        Ok(())
    }

    /// `ref.test`: gives 1 if the reference has the type, and 0 otherwise.
    HasType[S: Source](vm) {
        let reference = S::read(vm, role::FIRST);
        // The code names a type by its index in the module, and the test needs its store address.
        let ty = vm.ctx.inst.ref_type(vm.fetch(role::TESTED_TYPE));
        let has_type = store::has_type(vm.ctx.types, vm.ctx.funcs, vm.ctx.heap, reference, ty);
        vm.assign(u32::from(has_type))
    }

    ArrayLen[S: Source](vm) {
        let array = S::read::<Ref>(vm, role::OBJECT).object_or(Trap::NullArrayReference)?;
        vm.assign(vm.ctx.heap.array_len(vm.ctx.types, array))
    }

    /// Copies a range of slots to lower ones. The lowest goes first, so the ranges may overlap.
    MoveMany[](vm) {
        let (to, from) = (vm.fetch(role::TO_SLOTS), vm.fetch(role::FROM_SLOTS));
        let count = vm.fetch(role::SLOT_COUNT);
        for index in 0..count {
            let value: [u64; 1] = *vm.slots(from + index);
            *vm.slots(to + index) = value;
        }
        Ok(())
    }

    /// Sets a range of slots to zero, for the locals of a function that has just been called.
    Zero[](vm) {
        let (first, count) = (vm.fetch(role::TO_SLOTS), vm.fetch(role::SLOT_COUNT));
        for slot in first..first + count {
            // SAFETY: the pointer comes from a reference. The write is volatile so that the
            // compiler does not call `memset`, which is slow for so few slots.
            unsafe { core::ptr::write_volatile(vm.slots(slot), [0]) };
        }
        Ok(())
    }
}
