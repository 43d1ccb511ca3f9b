//! The instructions on linear memories. Spec: Execution > Instructions > Memory Instructions.
//!
//! A *linear memory* is a guest's array of bytes, which grows by whole pages. These are methods of
//! the [`Executor`], which both engines use. It holds the operand stack, and in `self.store` all
//! memories and other state. Everywhere else in this file, a *store* is an instruction that writes.
//!
//! For a load or a store, `numerics::access` finds the Rust type that describes the access, and
//! calls back [`Access`] with it. For example, `i32.load8_s offset=4` pops an address, reads the
//! one byte at that address plus 4, and *widens* it to an `i32` with its sign. `i32.store8`
//! *narrows* its operand to the low byte.
//!
//! The bulk instructions (`fill`, `copy` and `init`) check their bounds, then pay for their length
//! in *fuel*, which limits a guest's work, and only then write. So an instruction that traps or
//! cannot pay has changed no memory.

use interp_parser::{DataIdx, MemArg, MemIdx};

use super::Executor;
use crate::limits::fuel::price_of_bytes;
use crate::numerics::access::{self, Load, LoadVisitor, Store, StoreVisitor};
use crate::numerics::vector;
use crate::store::{MemInst, checked_range};
use crate::values::{MemAddr, Trap, V128, ValueStack};

impl Executor<'_> {
    /// Turns a memory index of the running module into the memory's address in the store.
    #[inline(always)]
    pub(super) fn memory(&self, idx: MemIdx) -> MemAddr {
        self.inst().memories[idx.index()]
    }

    /// Prepares a load or a store with the memory and the offset that the instruction names.
    #[inline(always)]
    pub(super) fn access(&mut self, arg: MemArg) -> Access<'_> {
        let memory = self.memory(arg.memory);
        Access { memory: &mut self.store.memories[memory], stack: self.stack, offset: arg.offset }
    }

    /// Loads `bytes` bytes into one *lane* of a 128-bit vector, which is one of its equal parts.
    /// This is done as an ordinary load and then a `replace_lane`.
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
        // The minimum in a memory's type is its current size in pages.
        self.push_size(ty.address, Some(ty.limits.min));
    }

    /// Pushes the old size in pages, or -1 if the memory cannot grow. It never traps.
    pub(super) fn memory_grow(&mut self, idx: MemIdx) {
        let memory = self.memory(idx);
        let delta = self.stack.pop_size();
        if let Some(bytes) = self.store.memories[memory].bytes_to_grow(delta) {
            // Garbage-collected objects count against the same budget (the store's `account`), so
            // freeing dead ones may make room.
            self.store.collect_before_growing(bytes, &(&*self.stack, self.roots));
        }
        let old = self.store.memories[memory].grow(delta, &mut self.store.account);
        // The engines look for an interrupt only when their current batch of fuel runs out. Growing
        // takes time that fuel does not measure, so we end the batch early if one has come.
        self.store.fuel.end_batch_if_interrupted();
        self.push_size(self.store.memories[memory].ty().address, old);
    }

    pub(super) fn memory_fill(&mut self, idx: MemIdx) -> Result<(), Trap> {
        let memory = self.memory(idx);
        let (to, byte, len) = self.pop_bulk_operands();
        let to = self.store.memories[memory].range(to, len)?;
        self.store.fuel.charge(price_of_bytes(len))?;
        self.store.memories[memory].fill(to, byte as u8);
        Ok(())
    }

    pub(super) fn memory_copy(&mut self, dst: MemIdx, src: MemIdx) -> Result<(), Trap> {
        let (dst, src) = (self.memory(dst), self.memory(src));
        let (to, from, len) = self.pop_bulk_operands();
        let memories = &mut self.store.memories;
        let (to, from) = (memories[dst].range(to, len)?, memories[src].range(from, len)?);
        self.store.fuel.charge(price_of_bytes(len))?;
        match memories.pair_mut(dst, src) {
            Some([dst, src]) => dst.copy_from(to, src, from),
            None => memories[dst].copy_within(to, from),
        }
        Ok(())
    }

    /// Copies a part of a *data segment*, a list of bytes in the module, into a memory.
    pub(super) fn memory_init(&mut self, idx: MemIdx, data: DataIdx) -> Result<(), Trap> {
        let memory = self.memory(idx);
        let (to, from, len) = self.pop_bulk_operands();
        let data = self.store.instances[self.instance].data(data);
        let from = &data[checked_range(from, len, data.len()).ok_or(Trap::MemoryOutOfBounds)?];
        let to = self.store.memories[memory].range(to, len)?;
        self.store.fuel.charge(price_of_bytes(len))?;
        self.store.memories[memory].write(to, from);
        Ok(())
    }
}

/// A load or a store that is about to happen. Its address is still on the stack.
pub(super) struct Access<'a> {
    memory: &'a mut MemInst,
    stack: &'a mut ValueStack,
    /// The constant in the instruction that is added to the address.
    offset: u64,
}

// ANCHOR: access
impl Access<'_> {
    /// Pops the address, and adds the offset. The sum must not wrap, so it saturates: no memory is
    /// that large, and the access traps.
    #[inline(always)]
    fn address(&mut self) -> u64 {
        self.stack.pop_size().saturating_add(self.offset)
    }
}
// ANCHOR_END: access

impl LoadVisitor for Access<'_> {
    type Output = Result<(), Trap>;

    #[inline(always)]
    fn load<Op: Load>(mut self) -> Self::Output {
        let address = self.address();
        self.stack.push(Op::widen(self.memory.load(address)?));
        Ok(())
    }
}

impl StoreVisitor for Access<'_> {
    type Output = Result<(), Trap>;

    #[inline(always)]
    fn store<Op: Store>(mut self) -> Self::Output {
        // The value lies above the address, so it must be popped first.
        let stored = Op::narrow(self.stack.pop());
        let address = self.address();
        self.memory.store(address, stored)
    }
}
