//! The only access to a guest's memory. A range outside it is `EFAULT`.

use std::ops::Range;

use crate::errno::{Errno::*, Result};

/// An address in the guest's memory.
pub(crate) type Ptr = u32;

/// The host's `IOV_MAX`.
const MAX_IOVECS: u32 = 1024;

pub(crate) struct GuestMemory<'a>(pub(crate) &'a mut [u8]);

/// Room for a result, checked before the call has any effect.
pub(crate) struct Out<const N: usize>(usize);

impl GuestMemory<'_> {
    pub(crate) fn array(&self, at: Ptr, count: u32, size: u32) -> Result<Range<usize>> {
        let end = u64::from(at) + u64::from(count) * u64::from(size);
        if end <= self.0.len() as u64 { Ok(at as usize..end as usize) } else { Err(EFAULT) }
    }

    pub(crate) fn bytes(&self, at: Ptr, len: u32) -> Result<&[u8]> {
        Ok(&self.0[self.array(at, len, 1)?])
    }

    pub(crate) fn bytes_mut(&mut self, at: Ptr, len: u32) -> Result<&mut [u8]> {
        self.array(at, len, 1).map(|range| &mut self.0[range])
    }

    pub(crate) fn out<const N: usize>(&self, at: Ptr) -> Result<Out<N>> {
        self.array(at, N as u32, 1).map(|range| Out(range.start))
    }

    pub(crate) fn put<const N: usize>(&mut self, Out(at): Out<N>, bytes: [u8; N]) -> Result {
        self.0[at..at + N].copy_from_slice(&bytes);
        Ok(())
    }

    /// Checks where a result goes, and only then computes it.
    pub(crate) fn answer<const N: usize>(
        &mut self,
        at: Ptr,
        call: impl FnOnce(&mut Self) -> Result<[u8; N]>,
    ) -> Result {
        let (out, bytes) = (self.out(at)?, call(self)?);
        self.put(out, bytes)
    }

    /// The buffers as ranges, not slices: they may overlap each other, and the array itself.
    pub(crate) fn iovecs(&self, at: Ptr, count: u32) -> Result<Vec<Range<usize>>> {
        let (iovecs, _) = self.0[self.array(at, count, 8)?].as_chunks::<8>();
        if count > MAX_IOVECS {
            return Err(EINVAL);
        }
        iovecs
            .iter()
            .map(|&iovec| u64::from_le_bytes(iovec))
            .map(|iovec| self.array(iovec as u32, (iovec >> 32) as u32, 1))
            .collect()
    }
}

/// Lays out a struct of the ABI, given as 8-byte words.
pub(crate) fn record<const WORDS: usize, const N: usize>(words: [u64; WORDS]) -> [u8; N] {
    const { assert!(N == 8 * WORDS) };
    std::array::from_fn(|i| words[i / 8].to_le_bytes()[i % 8])
}
