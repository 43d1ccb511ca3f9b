//! Records the steps inside one call: reads of the guest's memory, checks of rights, and system
//! calls on the host. `interp --trace-details` prints them below the call:
//!
//! ```text
//! [WASI] fd_write(1, 7 bytes) -> nwritten=7
//!          memory: iovec at 0x0: 7 bytes at 0x20
//!          memory: bytes at 0x20: "Hello, "
//!          rights: needs FD_WRITE: held
//!          host: writev -> 7
//! ```
//!
//! If the embedder listens to calls, `bind` starts a [`Recording`] before each call and finishes it
//! afterwards. In between, every layer reports its steps through the functions at the end of this
//! file. Without a recording, those functions format nothing and store nothing.
//!
//! The log is a thread-local. Why not pass it as an argument? Every function down to `os` would
//! need that argument, for a feature that is rarely on. One log for each thread is enough, because
//! a call stays on its thread and no call starts inside another.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::Range;

use crate::resource::{Result, Rights};

/// The most details that are kept for one call. A limit is needed because a path may go through
/// hundreds of directories, and a write may be retried any number of times.
const MAX_DETAILS: usize = 64;

/// The most bytes of a buffer that a detail quotes.
const MAX_QUOTED: usize = 48;

/// One step that the runtime took for a call, such as checking a right.
///
/// The details of a call are in its [`CallRecord`](crate::CallRecord), which has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detail {
    /// The kind of step: `"memory"` for a read of the guest's memory, `"rights"` for a check of a
    /// descriptor's rights, or `"host"` for a system call.
    pub kind: &'static str,
    /// A description for people, such as `needs FD_WRITE: held`. Any text from the guest is escaped
    /// as in a Rust literal.
    pub text: String,
    /// For a `"memory"` step, the guest's addresses that were read.
    pub memory: Option<Range<u64>>,
}

thread_local! {
    /// The details of the current call, or `None` if no recording is under way.
    static LOG: RefCell<Option<Vec<Detail>>> = const { RefCell::new(None) };
}

/// A guard that collects this thread's details until it is finished or dropped.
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

/// Adds a detail to the log, if a recording is under way and the log is not full. `text` is a
/// closure so that nothing is formatted otherwise.
#[inline]
fn add_detail(kind: &'static str, memory: Option<Range<usize>>, text: impl FnOnce() -> String) {
    // `try_with` can fail: a descriptor may be closed while its thread is ending, after the log has
    // been destroyed.
    let _ = LOG.try_with(|log| {
        if let Some(log) = log.borrow_mut().as_mut().filter(|log| log.len() < MAX_DETAILS) {
            let memory = memory.map(|range| range.start as u64..range.end as u64);
            log.push(Detail { kind, text: text(), memory });
        }
    });
}

/// Records that the iovec at the address `at` describes `buffer`. An iovec is a pair of an address
/// and a length in the guest's memory.
pub(crate) fn iovec(at: usize, buffer: Range<usize>) {
    let text = || format!("iovec at {at:#x}: {} bytes at {:#x}", buffer.len(), buffer.start);
    add_detail("memory", Some(at..at + 8), text);
}

/// Records that the addresses in `range` were read, and began with `bytes`. `label` says what they
/// are, such as `path`.
pub(crate) fn memory_read(label: &str, range: Range<usize>, bytes: &[u8]) {
    let at = range.start;
    add_detail("memory", Some(range), || {
        let (quoted, rest) = bytes.split_at(bytes.len().min(MAX_QUOTED));
        let more = if rest.is_empty() { "" } else { "..." };
        format!("{label} at {at:#x}: \"{}\"{more}", quoted.escape_ascii())
    });
}

/// Records a check of a descriptor's rights.
pub(crate) fn rights(held: Rights, needed: Rights) {
    // A caller that needs no rights only wants to know the kind of resource, which is no check.
    if !needed.is_empty() {
        add_detail("rights", None, || match needed - held {
            missing if missing.is_empty() => format!("needs {}: held", needed.names()),
            missing => format!("needs {}: lacks {}", needed.names(), missing.names()),
        });
    }
}

/// Records a system call and its result.
pub(crate) fn host_call(call: impl Display, result: Result<impl Display>) {
    add_detail("host", None, || match result {
        Ok(returned) => format!("{call} -> {returned}"),
        Err(errno) => format!("{call} -> {}", errno.name()),
    });
}
