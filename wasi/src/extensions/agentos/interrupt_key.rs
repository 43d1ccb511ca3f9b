//! Turns Ctrl-C into the signal `SIGINT` for agentOS's guest processes.
//!
//! The embedder writes to a pipe whenever the key is pressed, and `scheduler.rs` polls that pipe
//! once in each round of the processes. On Unix, an interactive shell survives Ctrl-C by handling
//! the signal. agentOS's shell, which is then the first process, installs no handler. So the host
//! spares it instead: while an interactive shell has other processes running, only those get the
//! signal.

use std::fmt;
use std::io::{self, IoSliceMut};
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::process::SharedState;
use super::process_table::{FIRST_PID, PidSelector};
use super::signal::SIGINT;
use crate::fs::host;
use crate::resource::Errno::EAGAIN;
use crate::resource::{Resource, Stream};

/// The read end of the embedder's pipe. Reading it never blocks.
pub(super) struct InterruptKey(pub(super) Arc<dyn Stream>);

impl InterruptKey {
    pub(super) fn new(pipe: OwnedFd) -> io::Result<Self> {
        match host::adopt(pipe)? {
            Resource::Stream(pipe) => Ok(Self(pipe)),
            _ => Err(io::Error::new(io::ErrorKind::InvalidInput, "the descriptor is not a pipe")),
        }
    }

    /// Sends `SIGINT` if the key has been pressed since the last poll. Returns `false` once the
    /// pipe has ended or failed, so that it need not be polled again.
    pub(super) fn poll(&self, shared: &SharedState) -> bool {
        match self.0.read(&mut [IoSliceMut::new(&mut [0; 64])]) {
            Ok(1..) => {
                let mut table = shared.table();
                // `All` leaves out the first process. It includes processes that have ended but are
                // still in the table, so the running ones are counted too.
                let has_sent = table.kill(PidSelector::All, Some(SIGINT), FIRST_PID).is_ok();
                let has_others = has_sent && table.running_count() > 1;
                if !has_others || !shared.is_interactive.load(Relaxed) {
                    table.entry(FIRST_PID).send(SIGINT);
                }
                true
            }
            // `EAGAIN` means that the pipe is still open, and the key has not been pressed.
            outcome => outcome == Err(EAGAIN),
        }
    }
}

impl fmt::Debug for InterruptKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("InterruptKey").finish_non_exhaustive()
    }
}
