//! The ways in which a stream ends, and the resource `error`.
//!
//! A stream ends once: it is `closed`, or an operation fails. The guest gets the cause of a failure
//! as an `error`, which it can pass to a function such as `filesystem-error-code` to learn more.
//! Every later operation finds the stream closed.

use std::error::Error;
use std::{io, mem};

use interp::component::ResourceTableError;

use crate::preview2::table::{Borrow, Call, Own, wit_types};
use crate::resource::Errno;
use crate::system::{CallError, CallResult};

wit_types! {
    variant StreamError { "last-operation-failed" LastOperationFailed(Own<IoError>), "closed" Closed }
}

/// The object behind an `error`.
pub(crate) enum IoError {
    Errno(Errno),
    /// An error of some package's own type, which that package can downcast.
    Other(Box<dyn Error + Send + Sync>),
}

pub(super) fn to_debug_string(call: &mut Call<'_>, this: Borrow<IoError>) -> CallResult<String> {
    Ok(match call.table.get(&this)? {
        IoError::Errno(errno) => errno.name().to_owned(),
        IoError::Other(error) => error.to_string(),
    })
}

/// The result of a step on a stream.
pub(in crate::preview2) type StreamResult<T> = Result<T, StreamFault>;

/// The reason why a step on a stream did not succeed. `?` converts to it.
pub(in crate::preview2) enum StreamFault {
    /// The input has ended, or nobody reads the output any more.
    Closed,
    /// An operation has failed, or has stopped or suspended the guest.
    Operation(CallError),
    /// See [`IoError::Other`].
    Other(Box<dyn Error + Send + Sync>),
}

macro_rules! from_operation_errors {
    ($($error:ty),*) => {$(
        impl From<$error> for StreamFault {
            fn from(error: $error) -> Self {
                Self::Operation(error.into())
            }
        }
    )*};
}

from_operation_errors!(CallError, Errno, io::Error, interp::Error, ResourceTableError);

/// Whether a stream has ended.
#[derive(Default)]
pub(super) struct Ending(Option<StreamFault>);

impl Ending {
    pub(super) fn has_ended(&self) -> bool {
        self.0.is_some()
    }

    /// Runs `step` unless the stream has ended, and notes if the step ends it.
    pub(super) fn guard<T>(&mut self, step: impl FnOnce() -> StreamResult<T>) -> StreamResult<T> {
        if let Some(fault) = &mut self.0 {
            return Err(mem::replace(fault, StreamFault::Closed));
        }
        step().inspect_err(|fault| match fault {
            // The call is suspended, and will be made again.
            StreamFault::Operation(error) if error.errno().is_none() => {}
            _ => self.0 = Some(StreamFault::Closed),
        })
    }

    /// Like [`Self::guard`], for a step that no operation of the guest has asked for, and that says
    /// whether a wait is over. A fault ends the wait too, and is kept for the next operation.
    pub(super) fn defer(&mut self, step: impl FnOnce() -> StreamResult<bool>) -> CallResult<bool> {
        if self.has_ended() {
            return Ok(true);
        }
        match step() {
            Ok(is_over) => Ok(is_over),
            Err(StreamFault::Operation(error)) if error.errno().is_none() => Err(error),
            Err(fault) => {
                self.0 = Some(fault);
                Ok(true)
            }
        }
    }
}

/// Runs the steps of a function, and turns a fault into the guest's `stream-error`.
pub(super) fn for_guest<T>(
    call: &mut Call<'_>,
    steps: impl FnOnce(&mut Call<'_>) -> StreamResult<T>,
) -> CallResult<Result<T, StreamError>> {
    let cause = match steps(call) {
        Ok(value) => return Ok(Ok(value)),
        Err(StreamFault::Closed) => return Ok(Err(StreamError::Closed)),
        Err(StreamFault::Other(error)) => IoError::Other(error),
        Err(StreamFault::Operation(error)) => {
            call.report_if_refused(&error);
            IoError::Errno(error.into_errno()?)
        }
    };
    Ok(Err(StreamError::LastOperationFailed(call.push(cause)?)))
}
