//! Escapes and shortens untrusted text, so that a message can quote it safely.
//!
//! The author of a module chooses its names. A name can be as long as the module, and can hold
//! characters that control a terminal or reorder a line. A message therefore passes a name, a path
//! or a function's type, which may list thousands of values, through [`Printable`].

use core::fmt::{self, Debug, Display, Formatter, Write};

/// How many bytes are shown unless the format string gives a precision.
const DEFAULT_LIMIT: usize = 200;

/// A wrapper that displays a value on one line of bounded length.
///
/// Characters that are not printable become Rust's escapes. The output stops with `...` after 200
/// bytes, or after as many as the format's precision says, and the rest of the value is never
/// formatted. `{:?}` adds double quotes, and also escapes double quotes and backslashes.
///
/// ```
/// use interp_parser::Printable;
///
/// assert_eq!(format!("{}", Printable("a\x1b[2J\n")), r"a\u{1b}[2J\n");
/// assert_eq!(format!("{:.4}", Printable(1234567)), "1234...");
/// assert_eq!(format!("{:?}", Printable(r#"say "hi""#)), r#""say \"hi\"""#);
/// ```
#[derive(Clone, Copy)]
pub struct Printable<T>(pub T);

impl<T: Display> Printable<T> {
    /// Writes the value with escapes. The characters in `verbatim` are written as they are,
    /// although Rust has an escape for them.
    fn write(&self, f: &mut Formatter<'_>, verbatim: &[char]) -> fmt::Result {
        let bytes_left = f.precision().unwrap_or(DEFAULT_LIMIT);
        let mut escaper = Escaper { out: f, verbatim, bytes_left, is_truncated: false };
        let written = write!(escaper, "{}", self.0);
        // After a truncation, the error in `written` is the escaper's own, and is not passed on.
        if escaper.is_truncated { f.write_str("...") } else { written }
    }
}

impl<T: Display> Display for Printable<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(f, &['\'', '"', '\\'])
    }
}

impl<T: Display> Debug for Printable<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        self.write(f, &['\''])?;
        f.write_char('"')
    }
}

/// A writer that escapes text on its way to `out`. When `bytes_left` runs out, it sets
/// `is_truncated` and returns an error, which stops the value from formatting any more.
struct Escaper<'a, W> {
    out: &'a mut W,
    verbatim: &'a [char],
    bytes_left: usize,
    is_truncated: bool,
}

impl<W: Write> Write for Escaper<'_, W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for c in text.chars() {
            // A character that needs no escape is its own `escape_debug`, of length 1.
            let escape = c.escape_debug();
            let is_escaped = escape.len() > 1 && !self.verbatim.contains(&c);
            let len = if is_escaped { escape.len() } else { c.len_utf8() };
            self.is_truncated |= len > self.bytes_left;
            if self.is_truncated {
                return Err(fmt::Error);
            }
            self.bytes_left -= len;
            if is_escaped {
                write!(self.out, "{escape}")?;
            } else {
                self.out.write_char(c)?;
            }
        }
        Ok(())
    }
}
