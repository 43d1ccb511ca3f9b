//! Validate a function. Check with `cargo lab validator`.

use interp_parser::{BlockType, Operator, ValType};

/// Checks a body, which ends with the `End` of the function. Its only locals are `params`.
///
/// The operators are `I32Const`, `I64Const`, `Numeric` (whose `signature()` has its types), `LocalGet`,
/// `LocalSet`, `Drop`, `Block`, `Loop`, `End`, `Br`, `BrIf`, `Return` and `Unreachable`. A block's type
/// is `BlockType::Empty` or `BlockType::Value`. The text of an error is yours to choose.
pub fn validate(
    params: &[ValType],
    result: Option<ValType>,
    body: &[Operator],
) -> Result<(), String> {
    Err("your code goes here".into())
}
