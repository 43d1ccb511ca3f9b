//! Decodes the header block that starts each member (file, directory or link) of a tar archive.
//!
//! [`super::members`] reads the blocks and calls [`parse`]. The `tar` crate's [`Header`] gives the
//! fields their names, and this file checks the checksum and decodes the numbers. A header has 512
//! bytes, and its numbers are octal text. These are the main fields for a file of 20 bytes:
//!
//! | Offset | Field | Example | Meaning |
//! | --- | --- | --- | --- |
//! | 0 | `name` | `etc/hosts` | The path, padded with NULs. |
//! | 100 | `mode` | `0000644` | The permissions. |
//! | 124 | `size` | `00000000024` | 20 bytes of data follow the header. |
//! | 136 | `mtime` | `00000000074` | Modified 60 seconds after the start of 1970. |
//! | 148 | `cksum` | | The sum of the header's bytes. |
//! | 156 | `linkflag` | `0` | The type: a regular file. |
//! | 157 | `linkname` | | The target, if the member is a link. |
//! | 257 | `magic` | `ustar` | The format. *ustar* is that of POSIX, which GNU's extends. |

use std::time::{Duration, SystemTime};

use tar::Header;

/// The size of a block in bytes. An archive is a series of blocks.
pub(super) const BLOCK: usize = 512;

pub(super) type Block = [u8; BLOCK];

/// The offset of the six bytes that name a header's format. Two bytes of version follow them.
const MAGIC_OFFSET: usize = 257;

/// Rounds `len` up to whole blocks, which is the space that so much data takes in an archive.
pub(super) fn padded(len: u64) -> u64 {
    len.div_ceil(BLOCK as u64).saturating_mul(BLOCK as u64)
}

/// Whether `bytes` can be the first block of an archive: a header, or the block of zeros that an
/// empty archive starts with.
pub(super) fn starts_archive(bytes: &[u8]) -> bool {
    <&Block>::try_from(bytes).is_ok_and(|block| *block == [0; BLOCK] || parse(block).is_some())
}

/// Whether `bytes` has the text `ustar` where a header does. Only the oldest format lacks it.
pub(super) fn has_ustar_magic(bytes: &[u8]) -> bool {
    bytes.get(MAGIC_OFFSET..).is_some_and(|magic| magic.starts_with(b"ustar"))
}

/// Returns the header in `block`, or `None` if its checksum is wrong.
pub(super) fn parse(block: &Block) -> Option<Header> {
    let mut header = Header::from_byte_slice(block).clone();
    // The checksum is computed with its own field set to spaces. Some old programs added the bytes
    // up as signed numbers, so we accept either sum.
    let checksum_field = std::mem::replace(&mut header.as_old_mut().cksum, [b' '; 8]);
    let stated = number(&checksum_field)?;
    let sum = |value: fn(u8) -> i32| header.as_bytes().iter().map(|&byte| value(byte)).sum::<i32>();
    if stated != sum(i32::from).into() && stated != sum(|byte| byte.cast_signed().into()).into() {
        return None;
    }
    // A ustar header stores the start of a long path in a second field, `prefix`. GNU tar reads
    // that field whatever the version is, but the `tar` crate only in version `00`. So we set the
    // version to `00`.
    if block[MAGIC_OFFSET..].starts_with(b"ustar\0") {
        header.as_mut_bytes()[MAGIC_OFFSET..][..8].copy_from_slice(b"ustar\x0000");
    }
    Some(header)
}

/// Decodes a numeric field of a header, which has at most 12 bytes.
///
/// The field normally holds octal digits, perhaps after spaces, and ends at a space or a NUL:
/// `" 644\0"` is 420. If its first bit is set, the other bits are instead a big-endian number in
/// two's complement, which GNU calls base-256: the bytes `80 00 01 00` are 256.
pub(super) fn number(field: &[u8]) -> Option<i128> {
    let (&first, rest) = field.split_first()?;
    if first & 0x80 != 0 {
        let top = i128::from((first << 1).cast_signed() >> 1);
        return Some(rest.iter().fold(top, |number, &byte| number << 8 | i128::from(byte)));
    }
    // Some old programs let the NUL that ends the previous field spill into this field.
    let digits = if first == 0 { rest } else { field }.trim_ascii_start();
    let mut digits = digits.iter().take_while(|&&byte| byte != 0 && !byte.is_ascii_whitespace());
    digits
        .try_fold(0, |number, &digit| Some(number * 8 + i128::from(char::from(digit).to_digit(8)?)))
}

/// Decodes a field that holds a size or an offset. The value must not be negative, and must fit in
/// an `i64`, because file offsets are signed on every host.
pub(super) fn size(field: &[u8]) -> Option<u64> {
    i64::try_from(number(field)?).ok()?.try_into().ok()
}

/// Returns the time that is `seconds` and `nanos` after the start of 1970, clamped to the range of
/// WASI's timestamps.
pub(super) fn time(seconds: i128, nanos: u32) -> SystemTime {
    let nanos = seconds.saturating_mul(1_000_000_000).saturating_add(nanos.into());
    SystemTime::UNIX_EPOCH + Duration::from_nanos(nanos.clamp(0, u64::MAX.into()) as u64)
}
