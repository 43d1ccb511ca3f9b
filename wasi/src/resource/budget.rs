//! The kinds of limit that an embedder can set on a guest, and the errno that each one gives.
//!
//! The counting is done above, in [`crate::system::usage`].

use std::fmt;

use super::Errno::{self, EAGAIN, EDQUOT, EFBIG, EMFILE};

/// The limits that a [`WasiCtx`](crate::WasiCtx) can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Budget {
    /// The bytes written to stdout and stderr together, and the holes that seeking leaves in them.
    /// Past it a write fails with `EFBIG`.
    Output,
    /// The bytes by which files grow, in total: removing one gives nothing back. The targets of
    /// symbolic links count too, and so do holes in stdout and stderr. Past it a write, a resize or
    /// a new link fails with `EDQUOT`.
    Write,
    /// The open descriptors, stdio and preopens included. Past it an open fails with `EMFILE`.
    Fds,
    /// For an ABI with processes: how many there are at once, those that wait to be reaped
    /// included. Past it a spawn fails with `EAGAIN`.
    Processes,
}

impl Budget {
    pub(crate) fn errno(self) -> Errno {
        match self {
            Self::Output => EFBIG,
            Self::Write => EDQUOT,
            Self::Fds => EMFILE,
            Self::Processes => EAGAIN,
        }
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Output => "max-output",
            Self::Write => "max-write",
            Self::Fds => "max-fds",
            Self::Processes => "max-processes",
        })
    }
}
