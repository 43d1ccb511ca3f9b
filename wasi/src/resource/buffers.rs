//! Helpers for vectored I/O, where one read fills, or one write drains, a list of buffers.
//!
//! All of WASI's reads and writes are vectored, like POSIX's `readv` and `writev`.

use std::io::IoSlice;
use std::mem;

use smallvec::SmallVec;

/// The buffers of one read or write. Up to eight are stored inline. C's stdio passes two, so an
/// ordinary call does not allocate.
pub(crate) type Buffers<T> = SmallVec<[T; 8]>;

/// Copies as much of `from` as fits into `to`, advances `to` past the copy, and returns the number
/// of bytes copied.
pub(crate) fn copy_some(to: &mut &mut [u8], from: &[u8]) -> usize {
    let count = from.len().min(to.len());
    let (filled, rest) = mem::take(to).split_at_mut(count);
    filled.copy_from_slice(&from[..count]);
    *to = rest;
    count
}

/// Returns the first `limit` bytes of `buffers`. With a limit of 4, `["abc", "def", "g"]` becomes
/// `["abc", "d", ""]`.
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
