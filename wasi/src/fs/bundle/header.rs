//! The block that starts each member of a tar archive, and the ways in which it writes numbers.

use std::time::{Duration, SystemTime};

use tar::Header;

/// An archive is a series of blocks of this size.
pub(super) const BLOCK: usize = 512;

pub(super) type Block = [u8; BLOCK];

/// Where a header names its format, in six bytes, and the format's version, in two more.
const MAGIC_OFFSET: usize = 257;

/// The bytes that `len` bytes of data take up, with the padding of their last block.
pub(super) fn padded(len: u64) -> u64 {
    len.div_ceil(BLOCK as u64).saturating_mul(BLOCK as u64)
}

/// Whether `bytes` is a header, or the block of zeros with which an archive without members starts.
pub(super) fn starts_archive(bytes: &[u8]) -> bool {
    <&Block>::try_from(bytes).is_ok_and(|block| *block == [0; BLOCK] || parse(block).is_some())
}

/// Whether `bytes` has the mark that the headers of all but the oldest format have.
pub(super) fn has_ustar_magic(bytes: &[u8]) -> bool {
    bytes.get(MAGIC_OFFSET..).is_some_and(|magic| magic.starts_with(b"ustar"))
}

/// The header in `block`, if its checksum is right.
pub(super) fn parse(block: &Block) -> Option<Header> {
    let mut header = Header::from_byte_slice(block).clone();
    // The sum counts its own field as spaces. Some old programs added up signed bytes.
    let stated = number(&std::mem::replace(&mut header.as_old_mut().cksum, [b' '; 8]))?;
    let sum = |value: fn(u8) -> i32| header.as_bytes().iter().map(|&byte| value(byte)).sum::<i32>();
    if stated != sum(i32::from).into() && stated != sum(|byte| byte.cast_signed().into()).into() {
        return None;
    }
    // GNU tar knows ustar by its magic alone. The crate reads the prefix of a name only in version 00.
    if block[MAGIC_OFFSET..].starts_with(b"ustar\0") {
        header.as_mut_bytes()[MAGIC_OFFSET..][..8].copy_from_slice(b"ustar\x0000");
    }
    Some(header)
}

/// A numeric field of a header, which has at most 12 bytes.
///
/// It holds octal digits, perhaps with spaces before them, up to a space or a NUL. If its first bit is
/// set, the other bits are instead a big-endian number in two's complement, which GNU calls base-256.
pub(super) fn number(field: &[u8]) -> Option<i128> {
    let (&first, rest) = field.split_first()?;
    if first & 0x80 != 0 {
        let top = i128::from((first << 1).cast_signed() >> 1);
        return Some(rest.iter().fold(top, |number, &byte| number << 8 | i128::from(byte)));
    }
    // Some old programs let the NUL of the field before spill into this one.
    let digits = if first == 0 { rest } else { field }.trim_ascii_start();
    let mut digits = digits.iter().take_while(|&&byte| byte != 0 && !byte.is_ascii_whitespace());
    digits
        .try_fold(0, |number, &digit| Some(number * 8 + i128::from(char::from(digit).to_digit(8)?)))
}

/// A numeric field that holds a size or an offset. Those are signed on every host.
pub(super) fn size(field: &[u8]) -> Option<u64> {
    i64::try_from(number(field)?).ok()?.try_into().ok()
}

/// The time nearest to `seconds` after 1970 and `nanos` more that WASI can express.
pub(super) fn time(seconds: i128, nanos: u32) -> SystemTime {
    let nanos = seconds.saturating_mul(1_000_000_000).saturating_add(nanos.into());
    SystemTime::UNIX_EPOCH + Duration::from_nanos(nanos.clamp(0, u64::MAX.into()) as u64)
}
