//! The patterns that vector operations are made of.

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

/// All ones in the lanes where `holds` is true, and all zeros in the others.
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

/// The first half of the lanes, widened.
#[inline(always)]
pub(super) fn low<T: Copy, Wide: From<T>, const N: usize, const HALF: usize>(
    a: [T; N],
) -> [Wide; HALF] {
    from_fn(|i| a[i].into())
}

/// The second half of the lanes, widened.
#[inline(always)]
pub(super) fn high<T: Copy, Wide: From<T>, const N: usize, const HALF: usize>(
    a: [T; N],
) -> [Wide; HALF] {
    from_fn(|i| a[HALF + i].into())
}

/// The lanes of `a`, then those of `b`, at half their width.
#[inline(always)]
pub(super) fn narrow<T: Copy, U, const N: usize, const TWICE: usize>(
    a: [T; N],
    b: [T; N],
    f: impl Fn(T) -> U,
) -> [U; TWICE] {
    from_fn(|i| f(if i < N { a[i] } else { b[i - N] }))
}

/// Combines each even lane with the next.
#[inline(always)]
pub(super) fn pairwise<T: Copy, U, const N: usize, const HALF: usize>(
    a: [T; N],
    f: impl Fn(T, T) -> U,
) -> [U; HALF] {
    from_fn(|i| f(a[2 * i], a[2 * i + 1]))
}

/// The products at twice the width, where they cannot overflow.
#[inline(always)]
pub(super) fn multiply<T: Copy, Wide, const N: usize>(a: [T; N], b: [T; N]) -> [Wide; N]
where
    Wide: From<T> + Mul<Output = Wide>,
{
    zip(a, b, |a, b| Wide::from(a) * Wide::from(b))
}

#[inline(always)]
pub(super) fn bitselect(ones: [u64; 2], zeros: [u64; 2], mask: [u64; 2]) -> [u64; 2] {
    from_fn(|i| ones[i] & mask[i] | zeros[i] & !mask[i])
}

#[inline(always)]
pub(super) fn bitmask<const N: usize>(lanes: [bool; N]) -> u32 {
    (0..N).fold(0, |mask, i| mask | u32::from(lanes[i]) << i)
}

#[inline(always)]
pub(super) fn swizzle(a: [u8; 16], lanes: [u8; 16]) -> [u8; 16] {
    map(lanes, |lane| a.get(usize::from(lane)).copied().unwrap_or(0))
}

/// Spec: `op-iq15mulrsat`. Only -1 times -1 overflows.
#[inline(always)]
pub(super) fn q15mulr(a: i16, b: i16) -> i16 {
    ((i32::from(a) * i32::from(b) + 0x4000) >> 15).min(i16::MAX.into()) as i16
}

#[inline(always)]
pub(super) fn extract<T: Copy, const N: usize>(a: [T; N], lane: u32) -> T {
    a[lane as usize % N]
}

#[inline(always)]
pub(super) fn replace<T: Copy, const N: usize>(a: [T; N], value: T, lane: u32) -> [T; N] {
    from_fn(|i| if i as u32 == lane { value } else { a[i] })
}
