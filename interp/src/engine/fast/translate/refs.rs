//! References, which the handlers treat as the `i32`s that they are, and the fields behind them.

use interp_parser::NumericOp::{I32Eq, I32Eqz, I32Or, I32Shl, I32ShrS, I32ShrU};
use interp_parser::{
    AggregateOp, Cast, Extension, LabelIdx, LoadOp, RefType, StorageType, StoreOp,
};

use super::*;
use crate::store::Field;
use crate::values::{Ref, Trap};

impl Translator<'_> {
    pub(super) fn reference(&mut self, op: &Operator, result: ValType) {
        match *op {
            Operator::RefNull(_) => self.constant(result, Ref::NULL.bits().into()),
            Operator::RefIsNull => self.numeric(I32Eqz),
            Operator::RefAsNonNull => {
                self.emit(Inst::TrapIfZero(self.top().src, Trap::NullReference))
            }
            Operator::RefEq => self.numeric(I32Eq),
            Operator::RefTest(ty) => {
                let reference = self.pop();
                self.produce(result, Expr::HasType(reference, ty));
            }
            Operator::RefCast(ty) => {
                let holds = self.test_top(ty);
                self.emit(Inst::TrapIfZero(holds, Trap::CastFailure));
            }
            // As `Ref::i31` does.
            Operator::RefI31 => {
                for (op, ty) in [(I32Shl, ValType::I32), (I32Or, result)] {
                    let operand = self.pop();
                    self.produce(ty, Expr::Binary(op, operand, Src::Imm(1)));
                }
            }
            Operator::I31Get(extension) => {
                let (reference, shift) =
                    (self.pop(), if extension == Extension::Signed { I32ShrS } else { I32ShrU });
                self.emit(Inst::TrapIfZero(reference, Trap::NullI31Reference));
                self.produce(result, Expr::Binary(shift, reference, Src::Imm(1)));
            }
            // A conversion changes only the static type.
            _ => {}
        }
    }

    /// Tests the top operand, which stays.
    fn test_top(&mut self, ty: RefType) -> Src {
        self.produce(ValType::I32, Expr::HasType(self.top().src, ty));
        self.pop()
    }

    pub(super) fn branch_on_null(&mut self, label: LabelIdx) {
        let (ty, reference) = (self.top().ty, self.pop());
        self.branch_if(Condition::non_zero(reference, false), label);
        self.push(ty, Some(reference));
    }

    pub(super) fn branch_on_non_null(&mut self, label: LabelIdx) {
        self.branch_if(Condition::non_zero(self.top().src, true), label);
        self.pop();
    }

    pub(super) fn branch_on_cast(&mut self, cast: Cast, when: bool) {
        let holds = self.test_top(cast.to);
        self.branch_if(Condition::non_zero(holds, when), cast.label);
    }

    /// Translates an instruction that has a handler, and says whether it has.
    pub(super) fn aggregate(&mut self, op: AggregateOp, top: Option<ValType>) -> bool {
        let result = || top.expect("live code has known types");
        // The reference, and an array's index.
        let operand_depths: &[usize] = match op {
            AggregateOp::StructGet(..) => &[0],
            AggregateOp::StructSet(..) => &[1],
            AggregateOp::ArrayGet(..) => &[0, 1],
            AggregateOp::ArraySet(_) => &[1, 2],
            _ => &[],
        };
        operand_depths.iter().for_each(|&above| self.spill_constant(above));
        match op {
            AggregateOp::StructGet(ty, field, extension) => {
                let Field { offset, storage } = (self.field)(ty, field.index());
                let location = Location::Field { object: self.pop(), offset };
                self.produce(result(), Expr::Load(load(storage, extension), location));
            }
            AggregateOp::StructSet(ty, field) => {
                let (Field { offset, storage }, [object, value]) =
                    ((self.field)(ty, field.index()), self.pop_many());
                self.emit(Inst::Store(store(storage), Location::Field { object, offset }, value));
            }
            AggregateOp::ArrayGet(ty, extension) => {
                let (op, [array, index]) =
                    (load((self.field)(ty, 0).storage, extension), self.pop_many());
                self.produce(result(), Expr::Load(op, Location::Element { array, index }));
            }
            AggregateOp::ArraySet(ty) => {
                let (op, [array, index, value]) =
                    (store((self.field)(ty, 0).storage), self.pop_many());
                self.emit(Inst::Store(op, Location::Element { array, index }, value));
            }
            AggregateOp::ArrayLen => {
                let array = self.pop();
                self.produce(result(), Expr::ArrayLen(array));
            }
            _ => return false,
        }
        true
    }
}

fn load(storage: StorageType, extension: Option<Extension>) -> LoadOp {
    match (storage, extension) {
        (StorageType::I8, Some(Extension::Signed)) => LoadOp::I32Load8S,
        (StorageType::I8, _) => LoadOp::I32Load8U,
        (StorageType::I16, Some(Extension::Signed)) => LoadOp::I32Load16S,
        (StorageType::I16, _) => LoadOp::I32Load16U,
        (StorageType::Val(ValType::I32 | ValType::Ref(_)), _) => LoadOp::I32Load,
        (StorageType::Val(ValType::I64), _) => LoadOp::I64Load,
        (StorageType::Val(ValType::F32), _) => LoadOp::F32Load,
        (StorageType::Val(ValType::F64), _) => LoadOp::F64Load,
        (StorageType::Val(ValType::V128), _) => LoadOp::V128Load,
    }
}

fn store(storage: StorageType) -> StoreOp {
    match storage {
        StorageType::I8 => StoreOp::I32Store8,
        StorageType::I16 => StoreOp::I32Store16,
        StorageType::Val(ValType::I32 | ValType::Ref(_)) => StoreOp::I32Store,
        StorageType::Val(ValType::I64) => StoreOp::I64Store,
        StorageType::Val(ValType::F32) => StoreOp::F32Store,
        StorageType::Val(ValType::F64) => StoreOp::F64Store,
        StorageType::Val(ValType::V128) => StoreOp::V128Store,
    }
}
