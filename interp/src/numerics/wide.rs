//! The four instructions of WebAssembly's wide arithmetic extension, which compute 128-bit
//! integers.
//!
//! WebAssembly has no 128-bit integer type, so each such number is two `i64` values, the low half
//! first. For example, `i64.mul_wide_u` of 2^63 and 6 is 3 * 2^64, which it returns as `[0, 3]`.
//!
//! These instructions have two results, so they do not fit the tables of the other operations. Both
//! engines call [`apply`] directly.

use interp_parser::WideOp;

/// Returns the low and the high half of the result. Addition and subtraction take the 128-bit
/// numbers `(a, b)` and `(c, d)`. Multiplication takes the 64-bit numbers `a` and `b`, and ignores
/// `c` and `d`.
#[inline(always)]
pub(crate) fn apply(op: WideOp, [a, b, c, d]: [u64; 4]) -> [u64; 2] {
    let join = |low, high| u128::from(high) << 64 | u128::from(low);
    let signed = |half: u64| i128::from(half.cast_signed());
    let result = match op {
        WideOp::I64Add128 => join(a, b).wrapping_add(join(c, d)),
        WideOp::I64Sub128 => join(a, b).wrapping_sub(join(c, d)),
        WideOp::I64MulWideS => (signed(a) * signed(b)).cast_unsigned(),
        WideOp::I64MulWideU => u128::from(a) * u128::from(b),
    };
    [result as u64, (result >> 64) as u64]
}
