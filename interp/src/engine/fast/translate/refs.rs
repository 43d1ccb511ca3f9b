//! Translates the instructions on references, and the accesses to structs and arrays.
//!
//! A *reference* is a value that names a function or an object on the garbage-collected heap. The
//! translator turns these instructions into IR, whose operands are constants or *slots* of the
//! call's frame (`s0`, `s1`), and which functions called *handlers* run. `fast/mod.rs` has a
//! glossary.
//!
//! A reference is 32 bits in a slot. Null is zero, an `i31` (a small integer in place of a
//! reference) is its value shifted left with the low bit set, and anything else holds an index into
//! the store. So most of these instructions become integer operations, such as `eqz` ("equals
//! zero"), and need no handlers of their own. A field or an element is accessed by the same loads
//! and stores as memory:
//!
//! ```text
//! WebAssembly        IR
//! ref.is_null        s1 = i32.eqz s0
//! ref.i31            s1 = i32.shl s0, 1;  s1 = i32.or s1, 1
//! ref.cast $t        s2 = ref.test $t s0;  unless s2, trap
//! struct.get $t 1    s1 = i64.load byte 4 of s0              for (struct (field i32) (field i64))
//! ```
//!
//! Instructions that allocate, or that work on a range of an array, are not translated here. They
//! take the *slow path*: the fast code exits, and code that both engines share runs them.

use interp_parser::NumericOp::{I32Eq, I32Eqz, I32Or, I32Shl, I32ShrS, I32ShrU};
use interp_parser::{
    AggregateOp, Cast, Extension, LabelIdx, LoadOp, Operator, RefType, StorageType, StoreOp,
    ValType,
};

use super::Translator;
use crate::engine::fast::ir::{Condition, Expr, Inst, Location, Src};
use crate::store::Field;
use crate::values::{Ref, Trap};

impl Translator<'_> {
    /// Translates an instruction that makes, tests or converts a reference. `result` is the type of
    /// the value that it leaves on the stack.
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
            // This must give the same bits as `Ref::i31`.
            Operator::RefI31 => {
                let value = self.pop();
                self.produce(ValType::I32, Expr::Binary(I32Shl, value, Src::Imm(1)));
                let shifted = self.pop();
                self.produce(result, Expr::Binary(I32Or, shifted, Src::Imm(1)));
            }
            // The shift drops the tag bit, and fills the top bit with the sign or with zero.
            Operator::I31Get(extension) => {
                let reference = self.pop();
                let shift = if extension == Extension::Signed { I32ShrS } else { I32ShrU };
                self.emit(Inst::TrapIfZero(reference, Trap::NullI31Reference));
                self.produce(result, Expr::Binary(shift, reference, Src::Imm(1)));
            }
            // `any.convert_extern` and `extern.convert_any` change only the static type.
            _ => {}
        }
    }

    /// Emits a test of whether the top operand has the type `ty`, and returns the slot of the
    /// answer. The operand stays on the stack. That slot is free again, so the caller must use the
    /// answer at once.
    fn test_top(&mut self, ty: RefType) -> Src {
        self.produce(ValType::I32, Expr::HasType(self.top().src, ty));
        self.pop()
    }

    /// Translates `br_on_null`. The reference is dropped if the branch is taken, and kept
    /// otherwise.
    pub(super) fn branch_on_null(&mut self, label: LabelIdx) {
        let ty = self.top().ty;
        let reference = self.pop();
        self.branch_if(Condition::non_zero(reference, false), label);
        self.push(ty, Some(reference));
    }

    /// Translates `br_on_non_null`. The branch takes the reference along, and a null is dropped.
    pub(super) fn branch_on_non_null(&mut self, label: LabelIdx) {
        self.branch_if(Condition::non_zero(self.top().src, true), label);
        self.pop();
    }

    /// Translates `br_on_cast` if `when` is true, which branches if the top operand has a given
    /// type. Otherwise it translates the opposite, `br_on_cast_fail`. The operand stays on both
    /// paths.
    pub(super) fn branch_on_cast(&mut self, cast: Cast, when: bool) {
        let holds = self.test_top(cast.to);
        self.branch_if(Condition::non_zero(holds, when), cast.label);
    }

    /// Translates an instruction on a struct or an array, and returns `true`. Returns `false`, with
    /// nothing done, if it has no handler. `top` is the type on top of the stack after the
    /// instruction.
    pub(super) fn aggregate(&mut self, op: AggregateOp, top: Option<ValType>) -> bool {
        let result = || top.expect("live code has known types");
        // No handler takes the reference or an array's index as a constant, so those are put in
        // slots. These numbers say how far below the top of the stack they lie.
        let operand_depths: &[usize] = match op {
            AggregateOp::StructGet(..) => &[0],
            AggregateOp::StructSet(..) => &[1],
            AggregateOp::ArrayGet(..) => &[0, 1],
            AggregateOp::ArraySet(_) => &[1, 2],
            _ => &[],
        };
        for &depth in operand_depths {
            self.spill_constant(depth);
        }
        // `self.field` gives a field's offset and type. An array's element counts as its field 0.
        match op {
            AggregateOp::StructGet(ty, field, extension) => {
                let Field { offset, storage } = (self.field)(ty, field.index());
                let location = Location::Field { object: self.pop(), offset };
                self.produce(result(), Expr::Load(load(storage, extension), location));
            }
            AggregateOp::StructSet(ty, field) => {
                let Field { offset, storage } = (self.field)(ty, field.index());
                let [object, value] = self.pop_many();
                self.emit(Inst::Store(store(storage), Location::Field { object, offset }, value));
            }
            AggregateOp::ArrayGet(ty, extension) => {
                let op = load((self.field)(ty, 0).storage, extension);
                let [array, index] = self.pop_many();
                self.produce(result(), Expr::Load(op, Location::Element { array, index }));
            }
            AggregateOp::ArraySet(ty) => {
                let op = store((self.field)(ty, 0).storage);
                let [array, index, value] = self.pop_many();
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

/// Returns the load that reads a field or an element of type `storage`. An 8-bit or 16-bit field is
/// read as an `i32`, and `extension` says whether the sign or zeros fill the other bits.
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

/// Returns the store that writes a field or an element of type `storage`.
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
