//! [`GuestMemory`], through which a call reads and writes the guest's memory, with bounds checks.
//!
//! An address from the guest is a [`Pointer`], which cannot be used directly. The bounds check
//! turns a pointer and a length into a [`Span`], and only a span gives access to the bytes.
//!
//! Lengths and counts have the type [`Size`], which is `u32`. [`Result`] is the crate's own alias:
//! its error is an errno, unless a second parameter names another type. [`Buffers`] is a vector
//! that holds up to eight items without allocating.
//!
//! # Iovecs
//!
//! A read or a write takes an array of *iovecs*, each of which describes one buffer by a 32-bit
//! address and a 32-bit length. For `fd_write(fd, 0x00, 2, ..)`, the memory might hold:
//!
//! ```text
//! 0x00  20 00 00 00  07 00 00 00   first iovec: 7 bytes at 0x20
//! 0x08  30 00 00 00  07 00 00 00   second iovec: 7 bytes at 0x30
//! 0x20  "Hello, "
//! 0x30  "world!\n"
//! ```
//!
//! [`GuestMemory::iovecs`] checks the array and both buffers, and returns their spans.
//! `transfer.rs` then lends the buffers to the write, so the host works on the guest's own bytes.
//!
//! # Shared memories
//!
//! The bytes of a shared memory cannot be borrowed, and [`SharedBytes`] copies them instead. A
//! method that reads therefore returns a [`Cow`], which is a slice or a copy. A call must read each
//! argument only once, and must limit its length first.

use std::borrow::Cow;
use std::io::{IoSlice, IoSliceMut};
use std::ops::Range;
use std::{iter, mem};

use interp::{Error, Memory, SharedMemory, Store};
use smallvec::SmallVec;

use super::shared_bytes::SharedBytes;
use crate::observe::call_details;
use crate::resource::Errno::{EFAULT, EINVAL};
use crate::resource::{Buffers, MAX_PATH_LEN, Result, Size};

/// The most buffers in one read or write, as on Linux.
const MAX_IOVECS: Size = 1024;

/// The number of bytes that are copied at a time, when a large buffer lies in a shared memory. It
/// is a multiple of 8, so no chunk ends inside an integer of an array or of the seeded randomness.
pub(super) const CHUNK_LEN: usize = 256 << 10;

/// An address that the guest has passed, and that has not been checked.
#[derive(Clone, Copy)]
pub(crate) struct Pointer(pub(crate) u32);

/// A range that lies inside the guest's memory. It stays valid, because a memory never shrinks.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    start: usize,
    len: usize,
}

impl Span {
    pub(crate) fn len(self) -> usize {
        self.len
    }

    /// Returns the first `len` bytes, or the whole span if it is shorter.
    pub(crate) fn take(self, len: usize) -> Self {
        Self { start: self.start, len: self.len.min(len) }
    }

    /// Returns what follows the first `len` bytes, which is nothing if the span is shorter.
    pub(crate) fn skip(self, len: usize) -> Self {
        let len = self.len.min(len);
        Self { start: self.start + len, len: self.len - len }
    }

    /// Splits the span into parts of at most `len` bytes. An empty span has one empty part.
    fn chunks(self, len: usize) -> impl Iterator<Item = Self> {
        iter::successors(Some(self), move |rest| (rest.len > len).then(|| rest.skip(len)))
            .map(move |rest| rest.take(len))
    }

    fn range(self) -> Range<usize> {
        self.start..self.start + self.len
    }
}

/// The checked buffers of an array of iovecs, without the empty ones. The buffers may overlap each
/// other, and the array itself.
pub(crate) struct Iovecs(Buffers<Span>);

impl From<Span> for Iovecs {
    fn from(span: Span) -> Self {
        let mut spans = Buffers::new();
        if span.len > 0 {
            spans.push(span);
        }
        Self(spans)
    }
}

impl Iovecs {
    pub(crate) fn total_len(&self) -> u64 {
        self.0.iter().map(|span| span.len as u64).sum()
    }

    /// Takes the buffers as one sequence of bytes, and returns the spans of the `len` bytes that
    /// start at `offset` in that sequence.
    pub(super) fn part(&self, mut offset: usize, mut len: usize) -> impl Iterator<Item = Span> {
        self.0.iter().filter_map(move |span| {
            let part = span.skip(offset).take(len);
            offset = offset.saturating_sub(span.len);
            len -= part.len;
            (part.len > 0).then_some(part)
        })
    }

    /// Whether any byte belongs to two of the buffers.
    pub(super) fn overlap(&self) -> bool {
        let mut spans = self.0.clone();
        spans.sort_unstable_by_key(|span| span.start);
        spans.windows(2).any(|pair| pair[0].range().end > pair[1].start)
    }
}

/// A guest's linear memory, for the duration of one call.
pub(crate) struct GuestMemory<'a> {
    bytes: Bytes<'a>,
    /// The number of bytes that the guest could address when the call began.
    len: u64,
}

enum Bytes<'a> {
    Unshared(&'a mut [u8]),
    Shared(SharedBytes),
}

/// Limits the size of a memory to 4 GiB, because preview1's addresses have 32 bits.
fn addressable(len: usize) -> u64 {
    (len as u64).min(1 << 32)
}

impl<'a> GuestMemory<'a> {
    pub(super) fn unshared(bytes: &'a mut [u8]) -> Self {
        Self { len: addressable(bytes.len()), bytes: Bytes::Unshared(bytes) }
    }

    pub(super) fn shared(memory: SharedMemory) -> Self {
        Self {
            len: addressable(memory.data_size()),
            bytes: Bytes::Shared(SharedBytes::new(memory)),
        }
    }

    /// Gives the host access to a memory of either kind, between two calls of the guest.
    pub(crate) fn of<T: 'static>(memory: Memory, store: &'a mut Store<T>) -> Result<Self, Error> {
        Ok(match memory.shared(&*store)? {
            Some(shared) => Self::shared(shared),
            None => Self::unshared(memory.data_mut(store)?),
        })
    }

    // ANCHOR: array
    /// Checks an array of `count` items of `size` bytes each. No alignment is required.
    pub(crate) fn array(&self, at: Pointer, count: Size, size: Size) -> Result<Span> {
        // We compute in 64 bits. In 32 bits, the end could wrap around to a small address.
        let len = u64::from(count) * u64::from(size);
        if u64::from(at.0) + len > self.len {
            return Err(EFAULT);
        }
        Ok(Span { start: at.0 as usize, len: len as usize })
    }
    // ANCHOR_END: array

    /// Checks that the `len` bytes at `at` lie inside the memory. Fails with `EFAULT` otherwise.
    pub(crate) fn span(&self, at: Pointer, len: Size) -> Result<Span> {
        self.array(at, len, 1)
    }

    /// Returns the bytes of `span`. They may be a copy, so the caller must have limited its length.
    #[inline]
    pub(crate) fn get(&self, span: Span) -> Cow<'_, [u8]> {
        match &self.bytes {
            Bytes::Unshared(bytes) => Cow::Borrowed(&bytes[span.range()]),
            Bytes::Shared(shared) => Cow::Owned(shared.read(span.range())),
        }
    }

    /// Returns the bytes of `span`, or `None` if there are more than `max_len`.
    pub(crate) fn get_at_most(&self, span: Span, max_len: usize) -> Option<Cow<'_, [u8]>> {
        (span.len <= max_len).then(|| self.get(span))
    }

    /// Returns the bytes of a span of any length, in one or more parts.
    pub(crate) fn get_in_chunks(&self, span: Span) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let is_shared = matches!(self.bytes, Bytes::Shared(_));
        span.chunks(if is_shared { CHUNK_LEN } else { span.len }).map(|chunk| self.get(chunk))
    }

    /// Like [`Self::get`], but also lists the bytes under `label` in the details of a traced call,
    /// which `interp --trace-details` prints.
    pub(super) fn get_traced(&self, label: &str, span: Span) -> Cow<'_, [u8]> {
        let bytes = self.get(span);
        call_details::memory_read(label, span.range(), &bytes);
        bytes
    }

    /// Returns the text of a path or a network address. Text that is too long for a path is cut
    /// off, but stays too long.
    pub(crate) fn text(&self, span: Span) -> Cow<'_, [u8]> {
        self.argument(span.take(MAX_PATH_LEN + 1))
    }

    /// Like [`Self::text`], but also lists the text as a path in the details of a traced call.
    pub(super) fn path(&self, span: Span) -> Cow<'_, [u8]> {
        let text = self.text(span);
        call_details::memory_read("path", span.range(), &text);
        text
    }

    /// Like [`Self::get`], for bytes that the trace or the report of a refusal reads too.
    #[inline]
    fn argument(&self, span: Span) -> Cow<'_, [u8]> {
        // ANCHOR: argument
        match &self.bytes {
            Bytes::Unshared(bytes) => Cow::Borrowed(&bytes[span.range()]),
            Bytes::Shared(shared) => Cow::Owned(shared.argument(span.range())),
        }
        // ANCHOR_END: argument
    }

    /// Stores as much of `from` as fits in `span`, and returns the number of bytes stored. The rest
    /// of the span is left alone.
    pub(crate) fn set(&mut self, span: Span, from: &[u8]) -> usize {
        let span = span.take(from.len());
        let from = &from[..span.len];
        match &mut self.bytes {
            Bytes::Unshared(bytes) => bytes[span.range()].copy_from_slice(from),
            Bytes::Shared(shared) => shared.write(span.start, from),
        }
        span.len
    }

    /// Like [`Self::set`], but also advances `unfilled` past the bytes that were stored.
    pub(crate) fn append(&mut self, unfilled: &mut Span, from: &[u8]) -> usize {
        let count = self.set(*unfilled, from);
        *unfilled = unfilled.skip(count);
        count
    }

    /// Has `fill` produce every byte of `span`. In a shared memory, `fill` runs once for each
    /// [`CHUNK_LEN`] bytes, and a chunk on which it fails is not stored.
    #[inline]
    pub(crate) fn overwrite<E>(
        &mut self,
        span: Span,
        mut fill: impl FnMut(&mut [u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        match &mut self.bytes {
            Bytes::Unshared(bytes) => fill(&mut bytes[span.range()]),
            Bytes::Shared(shared) => {
                // The results of a call fit in 64 bytes, and so need no allocation.
                let mut buffer = SmallVec::<[u8; 64]>::from_elem(0, span.len.min(CHUNK_LEN));
                span.chunks(CHUNK_LEN).try_for_each(|chunk| {
                    let bytes = &mut buffer[..chunk.len];
                    fill(bytes).map(|()| shared.write(chunk.start, bytes))
                })
            }
        }
    }

    /// Checks an array of iovecs, each an address and a length, and the buffers that they describe.
    pub(crate) fn iovecs(&self, at: Pointer, count: Size) -> Result<Iovecs> {
        // An array that is both out of bounds and too long gives `EFAULT`, as this check is first.
        let array = self.array(at, count, 8)?;
        if count > MAX_IOVECS {
            return Err(EINVAL);
        }
        let mut iovecs = Iovecs(Buffers::new());
        let entries = self.argument(array);
        let (entries, _) = entries.as_chunks::<8>();
        for (index, &entry) in entries.iter().enumerate() {
            // The buffer's address is in the low 32 bits, and its length in the high 32 bits.
            let iovec = u64::from_le_bytes(entry);
            let span = self.span(Pointer(iovec as u32), (iovec >> 32) as Size)?;
            call_details::iovec(array.start + 8 * index, span.range());
            if span.len > 0 {
                iovecs.0.push(span);
            }
        }
        // Overlapping buffers can add up to more bytes than the call's 32-bit result can count.
        if iovecs.total_len() > Size::MAX.into() { Err(EINVAL) } else { Ok(iovecs) }
    }

    /// Borrows the buffers as slices, which may overlap. Returns `None` for a shared memory.
    pub(super) fn slices(&self, Iovecs(spans): &Iovecs) -> Option<Buffers<IoSlice<'_>>> {
        let Bytes::Unshared(bytes) = &self.bytes else { return None };
        let borrow = |span: &Span| {
            let buffer = &bytes[span.range()];
            call_details::memory_read("bytes", span.range(), buffer);
            IoSlice::new(buffer)
        };
        Some(spans.iter().map(borrow).collect())
    }

    /// Borrows the buffers as mutable slices. Returns `None` for a shared memory, or if any two of
    /// the buffers overlap.
    pub(super) fn disjoint_slices(
        &mut self,
        Iovecs(spans): &Iovecs,
    ) -> Option<Buffers<IoSliceMut<'_>>> {
        let Bytes::Unshared(bytes) = &mut self.bytes else { return None };
        let mut by_address: Buffers<usize> = (0..spans.len()).collect();
        by_address.sort_unstable_by_key(|&index| spans[index].start);
        // Split the buffers off the memory in the order of their addresses, and store each slice at
        // the index that the guest gave it. A buffer that starts before `rest` overlaps another.
        let mut buffers: Buffers<_> = spans.iter().map(|_| IoSliceMut::new(&mut [])).collect();
        let (mut rest, mut rest_start) = (&mut **bytes, 0);
        for index in by_address {
            let span = spans[index];
            let gap = span.start.checked_sub(rest_start)?;
            let (buffer, after) = mem::take(&mut rest)[gap..].split_at_mut(span.len);
            buffers[index] = IoSliceMut::new(buffer);
            (rest, rest_start) = (after, span.range().end);
        }
        Some(buffers)
    }
}
