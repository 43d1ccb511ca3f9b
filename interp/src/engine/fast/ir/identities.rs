//! Other ways to write the same operation. The fewer forms code takes, the more often it is made of the
//! steps that have [sequences](crate::engine::fast::handlers::Sequences).

use interp_parser::NumericOp::{self, *};
use interp_parser::{LoadOp, StoreOp};

/// Each comparison, the same with its operands swapped, and its opposite. With a NaN, a comparison of
/// floats has none.
fn comparison(op: NumericOp) -> Option<(NumericOp, Option<NumericOp>)> {
    const ORDERS: [[NumericOp; 4]; 6] = [
        [I32LtS, I32GtS, I32GeS, I32LeS],
        [I32LtU, I32GtU, I32GeU, I32LeU],
        [I64LtS, I64GtS, I64GeS, I64LeS],
        [I64LtU, I64GtU, I64GeU, I64LeU],
        [F32Lt, F32Gt, F32Ge, F32Le],
        [F64Lt, F64Gt, F64Ge, F64Le],
    ];
    match op {
        I32Eq => Some((op, Some(I32Ne))),
        I32Ne => Some((op, Some(I32Eq))),
        I64Eq => Some((op, Some(I64Ne))),
        I64Ne => Some((op, Some(I64Eq))),
        F32Eq | F32Ne | F64Eq | F64Ne => Some((op, None)),
        _ => {
            let index = ORDERS.as_flattened().iter().position(|&listed| listed == op)?;
            let row = ORDERS[index / 4];
            Some((row[(index % 4) ^ 1], (index < 16).then_some(row[(index % 4) ^ 2])))
        }
    }
}

/// Whether a branch can test the result of `op` by itself.
pub(in crate::engine::fast) fn is_branch_condition(op: NumericOp) -> bool {
    op == I32And || comparison(op).is_some()
}

/// What gives the same result with the operands swapped. The spec leaves open which NaN that is.
pub(in crate::engine::fast) fn swapped(op: NumericOp) -> Option<NumericOp> {
    match op {
        I32Add | I32Mul | I32And | I32Or | I32Xor | I64Add | I64Mul | I64And | I64Or | I64Xor => {
            Some(op)
        }
        F32Add | F32Mul | F64Add | F64Mul => Some(op),
        _ => Some(comparison(op)?.0),
    }
}

pub(in crate::engine::fast) fn negated(op: NumericOp) -> Option<NumericOp> {
    comparison(op)?.1
}

/// `x <= c` is `x < c + 1`, unless that overflows.
pub(in crate::engine::fast) fn as_strict(op: NumericOp, constant: u64) -> Option<(NumericOp, u64)> {
    let (op, constant) = match op {
        I32LeS => (I32LtS, (constant as i32).checked_add(1)?.cast_unsigned()),
        I32GeS => (I32GtS, (constant as i32).checked_sub(1)?.cast_unsigned()),
        I32LeU => (I32LtU, (constant as u32).checked_add(1)?),
        I32GeU => (I32GtU, (constant as u32).checked_sub(1)?),
        _ => return None,
    };
    Some((op, constant.into()))
}

/// Between two variables, "less" serves for "greater" too.
pub(in crate::engine::fast) fn is_greater(op: NumericOp) -> bool {
    matches!(op, I32GtS | I32GtU | I32GeS | I32GeU | I64GtS | I64GtU | I64GeS | I64GeU)
}

/// A slot holds an unsigned `i32` as it holds that `i64`.
pub(in crate::engine::fast) fn canonical_load(op: LoadOp) -> LoadOp {
    match op {
        LoadOp::I64Load8U => LoadOp::I32Load8U,
        LoadOp::I64Load16U => LoadOp::I32Load16U,
        LoadOp::I64Load32U => LoadOp::I32Load,
        _ => op,
    }
}

pub(in crate::engine::fast) fn canonical_store(op: StoreOp) -> StoreOp {
    match op {
        StoreOp::I64Store8 => StoreOp::I32Store8,
        StoreOp::I64Store16 => StoreOp::I32Store16,
        StoreOp::I64Store32 => StoreOp::I32Store,
        _ => op,
    }
}
