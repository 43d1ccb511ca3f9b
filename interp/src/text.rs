//! Text as editors and shells save it.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::error::{Error, ErrorKind, Result};

/// A module in the binary format, from one in either format. It is not validated.
pub fn to_binary(bytes: Vec<u8>) -> Result<Vec<u8>> {
    // No text starts with a NUL, and the binary format does.
    if bytes.first().is_none_or(|&byte| byte == 0) {
        return Ok(bytes);
    }
    let text = decode_text(&bytes)
        .map_err(|error| Error::new(ErrorKind::Syntax, format!("no binary module, and {error}")))?;
    wat::parse_str(text).map_err(|error| Error::new(ErrorKind::Syntax, error))
}

/// Reads UTF-8 with or without a byte-order mark, or UTF-16 with one, as [`Module::new`] does for the
/// text format.
///
/// [`Module::new`]: crate::Module::new
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let wrong = |encoding, offset: usize| {
        Error::new(ErrorKind::Syntax, format!("not text in {encoding} (at offset {offset:#x})"))
    };
    let (rest, unit): (_, fn([u8; 2]) -> u16) = match bytes {
        [0xff, 0xfe, rest @ ..] => (rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => (rest, u16::from_be_bytes),
        _ => {
            let text =
                str::from_utf8(bytes).map_err(|error| wrong("UTF-8", error.valid_up_to()))?;
            return Ok(text.trim_start_matches('\u{feff}').into());
        }
    };
    let (pairs, odd) = rest.as_chunks();
    let text: String =
        char::decode_utf16(pairs.iter().copied().map(unit)).map_while(Result::ok).collect();
    match text.encode_utf16().count() {
        decoded if decoded == pairs.len() && odd.is_empty() => Ok(text.into()),
        decoded => Err(wrong("UTF-16", 2 + 2 * decoded)),
    }
}
