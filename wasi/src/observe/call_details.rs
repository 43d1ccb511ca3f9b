//! What happens inside a call: the guest's memory that is read, the rights that are checked, and the
//! system calls that are made.
//!
//! Why not pass a log along? It would be an argument of every function down to `os`, for the sake of a
//! rare reader. A call stays on its thread and none starts inside another, so the log is the thread's.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::Range;

use crate::resource::{Result, Rights};

/// A path may go through hundreds of directories, and a write may be retried without end.
const MAX_DETAILS: usize = 64;

/// How much of a buffer is quoted.
const MAX_QUOTED: usize = 48;

/// One thing that was done for a call. A guest's text stands in it with Rust's escapes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detail {
    /// `"memory"`, `"rights"` or `"host"`.
    pub kind: &'static str,
    /// What it was.
    pub text: String,
    /// The guest's addresses that it is about.
    pub memory: Option<Range<u64>>,
}

thread_local! {
    static LOG: RefCell<Option<Vec<Detail>>> = const { RefCell::new(None) };
}

/// Collects this thread's details until it is finished or dropped.
pub(crate) struct Recording(());

impl Recording {
    pub(crate) fn start() -> Self {
        LOG.set(Some(Vec::new()));
        Self(())
    }

    pub(crate) fn finish(self) -> Vec<Detail> {
        LOG.take().unwrap_or_default()
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        LOG.set(None);
    }
}

#[inline]
fn add_detail(kind: &'static str, memory: Option<Range<usize>>, text: impl FnOnce() -> String) {
    // A descriptor may be closed while its thread ends, when the log is gone.
    let _ = LOG.try_with(|log| {
        if let Some(log) = log.borrow_mut().as_mut().filter(|log| log.len() < MAX_DETAILS) {
            let memory = memory.map(|range| range.start as u64..range.end as u64);
            log.push(Detail { kind, text: text(), memory });
        }
    });
}

pub(crate) fn iovec(at: usize, buffer: Range<usize>) {
    let text = || format!("iovec at {at:#x}: {} bytes at {:#x}", buffer.len(), buffer.start);
    add_detail("memory", Some(at..at + 8), text);
}

pub(crate) fn read(label: &str, at: usize, bytes: &[u8]) {
    add_detail("memory", Some(at..at + bytes.len()), || {
        let (quoted, rest) = bytes.split_at(bytes.len().min(MAX_QUOTED));
        let more = if rest.is_empty() { "" } else { "..." };
        format!("{label} at {at:#x}: \"{}\"{more}", quoted.escape_ascii())
    });
}

pub(crate) fn rights(held: Rights, needed: Rights) {
    // With none, the question is only what kind of resource it is.
    if !needed.is_empty() {
        add_detail("rights", None, || match needed - held {
            missing if missing.is_empty() => format!("needs {}: held", needed.names()),
            missing => format!("needs {}: lacks {}", needed.names(), missing.names()),
        });
    }
}

pub(crate) fn host_call(call: impl Display, result: Result<impl Display>) {
    add_detail("host", None, || match result {
        Ok(returned) => format!("{call} -> {returned}"),
        Err(errno) => format!("{call} -> {}", errno.name()),
    });
}
