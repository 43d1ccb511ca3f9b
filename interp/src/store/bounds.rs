//! The bounds check.

use core::ops::Range;

// ANCHOR: span
/// The `len` places from `start`, if a sequence of `size` has them all.
#[inline(always)]
pub(crate) fn checked_range(start: u64, len: u64, size: usize) -> Option<Range<usize>> {
    let end = start.checked_add(len).filter(|&end| end <= size as u64)?;
    Some(start as usize..end as usize)
}
// ANCHOR_END: span
