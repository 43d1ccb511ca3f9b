//! Shows a byte offset in a text the way that an error message needs it: as a [`Position`] and an
//! [`excerpt`]. For offset 16 in `"(module\n  (func i32.add))"`, they are:
//!
//! ```text
//! line 2, column 9
//!     (func i32.add))
//!           ^
//! ```
//!
//! A line ends with LF, with CR, or with CR LF. Spec: Text Format > Lexical Format, `text-newline`.

use alloc::format;
use alloc::string::String;
use core::fmt;

use interp_parser::Printable;

/// The most characters that an excerpt shows on each side of the offset.
const CONTEXT_CHARS: usize = 60;

/// A line and a column, both counted from 1. Columns count characters, not bytes.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    line: u32,
    column: u32,
}

impl Position {
    pub(super) const START: Self = Self { line: 1, column: 1 };

    /// Returns the position of the token that starts at the byte `offset` of `text`.
    pub(super) fn of(text: &str, offset: usize) -> Self {
        Self::START.after(&text[..offset])
    }

    /// Returns the position that is reached by reading `text` from this position. `text` must end
    /// right before a token, so that it cannot end between a CR and its LF.
    pub(super) fn after(mut self, text: &str) -> Self {
        let mut previous = None;
        for c in text.chars() {
            match (previous, c) {
                // The CR has started the new line already.
                (Some('\r'), '\n') => {}
                (_, '\r' | '\n') => self = Self { line: self.line + 1, column: 1 },
                _ => self.column += 1,
            }
            previous = Some(c);
        }
        self
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

/// Returns two lines: the text around the byte `offset`, and a caret below that byte.
pub(super) fn excerpt(text: &str, offset: usize) -> String {
    let is_in_line = |c: &char| !matches!(c, '\r' | '\n');
    let (before, after) = text.split_at(offset);
    // Returns how many bytes to show of one side, whose characters are read away from the offset.
    let length = |side: &mut dyn Iterator<Item = char>| -> usize {
        side.take_while(is_in_line).take(CONTEXT_CHARS).map(char::len_utf8).sum()
    };
    let left_len = length(&mut before.chars().rev());
    let right_len = length(&mut after.chars());
    let left = printable(&before[offset - left_len..]);
    let right = printable(&after[..right_len]);
    format!("  {left}{right}\n  {:indent$}^", "", indent = left.chars().count())
}

/// Escapes one side of an excerpt for a terminal. `Printable` cuts long text off, but this text is
/// short already. So the limit is set high enough for every character to have the longest escape.
fn printable(side: &str) -> String {
    const LIMIT: usize = CONTEXT_CHARS * r"\u{10ffff}".len();
    format!("{:.LIMIT$}", Printable(side.replace('\t', " ")))
}
