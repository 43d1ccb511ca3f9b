//! Reads the values that a module is made of. Spec: Binary Format > Values.

use alloc::vec::Vec;
use core::ops::Range;

use crate::error::ErrorKind::Malformed;
use crate::error::{Result, require_enabled};
use crate::features::{Features, Proposal};
use crate::limits::Limit;

/// A cursor in a part of a module. Offsets count from the start of the whole.
#[derive(Clone)]
pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    pub(crate) offset: usize,
    pub(crate) features: Features,
    /// The set of proposals that the bytes read so far need.
    pub(crate) needed_proposals: u32,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(module: &'a [u8], part: Range<usize>, features: Features) -> Self {
        Self { bytes: &module[..part.end], offset: part.start, features, needed_proposals: 0 }
    }

    #[inline]
    pub(crate) fn require(&mut self, proposal: Proposal, offset: usize) -> Result<()> {
        self.needed_proposals |= proposal.required_bits();
        require_enabled(self.features, proposal, offset)
    }

    /// Skips the next byte if it is `expected`.
    pub(crate) fn accept(&mut self, expected: u8) -> bool {
        let is_next = self.rest().first() == Some(&expected);
        self.offset += usize::from(is_next);
        is_next
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }

    pub(crate) fn finish(&self) -> Result<()> {
        if self.rest().is_empty() {
            Ok(())
        } else {
            Malformed.at(self.offset, "section size mismatch")
        }
    }

    #[inline(always)]
    pub(crate) fn byte(&mut self) -> Result<u8> {
        let Some(&byte) = self.bytes.get(self.offset) else {
            return Malformed.at(self.offset, "unexpected end");
        };
        self.offset += 1;
        Ok(byte)
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let Some(&bytes) = self.rest().first_chunk() else {
            return Malformed.at(self.offset, "unexpected end");
        };
        self.offset += N;
        Ok(bytes)
    }

    // ANCHOR: leb128
    /// LEB128 of at most `bits` bits: seven to a byte, lowest first. Spec: `binary-int`.
    #[inline(never)]
    fn leb128(&mut self, bits: u32, signed: bool) -> Result<i128> {
        let start = self.offset;
        let mut value = 0;
        for shift in (0..bits).step_by(7) {
            let byte = self.byte()?;
            value |= i128::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                if signed && byte & 0x40 != 0 {
                    value |= -1 << (shift + 7);
                }
                let fits = matches!(value >> (bits - u32::from(signed)), 0 | -1);
                return if fits { Ok(value) } else { Malformed.at(start, "integer too large") };
            }
        }
        Malformed.at(start, "integer representation too long")
    }
    // ANCHOR_END: leb128

    // ANCHOR: short
    /// A number of up to four bytes, which fits every width, and how many bits it was written with.
    #[inline(always)]
    fn short_leb128(&mut self) -> Option<(u32, u32)> {
        let first = *self.bytes.get(self.offset)?;
        if first < 0x80 {
            self.offset += 1;
            return Some((first.into(), 7));
        }
        let word = u32::from_le_bytes(*self.rest().first_chunk()?);
        let len = (!word & 0x8080_8080).trailing_zeros() / 8 + 1;
        let bits =
            word & 0x7f | word >> 1 & 0x7f << 7 | word >> 2 & 0x7f << 14 | word >> 3 & 0x7f << 21;
        (len <= 4).then(|| self.offset += len as usize)?;
        Some((bits & ((1 << (7 * len)) - 1), 7 * len))
    }
    // ANCHOR_END: short

    #[inline(always)]
    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.short_leb128()
            .map_or_else(|| Ok(self.leb128(32, false)? as u32), |(value, _)| Ok(value))
    }

    #[inline(always)]
    pub(crate) fn u64(&mut self) -> Result<u64> {
        self.short_leb128()
            .map_or_else(|| Ok(self.leb128(64, false)? as u64), |(value, _)| Ok(value.into()))
    }

    #[inline(always)]
    pub(crate) fn signed(&mut self, bits: u32) -> Result<i64> {
        match self.short_leb128() {
            Some((value, written)) => Ok(i64::from(value) << (64 - written) >> (64 - written)),
            None => Ok(self.leb128(bits, true)? as i64),
        }
    }

    // ANCHOR: vec
    /// A count of items. Each takes a byte or more, which bounds what a small file can claim.
    #[inline]
    fn count(&mut self) -> Result<usize> {
        let (start, count) = (self.offset, self.u32()? as usize);
        if count > self.rest().len() {
            Malformed.at(start, "length out of bounds")
        } else {
            Ok(count)
        }
    }

    pub(crate) fn vec<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let count = self.count()?;
        // An item may be much larger than its bytes, so a false count must not reserve much.
        let mut items = Vec::with_capacity(count.min(self.rest().len() / size_of::<T>().max(1)));
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }
    // ANCHOR_END: vec

    /// The same, but a count past `limit` is refused before any item is read.
    pub(crate) fn vec_within<T>(
        &mut self,
        limit: Limit,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        limit.check(self.offset, self.clone().count()? as u64)?;
        self.vec(item)
    }

    /// Skips bytes that follow their own length, and says where they are.
    #[inline]
    pub(crate) fn sized(&mut self) -> Result<Range<usize>> {
        let len = self.count()?;
        self.offset += len;
        Ok(self.offset - len..self.offset)
    }

    pub(crate) fn name(&mut self) -> Result<&'a str> {
        let (start, range) = (self.offset, self.sized()?);
        str::from_utf8(&self.bytes[range])
            .or_else(|_| Malformed.at(start, "malformed UTF-8 encoding"))
    }
}
