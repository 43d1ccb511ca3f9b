//! Ends a run at its deadline.

use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{io, process, thread};

use crate::report::TIMEOUT_STATUS;

/// How long an interrupted run may take to end by itself, and how long our last words may take.
const GRACE: Duration = Duration::from_millis(35);

/// Calls `interrupt` at the deadline. That cannot stop everything: loading a huge module, one huge
/// `memory.fill`, a write to a frozen terminal. So if the process is still there a moment later, this
/// calls `last_words` and ends it, unless it `is_spared`.
pub(crate) fn start(
    deadline: Instant,
    interrupt: impl FnOnce() + Send + 'static,
    is_spared: impl FnOnce() -> bool + Send + 'static,
    last_words: impl FnOnce() + Send + 'static,
) -> io::Result<()> {
    let watch = move || {
        thread::sleep(deadline.saturating_duration_since(Instant::now()));
        interrupt();
        thread::sleep(GRACE);
        if is_spared() {
            return;
        }
        // On a thread of their own, because stderr may be just what is stuck.
        let (done, said) = mpsc::channel::<()>();
        let speak = move || {
            last_words();
            drop(done);
        };
        if thread::Builder::new().spawn(speak).is_ok() {
            let _ = said.recv_timeout(GRACE);
        }
        process::exit(TIMEOUT_STATUS.into());
    };
    thread::Builder::new().spawn(watch).map(drop)
}
