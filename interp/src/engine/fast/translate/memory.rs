//! Translates loads and stores.
//!
//! A module can have several memories, each with 32-bit or 64-bit addresses. A load or a store pops
//! an address, and adds a constant `offset` that is part of the instruction (its [`MemArg`]). The
//! translator turns it into an IR instruction, whose operands are constants or *slots* of the
//! call's frame, and which a function called a *handler* runs. `fast/mod.rs` has a glossary.
//!
//! An access to the first memory, if that has 32-bit addresses, gets the fast form
//! `Location::Memory0`, because the handlers keep that memory in registers. An `i32.add` that
//! computed the address is folded into such an access. Here `s0` and `s1` are slots:
//!
//! ```text
//! local.get 0
//! i32.const 8
//! i32.add
//! i32.load offset=4      s1 = i32.load [s0 + 8] offset=4
//! ```
//!
//! The 8 cannot be added to the offset, because an `i32.add` wraps around and an offset does not.
//! Accesses to other memories, and those with an offset near 4 GiB, get the general form
//! `Location::AnyMemory`. An access to a memory that threads share has instructions of its own.

use interp_parser::NumericOp::I32Add;
use interp_parser::{AddressType, LoadOp, MemArg, MemIdx, StoreOp};

use super::Translator;
use crate::engine::fast::ir::{Expr, Inst, Location, SharedLocation, Src};
use crate::numerics::access;

impl Translator<'_> {
    /// Whether the handlers may borrow `memory` as a slice, from their registers.
    pub(super) fn is_unshared_memory0(&self, memory: MemIdx) -> bool {
        let ty = self.module.memories[memory.index()];
        memory == MemIdx(0) && ty.address == AddressType::I32 && !ty.is_shared()
    }

    /// Pops the `N` operands that lie above an address, and then the address. `N` is 0 for a load,
    /// and 1 for a store and its value. Also returns the offset, if the access has the fast form.
    fn pop_access<const N: usize>(&mut self, arg: MemArg) -> (Src, [Src; N], Option<u32>) {
        let ty = self.module.memories[arg.memory.index()].address;
        let memory0_offset = Location::memory0_offset(arg.memory, ty, arg.offset);
        if memory0_offset.is_none() {
            // No handler takes a constant address in the general form, so it is put in a slot.
            self.spill_constant(N);
        }
        let above = self.pop_many();
        (self.pop(), above, memory0_offset)
    }

    /// Pops the operands of an access. Returns the location that is accessed, and the `N` operands
    /// that lay above its address.
    fn location<const N: usize>(&mut self, arg: MemArg) -> (Location, [Src; N]) {
        let MemArg { memory, offset, .. } = arg;
        let ty = self.module.memories[memory.index()].address;
        match self.pop_access(arg) {
            (address, above, Some(offset)) => (self.memory0_location(address, offset), above),
            (address, above, None) => (Location::AnyMemory { memory, ty, address, offset }, above),
        }
    }

    /// Does the same if the memory is shared. Otherwise it returns `None`, and pops nothing.
    fn shared_location<const N: usize>(
        &mut self,
        arg: MemArg,
    ) -> Option<(SharedLocation, [Src; N])> {
        let MemArg { memory, offset, .. } = arg;
        let ty = Some(self.module.memories[memory.index()]).filter(|ty| ty.is_shared())?.address;
        let (address, above, _) = self.pop_access(arg);
        Some((SharedLocation { memory, ty, address, offset }, above))
    }

    /// Makes a location in memory 0. If a recent `i32.add` computed `address`, that instruction is
    /// removed, and the access adds the two terms itself.
    fn memory0_location(&mut self, address: Src, offset: u32) -> Location {
        let Some((at, Expr::Binary(I32Add, base, index))) = self.earlier_producer(address) else {
            return Location::Memory0 { base: address, index: None, offset };
        };
        self.out.insts.remove(at);
        Location::Memory0 { base, index: Some(index), offset }
    }

    pub(super) fn load(&mut self, op: LoadOp, arg: MemArg) {
        let load = match self.shared_location(arg) {
            Some((location, [])) => Expr::SharedLoad(op, location),
            None => Expr::Load(op, self.location::<0>(arg).0),
        };
        let (_, results) = op.signature();
        self.produce(results[0], load);
    }

    pub(super) fn store(&mut self, op: StoreOp, arg: MemArg) {
        if let Some((location, [value])) = self.shared_location(arg) {
            return self.emit(Inst::SharedStore(op, location, value));
        }
        let (location, [value]) = self.location(arg);
        self.emit(Inst::Store(op, location, value));
    }

    /// Translates a load into one *lane* of a vector, which is one of its equal parts of `bytes`
    /// bytes. It becomes a scalar load and a lane replacement. The vector lies above the address on
    /// the stack.
    pub(super) fn load_lane(&mut self, bytes: u8, arg: MemArg, lane: u8) {
        // No handler replaces a lane of a constant, so a constant vector is put in a slot.
        self.spill_constant(0);
        let (load, replace) = access::load_lane(bytes);
        let vector = self.pop();
        // The scalar goes to the address's slot, which lies below the vector's, so the popped
        // vector stays intact.
        self.load(load, arg);
        let scalar = self.pop();
        self.replace_lane_of(vector, replace, scalar, lane);
    }

    /// Translates a store of one lane of a vector, as a lane extraction and a scalar store.
    pub(super) fn store_lane(&mut self, bytes: u8, arg: MemArg, lane: u8) {
        let (extract, store) = access::store_lane(bytes);
        self.extract_lane(extract, lane);
        self.store(store, arg);
    }
}
