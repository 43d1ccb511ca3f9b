//! Loading modules in the text format (`.wat`), from files as editors and shells save them.
//!
//! The parser reads only the binary format, so [`assemble`] first converts text with the `wast`
//! crate. From then on, errors and traps have offsets in a binary that the user has never seen.
//! This folder also leads from such an offset back to the text.
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | Telling text from binary, assembling it, and the messages for syntax errors |
//! | `encoding.rs` | From bytes in UTF-8 or UTF-16 to a string |
//! | `folded_try.rs` | A rewrite of the one form that the `wast` crate does not parse |
//! | `source_map.rs` | From an offset in the binary to an offset in the text |
//! | `position.rs` | From an offset in the text to a line, a column and an excerpt |

mod encoding;
mod folded_try;
mod position;
mod source_map;

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

pub(crate) use encoding::decode_text;
pub use folded_try::unfold_try;
use interp_parser::Printable;
pub(crate) use source_map::Source;
pub use source_map::quote_text;
use wast::lexer::{LexError, Lexer, Token, TokenKind};
use wast::parser::{self, ParseBuffer};

use self::folded_try::Unfolded;
use self::position::Position;
use crate::values::{ErrorKind, RawError, Result};

/// The largest text, in bytes. Parsing takes some tens of bytes of memory for each byte of text.
const MAX_TEXT: u64 = 128 << 20;

/// Refuses a file that is too large to be a module. Only the file's first bytes and its size are
/// needed, so a caller can check before it reads the rest.
pub(crate) fn check_size(start: &[u8], size: u64) -> Result<()> {
    let (limit, what) = match start.starts_with(b"\0asm") {
        true => (interp_parser::Module::MAX_SIZE, "in the module"),
        false => (MAX_TEXT, "of text"),
    };
    if size > limit {
        let message = format!("too many bytes {what}: the limit is {limit}");
        return Err(RawError::new(ErrorKind::Limit, message));
    }
    Ok(())
}

/// Returns whether `bytes` look like the text format. A binary module starts with a NUL byte, and
/// text does so only in big-endian UTF-16 or UTF-32.
pub(crate) fn is_text(bytes: &[u8]) -> bool {
    bytes.first().is_some_and(|&byte| byte != 0) || encoding::is_wide(bytes)
}

/// Turns the text format into the binary format.
pub(crate) fn assemble(bytes: &[u8]) -> Result<Vec<u8>> {
    check_size(bytes, bytes.len() as u64)?;
    let text = decode_text(bytes)?;
    let syntax_error = |error: &wast::Error, offset| {
        RawError::new(ErrorKind::Syntax, describe(error, &text, offset))
    };
    let unfolded =
        Unfolded::new(&text).map_err(|error| syntax_error(&error, error.span().offset()))?;
    ParseBuffer::new(&unfolded.text)
        .and_then(|buffer| parser::parse::<wast::Wat<'_>>(&buffer)?.encode())
        .map_err(|error| syntax_error(&error, unfolded.origin(error.span().offset())))
}

/// Returns the message for a syntax error at `offset`, with its position and a short excerpt.
///
/// The `wast` crate's own message is not used, because it quotes the whole line unescaped. The line
/// may be huge, or hold escape sequences that control a terminal. [`Printable`] escapes and
/// shortens the text that we do quote.
fn describe(error: &wast::Error, text: &str, offset: usize) -> String {
    let error_offset = text.floor_char_boundary(offset);
    let note = match text.trim() {
        "" => ": the file is blank",
        _ if is_cut_off(text, error_offset) => ": the file is cut off, or lacks a `)`",
        _ => "",
    };
    let position = Position::of(text, error_offset);
    let excerpt = position::excerpt(text, error_offset);
    format!("{}{note} (at {position})\n{excerpt}", Printable(error.message()))
}

/// Returns whether the text seems to end too early: a parenthesis, a string or a comment is still
/// open at its end, and no `)` comes at or after `error_offset`.
fn is_cut_off(text: &str, error_offset: usize) -> bool {
    let mut depth = 0_isize;
    for token in Lexer::new(text).iter(0) {
        match token {
            Ok(Token { kind: TokenKind::LParen, .. }) => depth += 1,
            Ok(Token { kind: TokenKind::RParen, offset, .. }) if offset >= error_offset => {
                return false;
            }
            Ok(Token { kind: TokenKind::RParen, .. }) => depth -= 1,
            Ok(_) => {}
            Err(error) => {
                let cause = error.lex_error();
                return matches!(
                    cause,
                    Some(LexError::UnexpectedEof | LexError::DanglingBlockComment)
                );
            }
        }
    }
    depth > 0
}
