//! Messages about the members of an archive. Their number and length do not grow with the archive.

use std::fmt::Display;

use crate::observe::quote::quote;

/// Further warnings are only counted.
const MAX_WARNINGS: usize = 10;

/// How many bytes of a name a message quotes.
const MAX_QUOTED: usize = 200;

#[derive(Default)]
pub(super) struct Warnings {
    messages: Vec<String>,
    omitted: u64,
}

impl Warnings {
    pub(super) fn add(&mut self, message: impl FnOnce() -> String) {
        if self.messages.len() < MAX_WARNINGS {
            self.messages.push(message());
        } else {
            self.omitted += 1;
        }
    }

    pub(super) fn into_messages(mut self) -> Vec<String> {
        if self.omitted > 0 {
            self.messages.push(format!("warnings that are not shown: {}", self.omitted));
        }
        self.messages
    }
}

/// A message about the member called `name`. Control characters in the name are escaped.
pub(super) fn member_message(name: &[u8], message: impl Display) -> String {
    let (quoted, rest) = name.split_at(name.len().min(MAX_QUOTED));
    let ellipsis = if rest.is_empty() { "" } else { "..." };
    format!("the entry {}{ellipsis}: {message}", quote(quoted))
}
