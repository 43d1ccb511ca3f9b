//! The table of operations on `i32`, `i64`, `f32` and `f64`, with one row for each instruction.
//!
//! The row `I32LtS(a: i32, b: i32) -> bool { a < b }` defines `i32.lt_s`. WebAssembly's integers
//! have no sign of their own, so the Rust types in a row say how the instruction reads their bits:
//! the suffix `S` goes with signed types, and `U` with unsigned ones. A `bool` result becomes the
//! `i32` 0 or 1, and `?` raises a trap.
//!
//! The `operations!` macro in `mod.rs` turns each row into a type with an `apply` function, which
//! both engines call. It also defines [`visit`], which finds that type for a decoded [`NumericOp`].
//! `single` and `double` hold the `f32` and `f64` helpers of `float.rs`.
//!
//! The names of the conversions put the result's type first: `I32TruncF64S` turns an `f64` into a
//! signed `i32`.
//!
//! | In a name | Means |
//! | --- | --- |
//! | `Eqz` | equals zero |
//! | `Clz`, `Ctz`, `Popcnt` | count the leading zeros, the trailing zeros, the one bits |
//! | `Wrap`, `Extend` | drop an integer's high bits; fill them with its sign or with zeros |
//! | `Demote`, `Promote` | from `f64` to `f32`; from `f32` to `f64` |
//! | `Convert` | from an integer to the nearest float |
//! | `Trunc` | round towards zero; with `Sat`, clamp to the integer's range instead of trapping |
//! | `Reinterpret` | the same bits as another type |
//!
//! Integer arithmetic wraps around. Shifts and rotations take their count modulo the width, as
//! Rust's `wrapping_shl` and `rotate_left` do. Spec: Execution > Numerics.

use interp_parser::NumericOp;

use super::float::{self, double, single, truncatable};
use super::int::divisor;
use super::operations;
use crate::values::Trap;

operations! {
    fn visit(NumericOp);

    I32Eqz(a: u32) -> bool { a == 0 }
    I32Eq(a: u32, b: u32) -> bool { a == b }
    I32Ne(a: u32, b: u32) -> bool { a != b }
    I32LtS(a: i32, b: i32) -> bool { a < b }
    I32LtU(a: u32, b: u32) -> bool { a < b }
    I32GtS(a: i32, b: i32) -> bool { a > b }
    I32GtU(a: u32, b: u32) -> bool { a > b }
    I32LeS(a: i32, b: i32) -> bool { a <= b }
    I32LeU(a: u32, b: u32) -> bool { a <= b }
    I32GeS(a: i32, b: i32) -> bool { a >= b }
    I32GeU(a: u32, b: u32) -> bool { a >= b }

    I32Clz(a: u32) -> u32 { a.leading_zeros() }
    I32Ctz(a: u32) -> u32 { a.trailing_zeros() }
    I32Popcnt(a: u32) -> u32 { a.count_ones() }
    // ANCHOR: division
    I32Add(a: u32, b: u32) -> u32 { a.wrapping_add(b) }
    I32Sub(a: u32, b: u32) -> u32 { a.wrapping_sub(b) }
    I32Mul(a: u32, b: u32) -> u32 { a.wrapping_mul(b) }
    I32DivS(a: i32, b: i32) -> i32 { a.checked_div(divisor(b)?).ok_or(Trap::IntegerOverflow)? }
    I32DivU(a: u32, b: u32) -> u32 { a / divisor(b)? }
    I32RemS(a: i32, b: i32) -> i32 { a.wrapping_rem(divisor(b)?) }
    I32RemU(a: u32, b: u32) -> u32 { a % divisor(b)? }
    // ANCHOR_END: division
    I32And(a: u32, b: u32) -> u32 { a & b }
    I32Or(a: u32, b: u32) -> u32 { a | b }
    I32Xor(a: u32, b: u32) -> u32 { a ^ b }
    I32Shl(a: u32, b: u32) -> u32 { a.wrapping_shl(b) }
    I32ShrS(a: i32, b: u32) -> i32 { a.wrapping_shr(b) }
    I32ShrU(a: u32, b: u32) -> u32 { a.wrapping_shr(b) }
    I32Rotl(a: u32, b: u32) -> u32 { a.rotate_left(b) }
    I32Rotr(a: u32, b: u32) -> u32 { a.rotate_right(b) }
    I32Extend8S(a: i32) -> i32 { (a as i8).into() }
    I32Extend16S(a: i32) -> i32 { (a as i16).into() }

    I64Eqz(a: u64) -> bool { a == 0 }
    I64Eq(a: u64, b: u64) -> bool { a == b }
    I64Ne(a: u64, b: u64) -> bool { a != b }
    I64LtS(a: i64, b: i64) -> bool { a < b }
    I64LtU(a: u64, b: u64) -> bool { a < b }
    I64GtS(a: i64, b: i64) -> bool { a > b }
    I64GtU(a: u64, b: u64) -> bool { a > b }
    I64LeS(a: i64, b: i64) -> bool { a <= b }
    I64LeU(a: u64, b: u64) -> bool { a <= b }
    I64GeS(a: i64, b: i64) -> bool { a >= b }
    I64GeU(a: u64, b: u64) -> bool { a >= b }

    I64Clz(a: u64) -> u64 { a.leading_zeros().into() }
    I64Ctz(a: u64) -> u64 { a.trailing_zeros().into() }
    I64Popcnt(a: u64) -> u64 { a.count_ones().into() }
    I64Add(a: u64, b: u64) -> u64 { a.wrapping_add(b) }
    I64Sub(a: u64, b: u64) -> u64 { a.wrapping_sub(b) }
    I64Mul(a: u64, b: u64) -> u64 { a.wrapping_mul(b) }
    I64DivS(a: i64, b: i64) -> i64 { a.checked_div(divisor(b)?).ok_or(Trap::IntegerOverflow)? }
    I64DivU(a: u64, b: u64) -> u64 { a / divisor(b)? }
    I64RemS(a: i64, b: i64) -> i64 { a.wrapping_rem(divisor(b)?) }
    I64RemU(a: u64, b: u64) -> u64 { a % divisor(b)? }
    I64And(a: u64, b: u64) -> u64 { a & b }
    I64Or(a: u64, b: u64) -> u64 { a | b }
    I64Xor(a: u64, b: u64) -> u64 { a ^ b }
    I64Shl(a: u64, b: u64) -> u64 { a.wrapping_shl(b as u32) }
    I64ShrS(a: i64, b: u64) -> i64 { a.wrapping_shr(b as u32) }
    I64ShrU(a: u64, b: u64) -> u64 { a.wrapping_shr(b as u32) }
    I64Rotl(a: u64, b: u64) -> u64 { a.rotate_left(b as u32) }
    I64Rotr(a: u64, b: u64) -> u64 { a.rotate_right(b as u32) }
    I64Extend8S(a: i64) -> i64 { (a as i8).into() }
    I64Extend16S(a: i64) -> i64 { (a as i16).into() }
    I64Extend32S(a: i64) -> i64 { (a as i32).into() }

    F32Eq(a: f32, b: f32) -> bool { a == b }
    F32Ne(a: f32, b: f32) -> bool { a != b }
    F32Lt(a: f32, b: f32) -> bool { a < b }
    F32Gt(a: f32, b: f32) -> bool { a > b }
    F32Le(a: f32, b: f32) -> bool { a <= b }
    F32Ge(a: f32, b: f32) -> bool { a >= b }
    F32Abs(a: f32) -> f32 { a.abs() }
    F32Neg(a: f32) -> f32 { -a }
    F32Ceil(a: f32) -> f32 { single::ceil(a) }
    F32Floor(a: f32) -> f32 { single::floor(a) }
    F32Trunc(a: f32) -> f32 { single::trunc(a) }
    F32Nearest(a: f32) -> f32 { single::nearest(a) }
    F32Sqrt(a: f32) -> f32 { single::sqrt(a) }
    F32Add(a: f32, b: f32) -> f32 { a + b }
    F32Sub(a: f32, b: f32) -> f32 { a - b }
    F32Mul(a: f32, b: f32) -> f32 { a * b }
    F32Div(a: f32, b: f32) -> f32 { a / b }
    F32Min(a: f32, b: f32) -> f32 { single::min(a, b) }
    F32Max(a: f32, b: f32) -> f32 { single::max(a, b) }
    F32Copysign(a: f32, b: f32) -> f32 { a.copysign(b) }

    F64Eq(a: f64, b: f64) -> bool { a == b }
    F64Ne(a: f64, b: f64) -> bool { a != b }
    F64Lt(a: f64, b: f64) -> bool { a < b }
    F64Gt(a: f64, b: f64) -> bool { a > b }
    F64Le(a: f64, b: f64) -> bool { a <= b }
    F64Ge(a: f64, b: f64) -> bool { a >= b }
    F64Abs(a: f64) -> f64 { a.abs() }
    F64Neg(a: f64) -> f64 { -a }
    F64Ceil(a: f64) -> f64 { double::ceil(a) }
    F64Floor(a: f64) -> f64 { double::floor(a) }
    F64Trunc(a: f64) -> f64 { double::trunc(a) }
    F64Nearest(a: f64) -> f64 { double::nearest(a) }
    F64Sqrt(a: f64) -> f64 { double::sqrt(a) }
    F64Add(a: f64, b: f64) -> f64 { a + b }
    F64Sub(a: f64, b: f64) -> f64 { a - b }
    F64Mul(a: f64, b: f64) -> f64 { a * b }
    F64Div(a: f64, b: f64) -> f64 { a / b }
    F64Min(a: f64, b: f64) -> f64 { double::min(a, b) }
    F64Max(a: f64, b: f64) -> f64 { double::max(a, b) }
    F64Copysign(a: f64, b: f64) -> f64 { a.copysign(b) }

    I32WrapI64(a: u64) -> u32 { a as u32 }
    I64ExtendI32S(a: i32) -> i64 { a.into() }
    I64ExtendI32U(a: u32) -> u64 { a.into() }
    F32DemoteF64(a: f64) -> f32 { a as f32 }
    F64PromoteF32(a: f32) -> f64 { a.into() }
    I32ReinterpretF32(a: f32) -> u32 { a.to_bits() }
    F32ReinterpretI32(a: u32) -> f32 { f32::from_bits(a) }
    I64ReinterpretF64(a: f64) -> u64 { a.to_bits() }
    F64ReinterpretI64(a: u64) -> f64 { f64::from_bits(a) }

    F32ConvertI32S(a: i32) -> f32 { a as f32 }
    F32ConvertI32U(a: u32) -> f32 { a as f32 }
    F32ConvertI64S(a: i64) -> f32 { a as f32 }
    F32ConvertI64U(a: u64) -> f32 { a as f32 }
    F64ConvertI32S(a: i32) -> f64 { a as f64 }
    F64ConvertI32U(a: u32) -> f64 { a as f64 }
    F64ConvertI64S(a: i64) -> f64 { a as f64 }
    F64ConvertI64U(a: u64) -> f64 { a as f64 }

    // These conversions trap on NaN, and on a value that the integer type cannot hold.
    I32TruncF32S(a: f32) -> i32 { truncatable(a, float::I32)? as i32 }
    I32TruncF32U(a: f32) -> u32 { truncatable(a, float::U32)? as u32 }
    I32TruncF64S(a: f64) -> i32 { truncatable(a, float::I32)? as i32 }
    I32TruncF64U(a: f64) -> u32 { truncatable(a, float::U32)? as u32 }
    I64TruncF32S(a: f32) -> i64 { truncatable(a, float::I64)? as i64 }
    I64TruncF32U(a: f32) -> u64 { truncatable(a, float::U64)? as u64 }
    I64TruncF64S(a: f64) -> i64 { truncatable(a, float::I64)? as i64 }
    I64TruncF64U(a: f64) -> u64 { truncatable(a, float::U64)? as u64 }

    // Rust's `as` saturates and turns NaN into 0, just as the spec's `op-trunc_sat` does.
    I32TruncSatF32S(a: f32) -> i32 { a as i32 }
    I32TruncSatF32U(a: f32) -> u32 { a as u32 }
    I32TruncSatF64S(a: f64) -> i32 { a as i32 }
    I32TruncSatF64U(a: f64) -> u32 { a as u32 }
    I64TruncSatF32S(a: f32) -> i64 { a as i64 }
    I64TruncSatF32U(a: f32) -> u64 { a as u64 }
    I64TruncSatF64S(a: f64) -> i64 { a as i64 }
    I64TruncSatF64U(a: f64) -> u64 { a as u64 }
}
