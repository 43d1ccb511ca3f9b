use std::fmt::{self, Display};
use std::io::IsTerminal;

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

    pub(crate) fn error(self, text: impl Display) -> impl Display {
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
