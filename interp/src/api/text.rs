//! The public functions for the text format, for programs that read module files themselves.
//!
//! They only wrap the functions of `module/text`, which do the work, and convert their errors. An
//! embedder that passes its bytes to `Module::new` needs none of them.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use crate::api::Result;
use crate::module::text;

/// Checks that a file of `size` bytes is not too large to be a module, so that a caller need not
/// read a huge file to find out.
///
/// `start` holds the file's first bytes. They show whether the limit for the binary format applies,
/// or the lower limit for text. Fails if `size` is above that limit.
///
/// ```
/// assert!(interp::check_size(b"(module", 4096).is_ok());
/// let error = interp::check_size(b"\0asm", u64::MAX).unwrap_err();
/// assert_eq!(error.kind(), interp::ErrorKind::Limit);
/// ```
pub fn check_size(start: &[u8], size: u64) -> Result<()> {
    Ok(text::check_size(start, size)?)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, as [`Module::new`] does for the text
/// format.
///
/// Fails if the bytes are a binary module, or are not text in one of these encodings.
///
/// ```
/// assert_eq!(interp::decode_text(b"\xef\xbb\xbf(module)")?, "(module)");
/// assert_eq!(interp::decode_text(b"\xff\xfe(\0)\0")?, "()");
/// assert!(interp::decode_text(b"\0asm\x01\0\0\0").is_err());
/// assert!(interp::decode_text(b"\xff\xfe\0\0(\0\0\0").is_err(), "this is UTF-32");
/// # Ok::<(), interp::Error>(())
/// ```
///
/// [`Module::new`]: crate::Module::new
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    Ok(text::decode_text(bytes)?)
}

/// Converts a module in the text format to the binary format, and returns a binary as it is.
///
/// The module is not validated. Fails if the text is too large, or cannot be decoded or parsed.
///
/// ```
/// let binary = interp::to_binary(b"(module)".to_vec())?;
/// assert_eq!(binary, b"\0asm\x01\0\0\0");
/// assert_eq!(interp::to_binary(binary.clone())?, binary);
/// # Ok::<(), interp::Error>(())
/// ```
pub fn to_binary(bytes: Vec<u8>) -> Result<Vec<u8>> {
    Ok(if text::is_text(&bytes) { text::assemble(&bytes)? } else { bytes })
}
