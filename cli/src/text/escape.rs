//! Makes untrusted text safe to show.
//!
//! A module chooses the names of its functions, imports and exports. Such a name can be megabytes
//! long, and can hold control characters that clear a terminal or reorder a line. So a name goes
//! through [`printable`] before it is shown. For example, the escape character becomes `\u{1b}`.
//! `Printable`, from the parser, does the escaping, and ends a shortened text with `...`.

use interp_parser::Printable;

/// How many bytes are shown of one line of a message.
const MAX_LINE: usize = 1000;

/// Once a message has more bytes than this, [`printable_message`] starts no further line.
const MAX_MESSAGE: usize = 4000;

/// Shortens `text` to 200 bytes, and escapes the characters that could control a terminal or
/// reorder a line.
pub(crate) fn printable(text: &str) -> String {
    Printable(text).to_string()
}

/// Works like [`printable`] on a whole message that quotes untrusted text, but keeps its newlines.
pub(crate) fn printable_message(message: &str) -> String {
    let (mut lines, mut len) = (Vec::new(), 0);
    for line in message.split('\n') {
        if len > MAX_MESSAGE {
            lines.push("...".into());
            break;
        }
        let line = format!("{:.MAX_LINE$}", Printable(line));
        len += line.len() + 1;
        lines.push(line);
    }
    lines.join("\n")
}

/// Leaves out the middle of each long line of a message.
///
/// Such a line quotes a path or an argument, which a manifest can make megabytes long. The end of
/// the line is kept because it says what was wrong.
pub(crate) fn shorten_long_lines(message: &str) -> String {
    let shorten = |line: &str| match line.len().checked_sub(MAX_LINE) {
        None | Some(0) => line.into(),
        Some(excess) => {
            let head = line.floor_char_boundary(MAX_LINE / 2);
            [&line[..head], &line[line.ceil_char_boundary(head + excess)..]].join("...")
        }
    };
    message.split('\n').map(shorten).collect::<Vec<String>>().join("\n")
}

/// Escapes text for HTML or SVG. It is not enough for the inside of a `<script>` element.
pub(crate) fn escape_markup(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
