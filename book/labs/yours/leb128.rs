//! Read LEB128. Check with `cargo lab leb128`.

use crate::Leb128Error;

/// Reads a number of at most `bits` bits, from 1 to 64, off the start of `bytes`. Returns it, and how
/// many bytes it took.
pub fn unsigned(bytes: &[u8], bits: u32) -> Result<(u64, usize), Leb128Error> {
    Err(Leb128Error::UnexpectedEnd) // Your code goes here.
}

/// The same for a number in two's complement.
pub fn signed(bytes: &[u8], bits: u32) -> Result<(i64, usize), Leb128Error> {
    Err(Leb128Error::UnexpectedEnd) // Your code goes here.
}
