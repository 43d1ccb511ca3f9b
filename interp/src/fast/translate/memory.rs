//! Loads and stores, into which the sum that makes an address folds.

use interp_parser::NumericOp::{I32Add, I64Add};
use interp_parser::{AddressType, LoadOp, MemArg, MemIdx, StoreOp};

use super::*;
use crate::numerics::access;

impl Translator<'_> {
    /// Whether the handlers have this memory in their registers.
    pub(super) fn is_near(&self, memory: MemIdx) -> bool {
        memory == MemIdx(0) && self.module.memories[0].address == AddressType::I32
    }

    /// Pops an address.
    fn location(&mut self, MemArg { memory, offset, .. }: MemArg) -> Location {
        let address = self.pop();
        if !self.is_near(memory) {
            return Location::Far {
                memory,
                ty: self.module.memories[memory.index()].address,
                address,
                offset,
            };
        }
        let Some(Expr::Binary(I32Add | I64Add, base, index)) = self.producer(address) else {
            return Location::Near { base: address, index: None, offset: offset as u32 };
        };
        self.out.insts.pop();
        Location::Near { base, index: Some(index), offset: offset as u32 }
    }

    pub(super) fn load(&mut self, op: LoadOp, arg: MemArg) {
        let location = self.location(arg);
        self.produce(op.signature().1[0], Expr::Load(op, location));
    }

    pub(super) fn store(&mut self, op: StoreOp, arg: MemArg) {
        let (value, location) = (self.pop(), self.location(arg));
        self.emit(Inst::Store(op, location, value));
    }

    pub(super) fn load_lane(&mut self, bytes: u8, arg: MemArg, lane: u8) {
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
