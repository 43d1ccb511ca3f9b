//! The operations on 128-bit integers, each of which is two `i64`s with the low half first.

use interp_parser::WideOp;

/// A product ignores the last two operands.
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
