//! Text for a terminal: colour where it is wanted, and a guest's words made harmless.

use interp_parser::Printable;

/// How many bytes are shown of one line of a message.
const MAX_LINE: usize = 1000;

/// After how many bytes [`escaped`] starts no further line.
const MAX_MESSAGE: usize = 4000;

/// Text that a guest chose, shortened, and with escapes for what could steer a terminal or reorder a line.
pub(crate) fn printable(text: &str) -> String {
    Printable(text).to_string()
}

/// The same for a whole message that quotes a guest's words. The message keeps its newlines.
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

/// Leaves out the middle of each long line of a message. Such a line quotes a path or an argument, which
/// a manifest can make megabytes long, and ends with what was wrong with it.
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

/// Text for HTML or SVG, outside of a script.
pub(crate) fn escape_markup(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
