//! Warnings about the members (files, directories and links) of a tar archive.
//!
//! The reader of a bundle adds a warning for each member that it leaves out or changes, and the
//! embedder gets them from [`WasiCtxBuilder::warnings`](crate::WasiCtxBuilder::warnings). An
//! archive is untrusted, so both the number of warnings and their length are bounded.

use std::fmt::Display;

use crate::observe::quote::quote;

/// The most warnings that are kept. Further ones are only counted.
const MAX_WARNINGS: usize = 10;

/// The most bytes of a member's name that a message quotes.
const MAX_QUOTED: usize = 200;

#[derive(Default)]
pub(super) struct Warnings {
    messages: Vec<String>,
    omitted: u64,
}

impl Warnings {
    /// Adds a warning. `message` is called only if the warning will be kept.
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

/// Formats a warning or an error about the member `name`, such as
/// `the entry "a/b": its size is malformed`. Control characters in the name are escaped.
pub(super) fn member_message(name: &[u8], message: impl Display) -> String {
    let (quoted, rest) = name.split_at(name.len().min(MAX_QUOTED));
    let ellipsis = if rest.is_empty() { "" } else { "..." };
    format!("the entry {}{ellipsis}: {message}", quote(quoted))
}
