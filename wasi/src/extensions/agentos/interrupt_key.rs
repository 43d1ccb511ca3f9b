//! Ctrl-C. These guests install no handlers, so it is we who keep an interactive shell alive.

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

pub(super) struct InterruptKey(pub(super) Arc<dyn Stream>);

impl InterruptKey {
    pub(super) fn new(pipe: OwnedFd) -> io::Result<Self> {
        match host::adopt(pipe)? {
            Resource::Stream(pipe) => Ok(Self(pipe)),
            _ => Err(io::Error::new(io::ErrorKind::InvalidInput, "the descriptor is not a pipe")),
        }
    }

    /// Sends the signal if the key was pressed. Says whether it can be pressed again.
    pub(super) fn poll(&self, shared: &SharedState) -> bool {
        match self.0.read(&mut [IoSliceMut::new(&mut [0; 64])]) {
            Ok(1..) => {
                let mut table = shared.table();
                let has_others = table.kill(PidSelector::All, Some(SIGINT), FIRST_PID).is_ok()
                    && table.running_count() > 1;
                if !has_others || !shared.is_interactive.load(Relaxed) {
                    table.entry(FIRST_PID).send(SIGINT);
                }
                true
            }
            outcome => outcome == Err(EAGAIN),
        }
    }
}

impl fmt::Debug for InterruptKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("InterruptKey").finish_non_exhaustive()
    }
}
