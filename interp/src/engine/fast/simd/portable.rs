//! Vector support for any processor, in builds that do not use SSE.
//!
//! A vector is 16 plain bytes here, and the operations are those of `numerics::vector`, which the
//! reference engine runs too. For example, `i32x4.add` becomes a handler around `vector::I32x4Add`,
//! which adds two arrays of four integers.
//!
//! `simd/mod.rs` says who uses the three items here, and the glossary in `fast/mod.rs` defines the
//! engine's terms.

use crate::engine::fast::ir::VectorOperation;
use crate::numerics::{Visitor, vector};
use crate::values::{V128, View};

/// Whether the vector handlers can run on this processor. Portable code always can.
pub(in crate::engine::fast) fn is_available() -> bool {
    true
}

/// Calls `visitor` with the type that computes `op`. The encoder's visitor then selects a handler
/// that was compiled for that type.
pub(in crate::engine::fast) fn visit<V: Visitor>(op: VectorOperation, visitor: V) -> V::Output {
    match op {
        VectorOperation::Plain(op) => vector::visit(op, visitor),
        VectorOperation::Extract(op) => vector::visit_extract(op, visitor),
        VectorOperation::Replace(op) => vector::visit_replace(op, visitor),
        VectorOperation::Shuffle => visitor.ternary::<vector::I8x16Shuffle>(),
    }
}

/// The form in which a handler passes the latest vector result to the next handler.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(in crate::engine::fast) struct VectorRegister(V128);

impl VectorRegister {
    pub(in crate::engine::fast) const ZERO: Self = Self(V128([0; 16]));

    /// Reads a vector from the two 8-byte slots that it takes in a frame.
    #[inline(always)]
    pub(in crate::engine::fast) fn from_slots(slots: &[u64; 2]) -> Self {
        // `View` converts between a `V128` and other forms of its bits. `operand` gives the `V128`.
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
