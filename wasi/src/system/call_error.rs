//! The ways in which a call can end without success.
//!
//! Most failures become an errno for the guest, which keeps running. Others stop the guest, and
//! reach the embedder as an [`interp::Error`]. [`CallError`] covers both, so that an operation can
//! use `?` on either. `run_call` in [`crate::bind::host_function`] tells them apart at the end.

use std::io;

use crate::resource::{Budget, Errno};
use crate::system::wait::Pause;

/// The error that ends a guest's run when the guest calls `proc_exit`, or as a component `exit`.
/// The host keeps running.
///
/// Even a status of 0 is reported as this error, because an error is how a host function unwinds
/// the guest. Find it with [`interp::Error::downcast_ref`]:
///
/// ```
/// use interp::{Engine, Linker, Module, Store};
/// use interp_wasi::{Exit, WasiCtx};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
///     (func (export "_start") (call $exit (i32.const 3))))"#)?;
/// let mut linker = Linker::new(&engine);
/// interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;
/// let mut store = Store::new(&engine, WasiCtx::default());
/// let instance = linker.instantiate(&mut store, &module)?;
///
/// let start = instance.get_typed_func::<(), ()>(&store, "_start")?;
/// let error = start.call(&mut store, ()).unwrap_err();
/// assert_eq!(error.downcast_ref::<Exit>().map(Exit::status), Some(3));
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the guest exited with status {0}")]
pub struct Exit(pub(crate) u32);

impl Exit {
    /// Returns the exit status, with all 32 bits that the guest passed. If a signal has ended the
    /// guest, the status is 128 plus the signal's number.
    pub fn status(&self) -> u32 {
        self.0
    }
}

/// The reason why a call did not succeed.
pub(crate) enum CallError {
    /// The guest gets this errno, and keeps running.
    Errno(Errno),
    /// A budget has run out. The guest gets that budget's errno, and keeps running.
    Budget(Budget),
    /// The call must wait, but the guest shares its thread with other guests. The call is
    /// suspended, and made again on the guest's next turn.
    Blocked,
    /// The guest stops, and the embedder gets this error. An exit and an interrupt are examples.
    Stop(interp::Error),
}

impl CallError {
    /// Returns the errno for the guest, or `None` if the guest is stopped or suspended.
    pub(crate) fn errno(&self) -> Option<Errno> {
        match self {
            Self::Errno(errno) => Some(*errno),
            Self::Budget(budget) => Some(budget.errno()),
            Self::Blocked | Self::Stop(_) => None,
        }
    }

    /// Returns the errno for the guest, or else the error that stops or suspends the guest.
    pub(crate) fn into_errno(self) -> Result<Errno, interp::Error> {
        match self {
            Self::Errno(errno) => Ok(errno),
            Self::Budget(budget) => Ok(budget.errno()),
            Self::Blocked => Err(Pause::Blocked.into()),
            Self::Stop(error) => Err(error),
        }
    }

    /// Converts to an error for the embedder. This is for work that the host does on its own
    /// behalf, where there is no guest to return an errno to.
    pub(crate) fn into_error(self) -> interp::Error {
        self.into_errno()
            .map_or_else(|error| error, |errno| interp::Error::host(io::Error::from(errno)))
    }
}

/// The result of a call, or of a step inside one that may stop the guest, such as a wait.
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
