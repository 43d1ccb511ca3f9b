//! The text format, in files as editors and shells save them.
//!
//! `encoding` turns bytes into characters, and the `wast` crate turns those into a binary. When that
//! binary is refused or traps, `source_map` leads from an offset in it back to the text, and `position`
//! shows the place.

mod encoding;
mod foreign;
mod position;
mod source_map;

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

pub(crate) use encoding::decode_text;
use interp_parser::Printable;
pub(crate) use source_map::Source;
pub use source_map::quote_text;
use wast::lexer::{LexError, Lexer, Token, TokenKind};
use wast::parser::{self, ParseBuffer};

use self::position::Position;
use crate::values::{ErrorKind, RawError, Result};

/// Parsing takes some tens of bytes for each.
const MAX_TEXT: u64 = 128 << 20;

/// Refuses a file that is too large for a module, by its first bytes and its size. So a caller need not
/// read the rest.
pub(crate) fn check_size(start: &[u8], size: u64) -> Result<()> {
    let (limit, what) = match start.starts_with(b"\0asm") {
        true => (interp_parser::Module::MAX_SIZE, "in the module"),
        false => (MAX_TEXT, "of text"),
    };
    if size > limit {
        foreign::refuse(start)?;
        let message = format!("too many bytes {what}: the limit is {limit}");
        return Err(RawError::new(ErrorKind::Limit, message));
    }
    Ok(())
}

/// The binary format starts with a NUL. Of text, only some UTF-16 and UTF-32 do.
pub(crate) fn is_text(bytes: &[u8]) -> bool {
    bytes.first().is_some_and(|&byte| byte != 0) || encoding::is_wide(bytes)
}

/// Turns the text format into the binary format.
pub(crate) fn assemble(bytes: &[u8]) -> Result<Vec<u8>> {
    check_size(bytes, bytes.len() as u64)?;
    let text = decode_text(bytes)?;
    ParseBuffer::new(&text)
        .and_then(|buffer| parser::parse::<wast::Wat<'_>>(&buffer)?.encode())
        .map_err(|error| RawError::new(ErrorKind::Syntax, describe(&error, &text)))
}

/// The parser's own report quotes the whole line as it is, which may be huge, or steer a terminal.
fn describe(error: &wast::Error, text: &str) -> String {
    let error_offset = text.floor_char_boundary(error.span().offset());
    let note = match text.trim() {
        "" => ": the file is blank",
        _ if is_cut_off(text, error_offset) => ": the file is cut off, or lacks a `)`",
        _ => "",
    };
    let (position, excerpt) =
        (Position::of(text, error_offset), position::excerpt(text, error_offset));
    format!("{}{note} (at {position})\n{excerpt}", Printable(error.message()))
}

/// Whether something is still open at the end, and nothing was closed after the `error_offset`.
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
