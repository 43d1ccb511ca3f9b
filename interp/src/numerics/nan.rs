//! NaN canonicalisation: making float results the same bits on every machine.
//!
//! This file computes no floats. For how `min`, `max` and rounding treat a NaN, see `float.rs`.
//!
//! A float has many bit patterns that mean "not a number". The spec lets arithmetic choose among
//! them, and processors choose differently. When `Config::canonicalize_nans` is on, the engines
//! replace each such result with the *canonical* NaN, which is positive and has only the top bit of
//! its fraction set.
//!
//! That needs no instruction of its own. The `min` in `float.rs` returns the canonical NaN if an
//! operand is any NaN, and otherwise `min(x, x)` is `x`. So an engine follows the operation with
//! the minimum of the result and itself:
//!
//! ```text
//!                       x86            Arm
//! x = f32.div 0 0       0xffc0_0000    0x7fc0_0000
//! f32.min x x           0x7fc0_0000    0x7fc0_0000
//! ```
//!
//! The functions here tell the engines which operations need this, and which `min` to use.

use interp_parser::{NumericOp, VectorOp};

/// Returns the `min` that canonicalises the result of `op`, or `None` if the result needs none.
/// Rounding, `min` and `max` already return the canonical NaN. Operations such as `neg` and `abs`
/// change only the sign bit, which they do alike on every machine.
#[inline]
pub(crate) fn scalar_canonicalizer(op: NumericOp) -> Option<NumericOp> {
    use NumericOp::*;
    match op {
        F32Add | F32Sub | F32Mul | F32Div | F32Sqrt | F32DemoteF64 => Some(F32Min),
        F64Add | F64Sub | F64Mul | F64Div | F64Sqrt | F64PromoteF32 => Some(F64Min),
        _ => None,
    }
}

/// Returns the vector `min` that canonicalises each float in the result of `op`, or `None` if the
/// result needs none.
pub(crate) fn vector_canonicalizer(op: VectorOp) -> Option<VectorOp> {
    use VectorOp::*;
    match op {
        F32x4Add | F32x4Sub | F32x4Mul | F32x4Div | F32x4Sqrt | F32x4DemoteF64x2Zero => {
            Some(F32x4Min)
        }
        F64x2Add | F64x2Sub | F64x2Mul | F64x2Div | F64x2Sqrt | F64x2PromoteLowF32x4 => {
            Some(F64x2Min)
        }
        F32x4RelaxedMadd | F32x4RelaxedNmadd => Some(F32x4Min),
        F64x2RelaxedMadd | F64x2RelaxedNmadd => Some(F64x2Min),
        _ => None,
    }
}
