//! Read LEB128.

use crate::Leb128Error::{self, TooLarge, TooLong, UnexpectedEnd};

/// All the groups of seven bits, and their count. With 128 bits, even ten groups lose none.
fn groups(bytes: &[u8], bits: u32) -> Result<(i128, usize), Leb128Error> {
    let mut value = 0;
    for index in 0..bits.div_ceil(7) as usize {
        let byte = bytes.get(index).ok_or(UnexpectedEnd)?;
        value |= i128::from(byte & 0x7f) << (7 * index);
        if byte & 0x80 == 0 {
            return Ok((value, index + 1));
        }
    }
    Err(TooLong)
}

/// An unsigned number, and its length.
pub fn unsigned(bytes: &[u8], bits: u32) -> Result<(u64, usize), Leb128Error> {
    let (value, len) = groups(bytes, bits)?;
    if value < 1 << bits { Ok((value as u64, len)) } else { Err(TooLarge) }
}

/// A signed number, and its length.
pub fn signed(bytes: &[u8], bits: u32) -> Result<(i64, usize), Leb128Error> {
    let (value, len) = groups(bytes, bits)?;
    let value = if bytes[len - 1] & 0x40 == 0 { value } else { value - (1 << (7 * len)) };
    let bound = 1 << (bits - 1);
    if (-bound..bound).contains(&value) { Ok((value as i64, len)) } else { Err(TooLarge) }
}
