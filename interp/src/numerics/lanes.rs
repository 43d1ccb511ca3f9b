//! The building blocks of the SIMD operations in `vector.rs`.
//!
//! A 128-bit vector is treated as an array of equal *lanes*, such as `[i32; 4]` or `[u8; 16]`. Most
//! instructions apply a scalar function to the lanes in one of a few patterns. With four lanes
//! `a = [a0, a1, a2, a3]`, and `b` likewise:
//!
//! ```text
//! map(a, f)         [f(a0), f(a1), f(a2), f(a3)]
//! zip(a, b, f)      [f(a0, b0), f(a1, b1), f(a2, b2), f(a3, b3)]
//! low(a)            [a0, a1]                             lanes twice as wide
//! high(a)           [a2, a3]                             lanes twice as wide
//! pairwise(a, f)    [f(a0, a1), f(a2, a3)]
//! narrow(a, b, f)   [f(a0) .. f(a3), f(b0) .. f(b3)]     lanes half as wide
//! ```
//!
//! The type and the number of a result's lanes are inferred from the signature of the caller,
//! which is one row of the table in `vector.rs`.

use core::array::from_fn;
use core::ops::{Mul, Neg};

#[inline(always)]
pub(super) fn map<T: Copy, U, const N: usize>(a: [T; N], f: impl Fn(T) -> U) -> [U; N] {
    from_fn(|i| f(a[i]))
}

// ANCHOR: zip
#[inline(always)]
pub(super) fn zip<T: Copy, U, const N: usize>(
    a: [T; N],
    b: [T; N],
    f: impl Fn(T, T) -> U,
) -> [U; N] {
    from_fn(|i| f(a[i], b[i]))
}
// ANCHOR_END: zip

/// Returns a mask with all bits set in the lanes where `holds` is true, and none set in the others.
/// Negating `true` as a signed integer gives -1, which has all bits set.
#[inline(always)]
pub(super) fn compare<T: Copy, Mask, const N: usize>(
    a: [T; N],
    b: [T; N],
    holds: impl Fn(&T, &T) -> bool,
) -> [Mask; N]
where
    Mask: From<bool> + Neg<Output = Mask>,
{
    zip(a, b, |a, b| -Mask::from(holds(&a, &b)))
}

/// Returns the first half of the lanes, each converted to a type of twice the width.
#[inline(always)]
pub(super) fn low<T: Copy, Wide: From<T>, const N: usize, const HALF: usize>(
    a: [T; N],
) -> [Wide; HALF] {
    from_fn(|i| a[i].into())
}

/// Returns the second half of the lanes, each converted to a type of twice the width.
#[inline(always)]
pub(super) fn high<T: Copy, Wide: From<T>, const N: usize, const HALF: usize>(
    a: [T; N],
) -> [Wide; HALF] {
    from_fn(|i| a[HALF + i].into())
}

/// Returns the lanes of `a` followed by those of `b`, each converted by `f` to half the width.
#[inline(always)]
pub(super) fn narrow<T: Copy, U, const N: usize, const TWICE: usize>(
    a: [T; N],
    b: [T; N],
    f: impl Fn(T) -> U,
) -> [U; TWICE] {
    from_fn(|i| f(if i < N { a[i] } else { b[i - N] }))
}

/// Combines lanes 0 and 1, lanes 2 and 3, and so on.
#[inline(always)]
pub(super) fn pairwise<T: Copy, U, const N: usize, const HALF: usize>(
    a: [T; N],
    f: impl Fn(T, T) -> U,
) -> [U; HALF] {
    from_fn(|i| f(a[2 * i], a[2 * i + 1]))
}

/// Multiplies lane by lane at twice the width, where no product can overflow.
#[inline(always)]
pub(super) fn multiply<T: Copy, Wide, const N: usize>(a: [T; N], b: [T; N]) -> [Wide; N]
where
    Wide: From<T> + Mul<Output = Wide>,
{
    zip(a, b, |a, b| Wide::from(a) * Wide::from(b))
}

/// Takes each bit from `ones` where `mask` has a 1, and from `zeros` where it has a 0.
#[inline(always)]
pub(super) fn bitselect(ones: [u64; 2], zeros: [u64; 2], mask: [u64; 2]) -> [u64; 2] {
    from_fn(|i| ones[i] & mask[i] | zeros[i] & !mask[i])
}

/// Packs the lanes into an integer, with lane 0 as the lowest bit.
#[inline(always)]
pub(super) fn bitmask<const N: usize>(lanes: [bool; N]) -> u32 {
    (0..N).fold(0, |mask, i| mask | u32::from(lanes[i]) << i)
}

/// Picks bytes of `a` by the indices in `lanes`. An index of 16 or more gives 0.
#[inline(always)]
pub(super) fn swizzle(a: [u8; 16], lanes: [u8; 16]) -> [u8; 16] {
    map(lanes, |lane| a.get(usize::from(lane)).copied().unwrap_or(0))
}

/// Multiplies two Q15 fixed-point numbers, in which the integer `n` stands for `n / 32768`, and
/// rounds to nearest. Only -1 times -1 overflows, and it saturates. Spec: `op-iq15mulrsat`.
#[inline(always)]
pub(super) fn q15mulr(a: i16, b: i16) -> i16 {
    ((i32::from(a) * i32::from(b) + 0x4000) >> 15).min(i16::MAX.into()) as i16
}

/// Returns one lane. Validation has checked the index, so the `%` changes nothing, and the compiler
/// can see that the access is in bounds.
#[inline(always)]
pub(super) fn extract<T: Copy, const N: usize>(a: [T; N], lane: u32) -> T {
    a[lane as usize % N]
}

/// Returns `a` with `value` in one lane.
#[inline(always)]
pub(super) fn replace<T: Copy, const N: usize>(a: [T; N], value: T, lane: u32) -> [T; N] {
    from_fn(|i| if i as u32 == lane { value } else { a[i] })
}
