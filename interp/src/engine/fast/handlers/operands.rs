//! The types that tell a step where its operands are.
//!
//! A *step* is the generic implementation of an instruction, such as `Binary<Op, L, R>`. It must
//! not ask at run time where an operand is, since that would cost more than the operation. So each
//! possible place is a type, and the compiler makes a separate handler for each choice. These types
//! are never instantiated. Each reads its own part of the instruction from the code:
//!
//! | Type | Reads from the code | The value is |
//! | --- | --- | --- |
//! | [`InSlot`] | a slot's number | in that 8-byte cell of the frame |
//! | [`InAcc`] | nothing | in an accumulator, a register with the latest result |
//! | [`InCode`] | a constant | that constant |
//!
//! The types nest. `s1 = i32.load [s0 + 16] offset=4` loads from the address in slot 0, plus 16,
//! plus 4. Its step `Load<I32Load, Memory0<Sum<InSlot, InCode>>>` reads four operands:
//!
//! ```text
//! 0   InSlot    the slot of the address
//! 16  InCode    the constant that is added to it
//! 8   Memory0   the offset 4, plus the 4 bytes of the access
//! 1   Load      the slot of the result
//! ```
//!
//! Each read names a *role* from `code/role.rs`, such as `role::ADDRESS`. Debug builds check that
//! the encoder wrote the operand under the same role. The invariants that `SAFETY` comments name
//! are stated in `handlers/mod.rs`, as is [`Vm`], which holds a step's registers. The glossary in
//! `fast/mod.rs` defines the engine's other terms.

use core::marker::PhantomData;

use interp_parser::ValType;

use super::{Accumulators, Vm};
use crate::engine::fast::code::role::{self, ValueRole};
use crate::engine::fast::ir::Slot;
use crate::engine::fast::simd::VectorRegister;
use crate::store::checked_range;
use crate::values::{Operand, Ref, Trap, V128, Value};

/// Moves a value of one of WebAssembly's types into and out of slots and accumulators.
///
/// An [`Operand`] is the Rust type of such a value: `u32`, `u64`, `f32`, `f64`, `V128` or `Ref`.
/// The type is known when a handler is compiled, so only one arm of each `match` remains. A scalar
/// takes one slot, and a vector takes two.
pub(in crate::engine::fast) trait VmValue: Operand {
    #[inline(always)]
    fn read_slot(vm: &mut Vm<'_, '_>, slot: Slot) -> Self {
        Self::from_value(match Self::TYPE {
            ValType::V128 => Value::V128(VectorRegister::from_slots(vm.slots(slot)).into()),
            ty => Value::from_slots(ty, vm.slots::<1>(slot)),
        })
    }

    #[inline(always)]
    fn write_slot(self, vm: &mut Vm<'_, '_>, slot: Slot) {
        match self.into_value() {
            Value::V128(vector) => VectorRegister::from(vector).to_slots(vm.slots(slot)),
            scalar => *vm.slots(slot) = [scalar.to_slots()[0]],
        }
    }

    #[inline(always)]
    fn read_acc(acc: &Accumulators) -> Self {
        Self::from_value(match Self::TYPE {
            ValType::F32 => Value::F32(acc.single),
            ValType::F64 => Value::F64(acc.double),
            ValType::V128 => Value::V128(acc.vector.into()),
            ty => Value::from_slots(ty, &[acc.int]),
        })
    }

    #[inline(always)]
    fn write_acc(self, acc: &mut Accumulators) {
        match self.into_value() {
            Value::F32(single) => acc.single = single,
            Value::F64(double) => acc.double = double,
            Value::V128(vector) => acc.vector = vector.into(),
            int => acc.int = int.to_slots()[0],
        }
    }
}

impl<T: Operand> VmValue for T {}

// ANCHOR: source
/// A place where an operand can be.
pub(in crate::engine::fast) trait Source: 'static {
    fn read<T: Operand>(vm: &mut Vm<'_, '_>, role: ValueRole) -> T;
}

pub(in crate::engine::fast) struct InSlot;
pub(in crate::engine::fast) struct InAcc;
pub(in crate::engine::fast) struct InCode;
/// The wrapping sum of two `i32`s: an `i32.add` that was folded into a load or a store.
pub(in crate::engine::fast) struct Sum<L, R>(L, R);

impl Source for InSlot {
    #[inline(always)]
    fn read<T: Operand>(vm: &mut Vm<'_, '_>, role: ValueRole) -> T {
        let slot = vm.fetch(role.in_slot(T::TYPE));
        T::read_slot(vm, slot)
    }
}

impl Source for InAcc {
    #[inline(always)]
    fn read<T: Operand>(vm: &mut Vm<'_, '_>, _: ValueRole) -> T {
        T::read_acc(&vm.acc)
    }
}
// ANCHOR_END: source

impl Source for InCode {
    #[inline(always)]
    fn read<T: Operand>(vm: &mut Vm<'_, '_>, role: ValueRole) -> T {
        match T::TYPE {
            // The encoder wrote a `V128`, which has the same 16 bytes as a `VectorRegister`.
            ValType::V128 => T::from_value(Value::V128(V128::from(
                vm.fetch(role.in_code::<VectorRegister>(T::TYPE)),
            ))),
            _ => vm.fetch(role.in_code(T::TYPE)),
        }
    }
}

impl<L: Source, R: Source> Source for Sum<L, R> {
    #[inline(always)]
    fn read<T: Operand>(vm: &mut Vm<'_, '_>, role: ValueRole) -> T {
        let sum = L::read::<u32>(vm, role).wrapping_add(R::read(vm, role::ADDEND));
        T::from_value(Value::I32(sum))
    }
}

/// A way to find the bytes that a load or a store accesses.
pub(in crate::engine::fast) trait Addressing: 'static {
    /// Reads the operands that make up the address, and returns the `size` bytes there. Traps if
    /// they are out of bounds, or if a reference is null.
    fn locate<'v>(vm: &'v mut Vm<'_, '_>, size: usize) -> Result<&'v mut [u8], Trap>;
}

/// At the 32-bit address `A` in memory 0, the instance's first, whose start and length are in
/// registers. Here and below, the parameters `A`, `O` and `I` are [`Source`]s.
pub(in crate::engine::fast) struct Memory0<A>(A);
/// At the address `A` in a memory that is looked up in the store. `Address` is `u32` or `u64`.
pub(in crate::engine::fast) struct AnyMemory<Address, A>(PhantomData<Address>, A);
/// In a field of the struct that `O` refers to.
pub(in crate::engine::fast) struct Field<O>(O);
/// In the element `I` of the array that `A` refers to.
pub(in crate::engine::fast) struct Element<A, I>(A, I);

impl<A: Source> Addressing for Memory0<A> {
    #[inline(always)]
    fn locate<'v>(vm: &'v mut Vm<'_, '_>, size: usize) -> Result<&'v mut [u8], Trap> {
        // The encoder has added the size to the offset, which saves an addition here. The sum of
        // two `u32`s cannot overflow a `u64`.
        let end = u64::from(A::read::<u32>(vm, role::ADDRESS))
            + u64::from(vm.fetch(role::OFFSET_PLUS_SIZE));
        #[cfg(debug_assertions)]
        super::checks::check_access_end(end, size);
        if end > vm.len {
            // A stale `len` could cause a false trap too, so debug builds check it on both paths.
            #[cfg(debug_assertions)]
            vm.check_memory();
            return Err(Trap::MemoryOutOfBounds);
        }
        // SAFETY: the range starts at or above 0 by END-COVERS-SIZE, and the test above shows that
        // it ends within the memory.
        Ok(unsafe { vm.memory0().get_unchecked_mut(end as usize - size..end as usize) })
    }
}

impl<Address: Operand + Into<u64>, A: Source> Addressing for AnyMemory<Address, A> {
    #[inline(always)]
    fn locate<'v>(vm: &'v mut Vm<'_, '_>, size: usize) -> Result<&'v mut [u8], Trap> {
        // A sum that overflows saturates, and so is out of bounds as it must be.
        let start =
            A::read::<Address>(vm, role::ADDRESS).into().saturating_add(vm.fetch(role::OFFSET));
        let memory = vm.ctx.inst.memories[vm.fetch(role::MEMORY).index()];
        // The translator gives a shared memory other steps. Here it would have no bytes.
        let bytes = vm.ctx.memories[memory].unshared_bytes_mut().unwrap_or_default();
        let range =
            checked_range(start, size as u64, bytes.len()).ok_or(Trap::MemoryOutOfBounds)?;
        Ok(&mut bytes[range])
    }
}

impl<O: Source> Addressing for Field<O> {
    #[inline(always)]
    fn locate<'v>(vm: &'v mut Vm<'_, '_>, size: usize) -> Result<&'v mut [u8], Trap> {
        let object = O::read::<Ref>(vm, role::OBJECT).object_or(Trap::NullStructReference)?;
        let offset = vm.fetch(role::FIELD_OFFSET) as usize;
        Ok(&mut vm.ctx.heap.bytes_mut(object)[offset..offset + size])
    }
}

impl<A: Source, I: Source> Addressing for Element<A, I> {
    #[inline(always)]
    fn locate<'v>(vm: &'v mut Vm<'_, '_>, size: usize) -> Result<&'v mut [u8], Trap> {
        let array = A::read::<Ref>(vm, role::OBJECT).object_or(Trap::NullArrayReference)?;
        let index = I::read(vm, role::INDEX);
        let place = vm.ctx.heap.elements(array, size, index, 1)?;
        Ok(&mut vm.ctx.heap.bytes_mut(array)[place])
    }
}

/// A way to find a global variable's value, which has two slots so that a vector fits.
pub(in crate::engine::fast) trait Global: 'static {
    fn locate<'v>(vm: &'v mut Vm<'_, '_>) -> &'v mut [u64; 2];
}

/// A global that the module defines. These lie side by side in the store, so the code holds a byte
/// offset from the first.
pub(in crate::engine::fast) struct Own;
/// An imported global. The code holds its index, which the instance maps to an address in the
/// store. The global is older than the instance, so it lies in `Context::earlier_globals`.
pub(in crate::engine::fast) struct Imported;

impl Global for Own {
    #[inline(always)]
    fn locate<'v>(vm: &'v mut Vm<'_, '_>) -> &'v mut [u64; 2] {
        let global = vm.ctx.own_globals.wrapping_byte_add(vm.fetch(role::OWN_GLOBAL) as usize);
        #[cfg(debug_assertions)]
        vm.ctx.check_own_global(global);
        // SAFETY: GLOBAL-OWN.
        unsafe { &mut (*global).slots }
    }
}

impl Global for Imported {
    #[inline(always)]
    fn locate<'v>(vm: &'v mut Vm<'_, '_>) -> &'v mut [u64; 2] {
        let global = vm.ctx.inst.globals[vm.fetch(role::IMPORTED_GLOBAL).index()];
        &mut vm.ctx.earlier_globals[global.0 as usize].slots
    }
}
