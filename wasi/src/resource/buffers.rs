//! Helpers for the lists of buffers that a read fills and a write empties.

use std::io::IoSlice;
use std::mem;

use smallvec::SmallVec;

/// The buffers of one read or write. C's stdio passes two, so an ordinary call allocates nothing.
pub(crate) type Buffers<T> = SmallVec<[T; 8]>;

/// Copies as much as fits, moves `to` past it, and returns the count.
pub(crate) fn copy_some(to: &mut &mut [u8], from: &[u8]) -> usize {
    let count = from.len().min(to.len());
    let (filled, rest) = mem::take(to).split_at_mut(count);
    filled.copy_from_slice(&from[..count]);
    *to = rest;
    count
}

/// The start of `buffers`, up to `room` bytes.
pub(crate) fn first_bytes<'a>(
    buffers: &'a [IoSlice<'_>],
    mut limit: usize,
) -> Buffers<IoSlice<'a>> {
    let shorten = |buffer: &'a IoSlice<'_>| {
        let len = buffer.len().min(limit);
        limit -= len;
        IoSlice::new(&buffer[..len])
    };
    buffers.iter().map(shorten).collect()
}
