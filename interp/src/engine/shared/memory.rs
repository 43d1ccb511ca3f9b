//! The instructions on linear memories. Spec: Execution > Instructions > Memory Instructions.
//!
//! These are methods of the [`Executor`], which holds the store and the operand stack for both
//! engines. For a load or a store, `numerics::access` finds the Rust type that describes the
//! access, and calls back [`Access`] with it. For example, `i32.load8_s offset=4` pops an address,
//! reads the one byte at that address plus 4, and *widens* it to an `i32` with its sign. A store
//! *narrows* its operand in the same way.
//!
//! The bulk instructions (`fill`, `copy` and `init`) check their bounds, then pay fuel for their
//! length, and only then write. So an instruction that traps or cannot pay has changed nothing.

use interp_parser::{DataIdx, MemArg, MemIdx};

use super::Executor;
use crate::limits::fuel::price_of_bytes;
use crate::numerics::access::{self, Load, LoadVisitor, Store, StoreVisitor};
use crate::numerics::vector;
use crate::store::{MemInst, checked_range};
use crate::values::{LittleEndian, MemAddr, Trap, V128, ValueStack};

impl Executor<'_> {
    /// Turns a memory index of the running module into the memory's address in the store.
    #[inline(always)]
    fn memory(&self, idx: MemIdx) -> MemAddr {
        self.inst().memories[idx.index()]
    }

    /// Prepares a load or a store with the memory and the offset that the instruction names.
    #[inline(always)]
    pub(super) fn access(&mut self, arg: MemArg) -> Access<'_> {
        let memory = self.memory(arg.memory);
        Access { memory: &mut self.store.memories[memory], stack: self.stack, offset: arg.offset }
    }

    /// Loads `bytes` bytes into one lane of a vector, as a scalar load and then a `replace_lane`.
    pub(super) fn load_lane(&mut self, bytes: u8, arg: MemArg, lane: u8) -> Result<(), Trap> {
        let (load, replace) = access::load_lane(bytes);
        // The address lies below the vector, so the vector is put aside during the load.
        let vector = self.stack.pop::<V128>();
        access::visit_load(load, self.access(arg))?;
        let scalar = self.stack.pop_value();
        self.stack.push(vector);
        self.stack.0.push(scalar);
        vector::visit_replace(replace, self.push_lane(lane))
    }

    /// Stores one lane of a vector, as an `extract_lane` and then a scalar store.
    pub(super) fn store_lane(&mut self, bytes: u8, arg: MemArg, lane: u8) -> Result<(), Trap> {
        let (extract, store) = access::store_lane(bytes);
        vector::visit_extract(extract, self.push_lane(lane))?;
        access::visit_store(store, self.access(arg))
    }

    pub(super) fn memory_size(&mut self, idx: MemIdx) {
        let ty = self.store.memories[self.memory(idx)].ty();
        self.push_size(ty.address, Some(ty.limits.min));
    }

    /// Pushes the old size in pages, or -1 if the memory cannot grow. It never traps.
    pub(super) fn memory_grow(&mut self, idx: MemIdx) {
        let memory = self.memory(idx);
        let delta = self.stack.pop_size();
        if let Some(bytes) = self.store.memories[memory].bytes_to_grow(delta) {
            // Objects count against the same memory budget, so freeing dead ones may make room.
            self.store.collect_before_growing(bytes, &(&*self.stack, self.roots));
        }
        let old = self.store.memories[memory].grow(delta, &mut self.store.account);
        // Growing takes time that fuel does not measure, so check for an interrupt soon.
        self.store.fuel.end_batch_if_interrupted();
        self.push_size(self.store.memories[memory].ty().address, old);
    }

    pub(super) fn memory_fill(&mut self, idx: MemIdx) -> Result<(), Trap> {
        let memory = self.memory(idx);
        let (to, byte, len) = self.pop_bulk_operands();
        let to = self.store.memories[memory].slice_mut(to, len)?;
        self.store.fuel.charge(price_of_bytes(len))?;
        to.fill(byte as u8);
        Ok(())
    }

    pub(super) fn memory_copy(&mut self, dst: MemIdx, src: MemIdx) -> Result<(), Trap> {
        let (dst, src) = (self.memory(dst), self.memory(src));
        let (to, from, len) = self.pop_bulk_operands();
        let memories = &mut self.store.memories;
        let (to, from) = (memories[dst].range(to, len)?, memories[src].range(from, len)?);
        self.store.fuel.charge(price_of_bytes(len))?;
        match memories.pair_mut(dst, src) {
            Some([dst, src]) => {
                dst.linear.bytes_mut()[to].copy_from_slice(&src.linear.bytes()[from])
            }
            // Both ranges are in the same memory, and may overlap.
            None => memories[dst].linear.bytes_mut().copy_within(from, to.start),
        }
        Ok(())
    }

    /// Copies a part of one of the module's data segments into a memory.
    pub(super) fn memory_init(&mut self, idx: MemIdx, data: DataIdx) -> Result<(), Trap> {
        let memory = self.memory(idx);
        let (to, from, len) = self.pop_bulk_operands();
        let data = self.store.instances[self.instance].data(data);
        let from = &data[checked_range(from, len, data.len()).ok_or(Trap::MemoryOutOfBounds)?];
        let to = self.store.memories[memory].slice_mut(to, len)?;
        self.store.fuel.charge(price_of_bytes(len))?;
        to.copy_from_slice(from);
        Ok(())
    }
}

/// A load or a store that is about to happen. Its address is still on the stack.
pub(super) struct Access<'a> {
    memory: &'a mut MemInst,
    stack: &'a mut ValueStack,
    /// The instruction's immediate offset, which is added to the address.
    offset: u64,
}

// ANCHOR: access
impl Access<'_> {
    /// Pops the address, and returns the `size` bytes at that address plus the offset. The sum must
    /// not wrap, so it saturates: no memory is that large, and the access traps.
    #[inline(always)]
    fn bytes(&mut self, size: usize) -> Result<&mut [u8], Trap> {
        self.memory.slice_mut(self.stack.pop_size().saturating_add(self.offset), size as u64)
    }
}
// ANCHOR_END: access

impl LoadVisitor for Access<'_> {
    type Output = Result<(), Trap>;

    #[inline(always)]
    fn load<Op: Load>(mut self) -> Self::Output {
        let stored = Op::Stored::read(self.bytes(Op::Stored::SIZE)?);
        self.stack.push(Op::widen(stored));
        Ok(())
    }
}

impl StoreVisitor for Access<'_> {
    type Output = Result<(), Trap>;

    #[inline(always)]
    fn store<Op: Store>(mut self) -> Self::Output {
        // The value lies above the address, so it must be popped first.
        let stored = Op::narrow(self.stack.pop());
        stored.write(self.bytes(Op::Stored::SIZE)?);
        Ok(())
    }
}
