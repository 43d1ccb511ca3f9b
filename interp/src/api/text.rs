//! The public functions on the text format, for programs that read modules from files themselves.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use crate::api::Result;
use crate::module::text;

/// Refuses a file that is too large for a module, by its first bytes and its size. So a caller need not
/// read the rest.
pub fn check_size(start: &[u8], size: u64) -> Result<()> {
    Ok(text::check_size(start, size)?)
}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, as [`Module::new`] does for the text
/// format. The error for a file of another well-known kind says what it is.
///
/// [`Module::new`]: crate::Module::new
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    Ok(text::decode_text(bytes)?)
}

/// A module in the binary format, from one in either format. It is not validated.
pub fn to_binary(bytes: Vec<u8>) -> Result<Vec<u8>> {
    Ok(if text::is_text(&bytes) { text::assemble(&bytes)? } else { bytes })
}
