//! Ctrl-C. These guests install no handlers, so it is we who keep an interactive shell alive.

use std::fmt;
use std::io::{self, IoSliceMut};
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::process::System;
use super::process_table::{FIRST, Which};
use super::signal::SIGINT;
use crate::fs::host;
use crate::resource::Errno::EAGAIN;
use crate::resource::{Resource, Stream};

pub(super) struct Keyboard(pub(super) Arc<dyn Stream>);

impl Keyboard {
    pub(super) fn new(pipe: OwnedFd) -> io::Result<Self> {
        match host::adopt(pipe)? {
            Resource::Stream(pipe) => Ok(Self(pipe)),
            _ => Err(io::Error::new(io::ErrorKind::InvalidInput, "the descriptor is not a pipe")),
        }
    }

    /// Sends the signal if the key was pressed. Says whether it can be pressed again.
    pub(super) fn poll(&self, system: &System) -> bool {
        match self.0.read(&mut [IoSliceMut::new(&mut [0; 64])]) {
            Ok(1..) => {
                let mut table = system.table();
                let has_others =
                    table.kill(Which::All, Some(SIGINT), FIRST).is_ok() && table.running() > 1;
                if !has_others || !system.is_interactive.load(Relaxed) {
                    table.entry(FIRST).send(SIGINT);
                }
                true
            }
            outcome => outcome == Err(EAGAIN),
        }
    }
}

impl fmt::Debug for Keyboard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keyboard").finish_non_exhaustive()
    }
}
