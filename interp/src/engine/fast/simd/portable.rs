//! Vectors on any processor.

use crate::engine::fast::ir::VectorOperation;
use crate::numerics::{Visitor, vector};
use crate::values::{V128, View};

/// Whether the vector handlers can run here.
pub(in crate::engine::fast) fn is_available() -> bool {
    true
}

/// Shows `visitor` the type that computes an operation.
pub(in crate::engine::fast) fn visit<V: Visitor>(op: VectorOperation, visitor: V) -> V::Output {
    match op {
        VectorOperation::Plain(op) => vector::visit(op, visitor),
        VectorOperation::Extract(op) => vector::visit_extract(op, visitor),
        VectorOperation::Replace(op) => vector::visit_replace(op, visitor),
        VectorOperation::Shuffle => visitor.ternary::<vector::I8x16Shuffle>(),
    }
}

/// A vector between two handlers.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(in crate::engine::fast) struct VectorRegister(V128);

impl VectorRegister {
    pub(in crate::engine::fast) const ZERO: Self = Self(V128([0; 16]));

    #[inline(always)]
    pub(in crate::engine::fast) fn from_slots(slots: &[u64; 2]) -> Self {
        Self(slots.operand())
    }

    #[inline(always)]
    pub(in crate::engine::fast) fn to_slots(self, slots: &mut [u64; 2]) {
        *slots = View::view(self.0);
    }
}

impl From<V128> for VectorRegister {
    #[inline(always)]
    fn from(vector: V128) -> Self {
        Self(vector)
    }
}

impl From<VectorRegister> for V128 {
    #[inline(always)]
    fn from(register: VectorRegister) -> Self {
        register.0
    }
}
