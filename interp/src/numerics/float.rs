//! Float operations that Rust's methods get wrong for WebAssembly, or that `core` lacks.
//!
//! The tables in `scalar.rs` and `vector.rs` call these functions: `single::min` for `f32`,
//! `double::min` for `f64`, and so on. Rounding comes from the `libm` crate, which works without
//! `std`. Names such as `op-fmin` are anchors in the spec's chapter Execution > Numerics.
//!
//! # NaN
//!
//! Many bit patterns mean "not a number". Whenever an operand is a NaN, `min`, `max` and the four
//! rounding functions return the *canonical* one, which is `f32::NAN` or `f64::NAN`.
//!
//! The spec would allow other NaNs too, but `Config::canonicalize_nans` depends on this choice. It
//! works by passing the result `x` of arithmetic through `min(x, x)`, and it leaves the results of
//! `max` and of rounding alone (see `nan.rs`). If one of them returned its NaN operand instead,
//! that option would silently stop working. The SSE versions in `engine/fast/simd/sse.rs` must
//! return the same NaN.

use crate::values::Trap;

/// Defines a module with the operations for one float type.
macro_rules! float_operations {
    ($module:ident, $float:ident) => {
        pub(super) mod $module {
            type Math = libm::Libm<$float>;

            // ANCHOR: min
            /// Spec: `op-fmin`. Rust's `min` ignores a NaN operand, and may prefer 0 to -0.
            #[inline(always)]
            pub(in crate::numerics) fn min(lhs: $float, rhs: $float) -> $float {
                match lhs.partial_cmp(&rhs) {
                    Some(core::cmp::Ordering::Less) => lhs,
                    Some(core::cmp::Ordering::Greater) => rhs,
                    // Equal operands differ at most in the sign of zero, and -0 must win.
                    Some(_) => $float::from_bits(lhs.to_bits() | rhs.to_bits()),
                    // `canonicalize_nans` relies on this being the canonical NaN.
                    None => $float::NAN,
                }
            }
            // ANCHOR_END: min

            /// Spec: `op-fmax`. NaN is handled first, because negating the NaN from `min` would set
            /// its sign bit.
            #[inline(always)]
            pub(in crate::numerics) fn max(lhs: $float, rhs: $float) -> $float {
                if lhs.is_nan() || rhs.is_nan() { $float::NAN } else { -min(-lhs, -rhs) }
            }

            #[inline(always)]
            pub(in crate::numerics) fn sqrt(x: $float) -> $float {
                #[cfg(feature = "std")]
                return x.sqrt();
                #[cfg(not(feature = "std"))]
                return with_canonical_nan(x, Math::sqrt);
            }

            #[inline]
            pub(in crate::numerics) fn ceil(x: $float) -> $float {
                with_canonical_nan(x, Math::ceil)
            }

            #[inline]
            pub(in crate::numerics) fn floor(x: $float) -> $float {
                with_canonical_nan(x, Math::floor)
            }

            #[inline]
            pub(in crate::numerics) fn trunc(x: $float) -> $float {
                with_canonical_nan(x, Math::trunc)
            }

            /// Rounds to the nearest integer, and a tie to the even one: 2.5 becomes 2. Spec:
            /// `op-fnearest`.
            #[inline]
            pub(in crate::numerics) fn nearest(x: $float) -> $float {
                with_canonical_nan(x, Math::roundeven)
            }

            /// Applies `function`, but returns the canonical NaN for any NaN. The spec requires a
            /// *quiet* NaN, which has the top bit of its fraction set, and a software routine may
            /// return any other NaN unchanged.
            #[inline(always)]
            fn with_canonical_nan(x: $float, function: impl Fn($float) -> $float) -> $float {
                if x.is_nan() { $float::NAN } else { function(x) }
            }
        }
    };
}

float_operations!(single, f32);
float_operations!(double, f64);

// ANCHOR: within
/// A float can be truncated to an integer type if it lies strictly between these two bounds.
pub(super) struct Bounds(f64, f64);

pub(super) const I32: Bounds = Bounds(-2_147_483_649.0, 2_147_483_648.0);
pub(super) const U32: Bounds = Bounds(-1.0, 4_294_967_296.0);
// An `f64` cannot hold `i64::MIN - 1`, so the lower bound is the next float below `i64::MIN`.
pub(super) const I64: Bounds = Bounds((i64::MIN as f64).next_down(), -(i64::MIN as f64));
pub(super) const U64: Bounds = Bounds(-1.0, 18_446_744_073_709_551_616.0);

/// Returns `x` if its integer part fits, so that the caller can use `as`. Spec: `op-trunc`.
#[inline(always)]
pub(super) fn truncatable(x: impl Into<f64>, Bounds(below, above): Bounds) -> Result<f64, Trap> {
    match x.into() {
        x if below < x && x < above => Ok(x),
        x if x.is_nan() => Err(Trap::InvalidConversionToInteger),
        _ => Err(Trap::IntegerOverflow),
    }
}
// ANCHOR_END: within
