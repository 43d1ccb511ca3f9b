//! Small formats that several commands share, so that a stack or a byte string looks the same in a
//! listing, in a trace and in the debugger.

use std::fmt::Display;
use std::ops::Range;

use super::printable;

/// Returns a message that `name` is unknown, which suggests the most similar of the `known` names.
/// `what` is the kind of thing that was looked for, such as "function" or "key".
pub(crate) fn unknown_name(
    what: &str,
    name: &str,
    known: impl Iterator<Item: AsRef<str>>,
) -> String {
    let name = printable(name);
    let likeness = |known: &str| strsim::jaro_winkler(&name.to_lowercase(), known);
    let scored = known.map(|candidate| {
        let candidate = printable(candidate.as_ref());
        (likeness(&candidate), candidate)
    });
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, nearest)) => format!("unknown {what} `{name}`; the nearest is `{nearest}`"),
        None => format!("unknown {what} `{name}`"),
    }
}

/// Formats exports for a hint, each on an indented line after a newline. Only the first 20 are
/// shown.
pub(crate) fn listing(mut exports: impl Iterator<Item = String>) -> String {
    const SHOWN: usize = 20;
    let lines = exports.by_ref().take(SHOWN).map(|line| format!("\n  {line}")).collect();
    match exports.count() {
        0 => lines,
        more => format!("{lines}\n  and {more} more, which `interp inspect` lists"),
    }
}

/// Quotes the line of `text` in which `span` starts, and underlines the span on a second line. Only
/// the surroundings of the span's start are shown of a long line.
pub(crate) fn point_at(text: &str, span: Range<usize>) -> String {
    const CONTEXT: usize = 60;
    let start = text.floor_char_boundary(span.start);
    let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = text[start..].find('\n').map_or(text.len(), |length| start + length);
    let from = text.ceil_char_boundary(start.saturating_sub(CONTEXT)).max(line_start);
    let to = text.floor_char_boundary(start + CONTEXT).min(line_end);
    let end = text.floor_char_boundary(span.end).clamp(start, to);
    let [before, marked, after] = [from..start, start..end, end..to].map(|it| printable(&text[it]));
    let dots = |is_cut| if is_cut { "..." } else { "" };
    let before = format!("  {}{before}", dots(from > line_start));
    let (space, marks) = (before.chars().count(), marked.chars().count().max(1));
    format!("{before}{marked}{after}{}\n{:space$}{}", dots(to < line_end), "", "^".repeat(marks))
}

/// Formats bytes as in `00 61 73 6d`.
pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

/// Formats a stack with its top at the right, as in `[1 2 3]`. Only the top 12 items are shown. The
/// rest are replaced by a count, so that a stack of 52 items starts with `[(40 more) `.
pub(crate) fn stack(items: impl ExactSizeIterator<Item: Display> + DoubleEndedIterator) -> String {
    const SHOWN: usize = 12;
    let hidden = items.len().saturating_sub(SHOWN);
    let mut words: Vec<_> = items.rev().take(SHOWN).map(|item| item.to_string()).collect();
    if hidden > 0 {
        words.push(format!("({hidden} more)"));
    }
    words.reverse();
    format!("[{}]", words.join(" "))
}

/// Returns two spaces for each level of `depth`, up to 16 levels. Without a limit, the blocks that
/// compilers nest thousands deep would be unreadable.
pub(crate) fn indent(depth: usize) -> &'static str {
    const SPACES: &str = "                                ";
    &SPACES[..SPACES.len().min(2 * depth)]
}
