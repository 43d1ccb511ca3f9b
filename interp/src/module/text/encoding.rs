//! Decodes the bytes of a text file into a string, before the text format is parsed.
//!
//! The spec requires UTF-8, but some editors and shells save UTF-16, or start a file with a
//! *byte-order mark* (U+FEFF). The first bytes tell which encoding a file has. For `(module`:
//!
//! | First bytes | Encoding |
//! | --- | --- |
//! | `ff fe 00 00`, or `00 00 fe ff` | UTF-32, which is refused |
//! | `ff fe`, or `28 00 6d 00` | UTF-16, little-endian |
//! | `fe ff`, or `00 28 00 6d` | UTF-16, big-endian |
//! | anything else | UTF-8 |

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;

use crate::values::{ErrorKind, RawError, Result};

/// Returns whether `bytes` start as big-endian UTF-16 without a byte-order mark does, or as
/// big-endian UTF-32 with one. Such text starts with a NUL byte, like a binary module.
pub(super) fn is_wide(bytes: &[u8]) -> bool {
    matches!(bytes, [0, 1..=0x7f, 0, 1..=0x7f, ..] | [0, 0, 0xfe, 0xff, ..])
}

/// Decodes UTF-8 or UTF-16, and removes the byte-order mark if there is one.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    if bytes.starts_with(b"\0asm") {
        return Err(RawError::new(ErrorKind::Syntax, "this file is a binary module"));
    }
    match bytes {
        // The mark of little-endian UTF-32 starts with that of UTF-16, so it must be tested first.
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err(RawError::new(ErrorKind::Syntax, "this file is text in UTF-32; save it as UTF-8"))
        }
        // A module starts with ASCII, so UTF-16 without a mark has a zero in every other byte.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }
}

fn utf8(bytes: &[u8]) -> Result<Cow<'_, str>> {
    str::from_utf8(bytes)
        .map(|text| text.trim_start_matches('\u{feff}').into())
        .map_err(|error| encoding_error("UTF-8", error.valid_up_to(), error.error_len().is_none()))
}

/// Decodes UTF-16. `unit` joins two bytes into a code unit, in the file's byte order.
fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Cow<'static, str>> {
    let (pairs, odd) = bytes.as_chunks();
    let text: String =
        char::decode_utf16(pairs.iter().copied().map(unit)).map_while(Result::ok).collect();
    // Decoding stopped at the first invalid unit, so the length of `text` tells where that is.
    let valid_units = text.encode_utf16().count();
    if valid_units == pairs.len() && odd.is_empty() {
        return Ok(String::from(text.trim_start_matches('\u{feff}')).into());
    }
    let is_at_end = valid_units + 1 >= pairs.len();
    Err(encoding_error("UTF-16", 2 * valid_units, is_at_end))
}

/// Returns the error for bytes at `offset` that are not valid in `encoding`.
fn encoding_error(encoding: &str, offset: usize, is_at_end: bool) -> RawError {
    let or_else = if is_at_end { ", or the file is cut off" } else { "" };
    let message = format!("this file is not text in {encoding}{or_else} (at offset {offset:#x})");
    RawError::new(ErrorKind::Syntax, message)
}
