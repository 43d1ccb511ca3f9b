//! Writes the command's messages from a thread of their own, so that nobody waits for stderr.
//!
//! A program that starts `interp serve` may read the first line from a pipe, and then no more. Once
//! that pipe is full, each request with something to report would hold its worker for ever, until
//! none is left for the others. So after [`start`], `eprint_line` only adds to a bounded queue.
//! What does not fit is dropped, and a line marks the gap when stderr takes bytes again:
//!
//! ```text
//! interp: warning: stderr was too slow; messages dropped: 12
//! ```

use std::io::{self, Write};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;
use std::{mem, thread};

/// The queue takes no further message once it has this many bytes.
const CAPACITY: usize = 1 << 20;
/// How long the end of the command waits for the queue to be written.
const LAST_WAIT: Duration = Duration::from_secs(1);

static QUEUE: OnceLock<Queue> = OnceLock::new();

#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    has_changed: Condvar,
}

#[derive(Default)]
struct State {
    text: String,
    /// The number of messages that came after `text` was full.
    dropped: u64,
    is_writing: bool,
}

/// Sends all further messages through the queue. Call it once, and [`finish`] before the exit.
pub(crate) fn start() -> io::Result<()> {
    thread::Builder::new().spawn(|| QUEUE.wait().write_for_ever())?;
    QUEUE.get_or_init(Queue::default);
    Ok(())
}

/// Returns the queue, if it has been started.
pub(super) fn get() -> Option<&'static Queue> {
    QUEUE.get()
}

/// Waits until all messages are written, but no longer than [`LAST_WAIT`].
pub(crate) fn finish() {
    if let Some(queue) = get() {
        let is_busy = |state: &mut State| state.is_writing || !state.text.is_empty();
        drop(queue.has_changed.wait_timeout_while(queue.state(), LAST_WAIT, is_busy));
    }
}

impl Queue {
    pub(super) fn push(&self, line: &str) {
        let mut state = self.state();
        if state.text.len() < CAPACITY {
            state.text.extend([line, "\n"]);
            self.has_changed.notify_all();
        } else {
            state.dropped += 1;
        }
    }

    fn write_for_ever(&self) {
        loop {
            let woken = self.has_changed.wait_while(self.state(), |it| it.text.is_empty());
            let State { mut text, dropped, .. } = mem::replace(
                &mut *woken.unwrap_or_else(PoisonError::into_inner),
                State { is_writing: true, ..State::default() },
            );
            if dropped > 0 {
                text +=
                    &format!("interp: warning: stderr was too slow; messages dropped: {dropped}\n");
            }
            // There is nowhere left to report an error.
            let _ = io::stderr().write_all(text.as_bytes());
            self.state().is_writing = false;
            self.has_changed.notify_all();
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
