//! A place in a text, as a message shows it.
//!
//! A line ends with LF, with CR, or with both. Spec: Text Format > Lexical Format, `text-newline`.

use alloc::format;
use alloc::string::String;
use core::fmt;

use interp_parser::Printable;

/// How many characters of a line an excerpt shows on either side of the place.
const CONTEXT_CHARS: usize = 60;

/// A line and a column in it, both counted from 1. A column is a character.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    line: u32,
    column: u32,
}

impl Position {
    pub(super) const START: Self = Self { line: 1, column: 1 };

    /// The position of the token at the byte `offset`.
    pub(super) fn of(text: &str, offset: usize) -> Self {
        Self::START.after(&text[..offset])
    }

    /// The position that is reached from this one by reading `text`, which ends before a token.
    pub(super) fn after(mut self, text: &str) -> Self {
        let mut previous = None;
        for c in text.chars() {
            match (previous.replace(c), c) {
                (Some('\r'), '\n') => {}
                (_, '\r' | '\n') => self = Self { line: self.line + 1, column: 1 },
                _ => self.column += 1,
            }
        }
        self
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

/// Two lines: the text around the byte `offset`, and a caret below that byte.
pub(super) fn excerpt(text: &str, offset: usize) -> String {
    let is_in_line = |c: &char| !matches!(c, '\r' | '\n');
    let (before, after) = text.split_at(offset);
    let length = |side: &mut dyn Iterator<Item = char>| -> usize {
        side.take_while(is_in_line).take(CONTEXT_CHARS).map(char::len_utf8).sum()
    };
    let left = printable(&before[offset - length(&mut before.chars().rev())..]);
    let right = printable(&after[..length(&mut after.chars())]);
    format!("  {left}{right}\n  {:indent$}^", "", indent = left.chars().count())
}

/// One side of an excerpt. It is short already, so the limit leaves room for the longest escapes.
fn printable(side: &str) -> String {
    const LIMIT: usize = CONTEXT_CHARS * r"\u{10ffff}".len();
    format!("{:.LIMIT$}", Printable(side.replace('\t', " ")))
}
