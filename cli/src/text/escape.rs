//! Text for a terminal: colour where it is wanted, and a guest's words made harmless.

use std::fmt::{self, Display};
use std::io::IsTerminal;

use interp_parser::Printable;

/// How many bytes are shown of one line of a message.
const MAX_LINE: usize = 1000;

/// After how many bytes [`escaped`] starts no further line.
const MAX_MESSAGE: usize = 4000;

/// Text that a guest chose, shortened, and with escapes for what could steer a terminal or reorder a line.
pub(crate) fn plain(text: &str) -> String {
    Printable(text).to_string()
}

/// The same for a whole message that quotes a guest's words. The message keeps its newlines.
pub(crate) fn escaped(message: &str) -> String {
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
pub(crate) fn without_long_lines(message: &str) -> String {
    let shorten = |line: &str| match line.len().checked_sub(MAX_LINE) {
        None | Some(0) => line.into(),
        Some(excess) => {
            let head = line.floor_char_boundary(MAX_LINE / 2);
            [&line[..head], &line[line.ceil_char_boundary(head + excess)..]].join("...")
        }
    };
    message.split('\n').map(shorten).collect::<Vec<String>>().join("\n")
}

/// Says that there is no such name, and which was perhaps meant.
pub(crate) fn unknown(what: &str, name: &str, known: impl Iterator<Item: AsRef<str>>) -> String {
    let name = plain(name);
    let likeness = |known: &str| strsim::jaro_winkler(&name.to_lowercase(), known);
    let scored = known.map(|known| plain(known.as_ref())).map(|known| (likeness(&known), known));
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

/// Colours for one stream.
#[derive(Clone, Copy)]
pub(crate) struct Palette {
    is_on: bool,
}

impl Palette {
    pub(crate) fn of(stream: &impl IsTerminal) -> Self {
        let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        Self { is_on: stream.is_terminal() && !is_refused }
    }

    pub(crate) fn heading(self, text: impl Display) -> impl Display {
        self.paint("1", text)
    }

    pub(crate) fn faint(self, text: impl Display) -> impl Display {
        self.paint("2", text)
    }

    pub(crate) fn fault(self, text: impl Display) -> impl Display {
        self.paint("1;31", text)
    }

    pub(crate) fn value(self, text: impl Display) -> impl Display {
        self.paint("36", text)
    }

    fn paint(self, code: &'static str, text: impl Display) -> impl Display {
        fmt::from_fn(move |f| match self.is_on {
            true => write!(f, "\x1b[{code}m{text}\x1b[0m"),
            false => text.fmt(f),
        })
    }
}
