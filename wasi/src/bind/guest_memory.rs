//! The only access to a guest's memory.
//!
//! A guest's address and length become a [`Span`] by passing the bounds check, and only a span
//! reaches the bytes. The host reads and writes the guest's own buffers, not copies of them.

use std::io::{IoSlice, IoSliceMut};
use std::mem;
use std::ops::Range;

use crate::observe::call_details;
use crate::resource::Errno::{EFAULT, EINVAL};
use crate::resource::{Buffers, Result, Size, copy_some};

/// The most buffers in one read or write, as on Linux.
const MAX_IOVECS: Size = 1024;

/// The most bytes that one read puts into overlapping buffers. A datagram fits.
const MAX_BOUNCE_BUFFER: u64 = 64 << 10;

/// An address that has not been checked.
#[derive(Clone, Copy)]
pub(crate) struct Pointer(pub(crate) u32);

/// Bytes that lie inside the memory. They stay there, since a memory never shrinks.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    start: usize,
    len: usize,
}

impl Span {
    pub(crate) fn len(self) -> usize {
        self.len
    }

    fn range(self) -> Range<usize> {
        self.start..self.start + self.len
    }
}

/// The buffers of an iovec array that are not empty. They may overlap each other and the array.
pub(crate) struct Iovecs(Buffers<Span>);

impl From<Span> for Iovecs {
    fn from(span: Span) -> Self {
        Self(Some(span).filter(|span| span.len > 0).into_iter().collect())
    }
}

impl Iovecs {
    pub(crate) fn total_len(&self) -> u64 {
        self.0.iter().map(|span| span.len as u64).sum()
    }
}

pub(crate) struct GuestMemory<'a> {
    bytes: &'a mut [u8],
}

impl<'a> GuestMemory<'a> {
    /// Preview1's addresses have 32 bits, so it sees no more than the first 4 GiB.
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        let len = (bytes.len() as u64).min(1 << 32);
        Self { bytes: &mut bytes[..len as usize] }
    }

    // ANCHOR: array
    /// Checks an array of `count` items of `size` bytes each. No alignment is required.
    pub(crate) fn array(&self, at: Pointer, count: Size, size: Size) -> Result<Span> {
        // In 32 bits, the end could wrap around to a small address.
        let len = u64::from(count) * u64::from(size);
        if u64::from(at.0) + len > self.bytes.len() as u64 {
            return Err(EFAULT);
        }
        Ok(Span { start: at.0 as usize, len: len as usize })
    }
    // ANCHOR_END: array

    pub(crate) fn span(&self, at: Pointer, len: Size) -> Result<Span> {
        self.array(at, len, 1)
    }

    pub(crate) fn get(&self, span: Span) -> &[u8] {
        &self.bytes[span.range()]
    }

    /// The same, for bytes that the record of the call should show.
    pub(crate) fn read(&self, label: &str, span: Span) -> &[u8] {
        call_details::read(label, span.start, self.get(span));
        self.get(span)
    }

    pub(crate) fn get_mut(&mut self, span: Span) -> &mut [u8] {
        &mut self.bytes[span.range()]
    }

    // ANCHOR: iovecs
    /// Checks an array of iovecs, each an address and a length, and the buffers that they name.
    pub(crate) fn iovecs(&self, at: Pointer, count: Size) -> Result<Iovecs> {
        let (words, _) = self.get(self.array(at, count, 8)?).as_chunks::<4>();
        if count > MAX_IOVECS {
            return Err(EINVAL);
        }
        let mut iovecs = Iovecs(Buffers::new());
        for (address, &[at, len]) in (at.0 as usize..).step_by(8).zip(words.as_chunks().0) {
            let span = self.span(Pointer(u32::from_le_bytes(at)), u32::from_le_bytes(len))?;
            call_details::iovec(address, span.range());
            if span.len > 0 {
                iovecs.0.push(span);
            }
        }
        // Overlapping buffers can add up to a count that the guest could not be told.
        if iovecs.total_len() > Size::MAX.into() { Err(EINVAL) } else { Ok(iovecs) }
    }
    // ANCHOR_END: iovecs

    /// The buffers to write from.
    pub(crate) fn gather(&self, iovecs: &Iovecs) -> Buffers<IoSlice<'_>> {
        iovecs.0.iter().map(|&span| IoSlice::new(self.read("bytes", span))).collect()
    }

    /// Lends the buffers to `read`, which fills them in order and returns the count.
    pub(crate) fn scatter<E>(
        &mut self,
        iovecs: &Iovecs,
        read: impl FnOnce(&mut [IoSliceMut<'_>]) -> Result<usize, E>,
    ) -> Result<Size, E> {
        if let Some(mut buffers) = self.disjoint_slices(iovecs) {
            return read(&mut buffers).map(|count| count as Size);
        }
        // Mutable slices must not overlap, so these bytes take a detour.
        let mut bounce_buffer = vec![0; iovecs.total_len().min(MAX_BOUNCE_BUFFER) as usize];
        let count = read(&mut [IoSliceMut::new(&mut bounce_buffer)])?;
        let mut rest = &bounce_buffer[..count];
        for &span in &iovecs.0 {
            rest = &rest[copy_some(&mut self.get_mut(span), rest)..];
        }
        Ok(count as Size)
    }

    /// The buffers as mutable slices, unless some of them overlap.
    fn disjoint_slices(&mut self, Iovecs(spans): &Iovecs) -> Option<Buffers<IoSliceMut<'_>>> {
        let mut by_address: Buffers<usize> = (0..spans.len()).collect();
        by_address.sort_unstable_by_key(|&index| spans[index].start);
        // Cut the buffers off the memory from low to high, and put each in its place in the order.
        let mut buffers: Buffers<_> = spans.iter().map(|_| IoSliceMut::new(&mut [])).collect();
        let (mut rest, mut rest_start) = (&mut *self.bytes, 0);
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
