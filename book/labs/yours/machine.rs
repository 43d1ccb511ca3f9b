//! Run a function. Check with `cargo lab machine`.

use interp_parser::{BlockType, NumericOp, Operator};

use crate::Trap;

/// Runs a valid body, which ends with the `End` of the function, and returns its one result.
///
/// Every value is an `i32`. The operators are `I32Const`, `LocalGet`, `LocalSet`, `Drop`, `Block`, `Loop`,
/// `End`, `Br`, `BrIf`, `Return`, `Unreachable`, and `Numeric` with `I32Add`, `I32Sub`, `I32Mul`,
/// `I32DivS`, `I32LtS` or `I32Eqz`. A block's type is `BlockType::Empty` or `BlockType::Value`.
pub fn run(locals: &mut [i32], body: &[Operator]) -> Result<i32, Trap> {
    Ok(0) // Your code goes here.
}
