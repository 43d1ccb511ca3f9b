//! Canonical NaNs. The spec lets arithmetic return a NaN with any sign and payload, and processors
//! differ. Our `min` returns the canonical one, so the minimum of a result and itself removes that
//! freedom and changes nothing else.

use interp_parser::{NumericOp, VectorOp};

/// The `min` for the result of `op`, if that may be any NaN. Rounding, `min` and `max` give the
/// canonical one already.
#[inline]
pub(crate) fn scalar_canonicalizer(op: NumericOp) -> Option<NumericOp> {
    use NumericOp::*;
    match op {
        F32Add | F32Sub | F32Mul | F32Div | F32Sqrt | F32DemoteF64 => Some(F32Min),
        F64Add | F64Sub | F64Mul | F64Div | F64Sqrt | F64PromoteF32 => Some(F64Min),
        _ => None,
    }
}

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
