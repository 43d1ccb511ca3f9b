//! Algebraic identities: other ways to write the same operation.
//!
//! The encoder, which selects a *handler* function to run each instruction (`fast/mod.rs` has a
//! glossary), uses them to bring an instruction into a canonical form:
//!
//! ```text
//! from               to           with
//! 3 + x          ->  x + 3        swapped
//! x > y          ->  y < x        is_greater, swapped
//! x <= 9         ->  x < 10       as_strict
//! not (x < y)    ->  x >= y       negated
//! i64.load8_u    ->  i32.load8_u  canonical_load
//! ```
//!
//! A superinstruction (one handler for several instructions) exists only for a short list of forms.
//! The fewer forms the code uses, the more often a superinstruction applies.
//!
//! Each identity turns one instruction into one other. The rewrites that remove an instruction are
//! in `translate/numeric.rs`.
//!
//! In the names of operations, a final `S` or `U` says that the integers are signed or unsigned.

use interp_parser::NumericOp::{self, *};
use interp_parser::{LoadOp, StoreOp};

/// If `op` is a comparison, returns the comparison for swapped operands, and the opposite one. A
/// float comparison is given no opposite: with a NaN, both `a < b` and `a >= b` are false.
fn comparison(op: NumericOp) -> Option<(NumericOp, Option<NumericOp>)> {
    // Each row is `<`, `>`, `>=`, `<=`. Flipping bit 0 of a column swaps the operands, and flipping
    // bit 1 gives the opposite. The first 16 entries compare integers.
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
            let (row, column) = (ORDERS[index / 4], index % 4);
            let is_integer = index < 16;
            Some((row[column ^ 1], is_integer.then_some(row[column ^ 2])))
        }
    }
}

/// Whether there are handlers that compute `op` and branch on its result in one instruction. The
/// translator asks this, and the answer must agree with `branch` in `encode/select.rs`.
pub(in crate::engine::fast) fn is_branch_condition(op: NumericOp) -> bool {
    op == I32And || comparison(op).is_some()
}

/// Returns the operation that gives the same result when the operands are swapped.
///
/// A float sum or product of two NaNs may then give the other NaN. The spec allows either.
pub(in crate::engine::fast) fn swapped(op: NumericOp) -> Option<NumericOp> {
    match op {
        I32Add | I32Mul | I32And | I32Or | I32Xor | I64Add | I64Mul | I64And | I64Or | I64Xor => {
            Some(op)
        }
        F32Add | F32Mul | F64Add | F64Mul => Some(op),
        _ => Some(comparison(op)?.0),
    }
}

/// Returns the comparison that is true exactly when `op` is false, if `op` compares integers.
pub(in crate::engine::fast) fn negated(op: NumericOp) -> Option<NumericOp> {
    comparison(op)?.1
}

/// Rewrites `x <= c` as `x < c + 1` and `x >= c` as `x > c - 1`. Returns `None` if the constant
/// would overflow, or if `op` is not such a comparison of `i32`s.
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

/// Whether `op` is an integer `>` or `>=`. If both operands are in the same kind of place, such as
/// two slots of the frame, the encoder swaps them and uses `<` or `<=`.
pub(in crate::engine::fast) fn is_greater(op: NumericOp) -> bool {
    matches!(op, I32GtS | I32GtU | I32GeS | I32GeU | I64GtS | I64GtU | I64GeS | I64GeU)
}

/// Replaces an `i64` load that reads fewer than 8 bytes, and fills up with zeros, with an `i32`
/// load. A result goes into a 64-bit slot, and an `i32` load zeroes the high half, so the bits are
/// the same.
pub(in crate::engine::fast) fn canonical_load(op: LoadOp) -> LoadOp {
    match op {
        LoadOp::I64Load8U => LoadOp::I32Load8U,
        LoadOp::I64Load16U => LoadOp::I32Load16U,
        LoadOp::I64Load32U => LoadOp::I32Load,
        _ => op,
    }
}

/// Replaces an `i64` store that writes only the low bytes of its value with the `i32` store that
/// writes the same bytes.
pub(in crate::engine::fast) fn canonical_store(op: StoreOp) -> StoreOp {
    match op {
        StoreOp::I64Store8 => StoreOp::I32Store8,
        StoreOp::I64Store16 => StoreOp::I32Store16,
        StoreOp::I64Store32 => StoreOp::I32Store,
        _ => op,
    }
}
