use std::fmt::Display;

use super::printable;

/// Says that there is no such name, and which was perhaps meant.
pub(crate) fn unknown_name(
    what: &str,
    name: &str,
    known: impl Iterator<Item: AsRef<str>>,
) -> String {
    let name = printable(name);
    let likeness = |known: &str| strsim::jaro_winkler(&name.to_lowercase(), known);
    let scored =
        known.map(|known| printable(known.as_ref())).map(|known| (likeness(&known), known));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, nearest)) => format!("unknown {what} `{name}`; the nearest is `{nearest}`"),
        None => format!("unknown {what} `{name}`"),
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

/// A stack in brackets, with its top at the right. Of a tall one, only the top is shown.
pub(crate) fn stack(items: impl ExactSizeIterator<Item: Display> + DoubleEndedIterator) -> String {
    const SHOWN: usize = 12;
    let hidden = items.len().saturating_sub(SHOWN);
    let mut words: Vec<_> = items.rev().take(SHOWN).map(|item| item.to_string()).collect();
    words.extend((hidden > 0).then(|| format!("({hidden} more)")));
    words.reverse();
    format!("[{}]", words.join(" "))
}

/// Two spaces a level. Compilers nest blocks thousands deep, so there is a last level.
pub(crate) fn indent(depth: usize) -> &'static str {
    const SPACES: &str = "                                ";
    &SPACES[..SPACES.len().min(2 * depth)]
}
