//! Float operations where WebAssembly and Rust differ, or that `core` lacks.

use crate::values::Trap;

macro_rules! float_operations {
    ($module:ident, $float:ident) => {
        pub(super) mod $module {
            type Math = libm::Libm<$float>;

            // ANCHOR: min
            /// Spec: `op-fmin`. Rust's `min` ignores a NaN, and may take 0 for less than -0.
            #[inline(always)]
            pub(in crate::numerics) fn min(lhs: $float, rhs: $float) -> $float {
                match lhs.partial_cmp(&rhs) {
                    Some(core::cmp::Ordering::Less) => lhs,
                    Some(core::cmp::Ordering::Greater) => rhs,
                    Some(_) => $float::from_bits(lhs.to_bits() | rhs.to_bits()),
                    None => $float::NAN,
                }
            }
            // ANCHOR_END: min

            /// Spec: `op-fmax`.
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

            /// Spec: `op-fnearest`. Ties go to the even neighbour.
            #[inline]
            pub(in crate::numerics) fn nearest(x: $float) -> $float {
                with_canonical_nan(x, Math::roundeven)
            }

            /// A software routine may hand a signalling NaN back; the spec wants a quiet one.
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
/// The floats that truncate to an integer type lie strictly between these two.
pub(super) struct Bounds(f64, f64);

pub(super) const I32: Bounds = Bounds(-2_147_483_649.0, 2_147_483_648.0);
pub(super) const U32: Bounds = Bounds(-1.0, 4_294_967_296.0);
pub(super) const I64: Bounds = Bounds((i64::MIN as f64).next_down(), -(i64::MIN as f64));
pub(super) const U64: Bounds = Bounds(-1.0, 18_446_744_073_709_551_616.0);

/// Checks that `x` can be truncated, which Rust's `as` then does. Spec: `op-trunc`.
#[inline(always)]
pub(super) fn truncatable(x: impl Into<f64>, Bounds(below, above): Bounds) -> Result<f64, Trap> {
    match x.into() {
        x if below < x && x < above => Ok(x),
        x if x.is_nan() => Err(Trap::InvalidConversionToInteger),
        _ => Err(Trap::IntegerOverflow),
    }
}
// ANCHOR_END: within
