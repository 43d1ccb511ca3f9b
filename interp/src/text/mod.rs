//! The text format, in files as editors and shells save them.

mod encoding;
mod foreign;

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

pub use encoding::decode_text;
use wast::lexer::{LexError, Lexer, Token, TokenKind};
use wast::parser::{self, ParseBuffer};

use crate::error::{Error, ErrorKind, Result};

/// Parsing takes some tens of bytes for each.
const MAX_TEXT: u64 = 128 << 20;

/// How many characters of a line an error shows on either side of the fault.
const AROUND: usize = 60;

/// Refuses a file that is too large for a module, by its first bytes and its size. So a caller need not
/// read the rest.
pub fn check_size(start: &[u8], size: u64) -> Result<()> {
    let (limit, what) = match start.starts_with(b"\0asm") {
        true => (interp_parser::Module::MAX_SIZE, "in the module"),
        false => (MAX_TEXT, "of text"),
    };
    if size > limit {
        foreign::refuse(start)?;
        let message = format!("too many bytes {what}: the limit is {limit}");
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(())
}

/// A module in the binary format, from one in either format. It is not validated.
pub fn to_binary(bytes: Vec<u8>) -> Result<Vec<u8>> {
    // The binary format starts with a NUL. Of text, only some UTF-16 and UTF-32 do.
    if bytes.first().is_none_or(|&byte| byte == 0) && !encoding::is_wide(&bytes) {
        return Ok(bytes);
    }
    check_size(&bytes, bytes.len() as u64)?;
    let text = decode_text(&bytes)?;
    ParseBuffer::new(&text)
        .and_then(|buffer| parser::parse::<wast::Wat<'_>>(&buffer)?.encode())
        .map_err(|error| Error::new(ErrorKind::Syntax, describe(&error, &text)))
}

/// The parser's own report quotes the whole line as it is, which may be huge, or steer a terminal.
fn describe(error: &wast::Error, text: &str) -> String {
    let (before, after) = text.split_at(text.floor_char_boundary(error.span().offset()));
    let start = before.rsplit('\n').next().unwrap_or_default();
    let (line, column) = (1 + before.matches('\n').count(), 1 + start.chars().count());
    let left = printable(start.chars().skip(column.saturating_sub(AROUND)));
    let right = printable(after.lines().next().unwrap_or_default().chars().take(AROUND));
    let note = match text.trim() {
        "" => ": the file is blank",
        _ if ends_open(text, before.len()) => ": the file is cut off, or lacks a `)`",
        _ => "",
    };
    let (message, indent) = (printable(error.message().chars().take(200)), left.chars().count());
    format!("{message}{note} (at line {line}, column {column})\n  {left}{right}\n  {:indent$}^", "")
}

/// Whether something is still open at the end, and nothing was closed after the `fault`.
fn ends_open(text: &str, fault: usize) -> bool {
    let mut depth = 0_isize;
    for token in Lexer::new(text).iter(0) {
        match token {
            Ok(Token { kind: TokenKind::LParen, .. }) => depth += 1,
            Ok(Token { kind: TokenKind::RParen, offset, .. }) if offset >= fault => return false,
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

fn printable(text: impl Iterator<Item = char>) -> String {
    let shown = |c: char| match c {
        '\t' => ' ',
        '\\' | '\'' | '"' => c,
        _ if c.escape_debug().len() > 1 => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.map(shown).collect()
}
