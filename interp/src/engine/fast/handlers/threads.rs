//! The steps for guests with threads: plain accesses to a shared memory, the atomic instructions,
//! and the points at which a turn can end.
//!
//! The steps in `data.rs` borrow memory as `&mut [u8]`, which is not allowed for bytes that another
//! thread may write. A module's memory types say which memories are shared, so the translator
//! chooses the steps in this file for those, and a guest without threads pays nothing for them.
//! They differ in two ways:
//!
//! - They access the bytes through `store/linear/racy.rs`, which says how a race is kept harmless.
//! - Another thread may have grown the memory since `vm.len` was read. An access that seems to be
//!   out of bounds therefore reads the length again, and traps only if it is still outside.
//!
//! A *step* is the work of one instruction, as `data.rs` explains. The invariants that `SAFETY`
//! comments name are stated in `handlers/mod.rs`.

use core::sync::atomic::AtomicU8;

use interp_parser::{AddressType, MemIdx};

use super::{AnyMemory, Break, Flow, Memory0, Source, Step, Vm, steps};
use crate::engine::fast::code::role;
use crate::limits::turn::NO_POINT_LEFT;
use crate::numerics::access;
use crate::store::{checked_range, racy};
use crate::values::{LittleEndian, Operand, Trap};

/// A way to find the bytes that a load or a store accesses in a shared memory. It reads the same
/// operands as the type's [`Addressing`](super::Addressing) does for a memory that is not shared.
pub(in crate::engine::fast) trait SharedAddressing: 'static {
    fn locate_shared<'v>(vm: &'v mut Vm<'_, '_>, size: usize) -> Result<&'v [AtomicU8], Trap>;
}

impl Vm<'_, '_> {
    /// Returns the bytes that a shared memory has at this moment.
    #[inline(always)]
    fn shared_bytes(&self, memory: MemIdx) -> &[AtomicU8] {
        let memory = &self.ctx.memories[self.ctx.inst.memories[memory.index()]];
        memory.shared().expect("the module's type says that the memory is shared").bytes()
    }
}

impl<A: Source> SharedAddressing for Memory0<A> {
    #[inline(always)]
    fn locate_shared<'v>(vm: &'v mut Vm<'_, '_>, size: usize) -> Result<&'v [AtomicU8], Trap> {
        let end = u64::from(A::read::<u32>(vm, role::ADDRESS))
            + u64::from(vm.fetch(role::OFFSET_PLUS_SIZE));
        // ANCHOR: stale_length
        if end > vm.len {
            core::hint::cold_path();
            vm.len = vm.shared_bytes(MemIdx(0)).len() as u64;
            if end > vm.len {
                return Err(Trap::MemoryOutOfBounds);
            }
        }
        // ANCHOR_END: stale_length
        #[cfg(debug_assertions)]
        {
            super::checks::check_access_end(end, size);
            vm.check_shared_memory();
        }
        // SAFETY: MEMORY-CURRENT. The range starts at or above 0 by END-COVERS-SIZE, and the test
        // above shows that it ends within the memory.
        Ok(unsafe {
            core::slice::from_raw_parts(vm.memory.as_ptr().add(end as usize - size).cast(), size)
        })
    }
}

impl<Address: Operand + Into<u64>, A: Source> SharedAddressing for AnyMemory<Address, A> {
    #[inline(always)]
    fn locate_shared<'v>(vm: &'v mut Vm<'_, '_>, size: usize) -> Result<&'v [AtomicU8], Trap> {
        let start =
            A::read::<Address>(vm, role::ADDRESS).into().saturating_add(vm.fetch(role::OFFSET));
        let memory = vm.fetch(role::MEMORY);
        let bytes = vm.shared_bytes(memory);
        Ok(&bytes[checked_range(start, size as u64, bytes.len()).ok_or(Trap::MemoryOutOfBounds)?])
    }
}

steps! {
    SharedLoad[Op: access::Load, At: SharedAddressing](vm) {
        let result = Op::widen(racy::load(At::locate_shared(vm, Op::Stored::SIZE)?));
        vm.assign(result)
    }

    SharedStore[Op: access::Store, V: Source, At: SharedAddressing](vm) {
        let stored = Op::narrow(V::read(vm, role::STORED));
        racy::store(At::locate_shared(vm, Op::Stored::SIZE)?, stored);
        Ok(())
    }

    /// Any atomic instruction but `wait` and `notify`, on any memory. Its address and its operands
    /// lie in up to three consecutive slots, and the result replaces the address. One handler serves
    /// them all, because the access itself takes longer than the choice between them.
    Atomic[](vm) {
        let (op, offset) = (vm.fetch(role::ATOMIC_OP), vm.fetch(role::OFFSET));
        let (memory, base) = (vm.fetch(role::MEMORY), vm.fetch(role::FROM_SLOTS));
        let [address, first, second] = *vm.slots(base);
        let memory = &mut vm.ctx.memories[vm.ctx.inst.memories[memory.index()]];
        // A 32-bit value is only the low half of its slot. The access itself cuts the operands.
        let address = match memory.declared.address {
            AddressType::I32 => u64::from(address as u32),
            AddressType::I64 => address,
        };
        let range = memory.atomic_range(address.saturating_add(offset), op.bytes())?;
        let old = memory.atomic(op, range, first, second);
        *vm.slots(base) = [old];
        Ok(())
    }

    /// Ends the thread's turn if it has no turn point left (see `limits/turn.rs`). The thread's
    /// next turn starts by running this step again.
    TurnPoint[](vm) {
        *vm.ctx.turn_points_left =
            vm.ctx.turn_points_left.checked_sub(1).ok_or(Break::Refuel(NO_POINT_LEFT))?;
        Ok(())
    }
}
