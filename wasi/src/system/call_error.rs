//! The ways in which a call can fail.

use std::io;

use crate::resource::{Budget, Errno};
use crate::system::wait::Pause;

/// The error with which `proc_exit` ends a guest, whatever the status. The host goes on.
///
/// Find it with [`interp::Error::downcast_ref`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the guest exited with status {0}")]
pub struct Exit(pub(crate) u32);

impl Exit {
    /// All 32 bits that the guest gave. A signal that it raised gives 128 plus the signal's number.
    pub fn status(&self) -> u32 {
        self.0
    }
}

pub(crate) enum CallError {
    /// The guest is told, and goes on.
    Errno(Errno),
    /// The same, with the errno of this budget.
    Budget(Budget),
    /// The guest shares a thread, and the call must be tried again on its next turn.
    Blocked,
    /// The guest stops, and the embedder is told.
    Stop(interp::Error),
}

impl CallError {
    /// What the guest is told, unless it stops.
    pub(crate) fn errno(&self) -> Option<Errno> {
        match self {
            Self::Errno(errno) => Some(*errno),
            Self::Budget(budget) => Some(budget.errno()),
            Self::Blocked | Self::Stop(_) => None,
        }
    }

    /// The same, or else why it stops.
    pub(crate) fn into_errno(self) -> Result<Errno, interp::Error> {
        match self {
            Self::Errno(errno) => Ok(errno),
            Self::Budget(budget) => Ok(budget.errno()),
            Self::Blocked => Err(Pause::Blocked.into()),
            Self::Stop(error) => Err(error),
        }
    }

    /// For the embedder, when the host was doing something on its own behalf.
    pub(crate) fn into_error(self) -> interp::Error {
        self.into_errno()
            .map_or_else(|error| error, |errno| interp::Error::host(io::Error::from(errno)))
    }
}

/// The result of whatever may stop the guest: a call, or a wait inside one.
pub(crate) type CallResult<T = ()> = Result<T, CallError>;

impl From<Errno> for CallError {
    fn from(errno: Errno) -> Self {
        Self::Errno(errno)
    }
}

impl From<io::Error> for CallError {
    fn from(error: io::Error) -> Self {
        Self::Errno(error.into())
    }
}

impl From<Budget> for CallError {
    fn from(budget: Budget) -> Self {
        Self::Budget(budget)
    }
}

impl From<interp::Error> for CallError {
    fn from(error: interp::Error) -> Self {
        Self::Stop(error)
    }
}

impl From<Exit> for CallError {
    fn from(exit: Exit) -> Self {
        Self::Stop(interp::Error::host(exit))
    }
}
