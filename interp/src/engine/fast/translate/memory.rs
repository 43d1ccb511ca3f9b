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
//! `Location::AnyMemory`.

use interp_parser::NumericOp::I32Add;
use interp_parser::{AddressType, LoadOp, MemArg, MemIdx, StoreOp};

use super::Translator;
use crate::engine::fast::ir::{Expr, Inst, Location, Src};
use crate::numerics::access;

impl Translator<'_> {
    /// Whether `memory` is the one that the handlers keep in registers.
    pub(super) fn is_32_bit_memory0(&self, memory: MemIdx) -> bool {
        memory == MemIdx(0) && self.module.memories[0].address == AddressType::I32
    }

    /// Pops the `N` operands that lie above an address, and then the address. Returns the location
    /// that is accessed, and those operands. `N` is 0 for a load, and 1 for a store and its value.
    fn location<const N: usize>(
        &mut self,
        MemArg { memory, offset, .. }: MemArg,
    ) -> (Location, [Src; N]) {
        // The next stage, `encode`, adds the size of the access (at most 16 bytes) to the offset of
        // the fast form, and the sum must fit in a `u32`.
        let is_memory0 = self.is_32_bit_memory0(memory) && offset <= (u32::MAX - 16).into();
        if !is_memory0 {
            // No handler takes a constant address in the general form, so it is put in a slot.
            self.spill_constant(N);
        }
        let above = self.pop_many();
        let address = self.pop();
        let ty = self.module.memories[memory.index()].address;
        let location = if is_memory0 {
            self.memory0_location(address, offset as u32)
        } else {
            Location::AnyMemory { memory, ty, address, offset }
        };
        (location, above)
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
        let (location, []) = self.location(arg);
        let (_, results) = op.signature();
        self.produce(results[0], Expr::Load(op, location));
    }

    pub(super) fn store(&mut self, op: StoreOp, arg: MemArg) {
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
