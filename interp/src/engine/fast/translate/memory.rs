//! Loads and stores, into which the sum that makes an address folds.

use interp_parser::NumericOp::I32Add;
use interp_parser::{AddressType, LoadOp, MemArg, MemIdx, StoreOp};

use super::*;
use crate::numerics::access;

impl Translator<'_> {
    /// Whether the handlers have this memory in their registers.
    pub(super) fn is_32_bit_memory0(&self, memory: MemIdx) -> bool {
        memory == MemIdx(0) && self.module.memories[0].address == AddressType::I32
    }

    /// Pops the `N` operands above an address, and then that.
    fn location<const N: usize>(
        &mut self,
        MemArg { memory, offset, .. }: MemArg,
    ) -> (Location, [Src; N]) {
        let is_memory0 = self.is_32_bit_memory0(memory) && offset <= (u32::MAX - 16).into();
        if !is_memory0 {
            self.spill_constant(N);
        }
        let (above, address) = (self.pop_many(), self.pop());
        let ty = self.module.memories[memory.index()].address;
        (
            if is_memory0 {
                self.memory0_location(address, offset as u32)
            } else {
                Location::AnyMemory { memory, ty, address, offset }
            },
            above,
        )
    }

    fn memory0_location(&mut self, address: Src, offset: u32) -> Location {
        let Some((at, Expr::Binary(I32Add, base, index))) = self.earlier_producer(address) else {
            return Location::Memory0 { base: address, index: None, offset };
        };
        self.out.insts.remove(at);
        Location::Memory0 { base, index: Some(index), offset }
    }

    pub(super) fn load(&mut self, op: LoadOp, arg: MemArg) {
        let (location, []) = self.location(arg);
        self.produce(op.signature().1[0], Expr::Load(op, location));
    }

    pub(super) fn store(&mut self, op: StoreOp, arg: MemArg) {
        let (location, [value]) = self.location(arg);
        self.emit(Inst::Store(op, location, value));
    }

    pub(super) fn load_lane(&mut self, bytes: u8, arg: MemArg, lane: u8) {
        self.spill_constant(0);
        let ((load, replace), vector) = (access::load_lane(bytes), self.pop());
        // The scalar takes the address's home, below the vector's.
        self.load(load, arg);
        let scalar = self.pop();
        self.replace_lane_of(vector, replace, scalar, lane);
    }

    pub(super) fn store_lane(&mut self, bytes: u8, arg: MemArg, lane: u8) {
        let (extract, store) = access::store_lane(bytes);
        self.extract_lane(extract, lane);
        self.store(store, arg);
    }
}
