//! How the error of an operation reaches the guest.
//!
//! The operations of [`crate::system`] fail with an errno. Each package of WASI 0.2 has error codes
//! of its own, and many functions have no way to fail. The type that a function returns says which
//! case applies:
//!
//! | The function returns | An errno becomes |
//! | --- | --- |
//! | `Fallible<T, E>` | The `err` of a `result<T, E>`, through [`FromErrno`]. |
//! | `CallResult<T>` | A trap. |
//!
//! Either way, the embedder hears of the errno if it is a refusal.

use interp::Error;
use interp::component::ResourceTableError;

use super::Call;
use crate::resource::{Budget, Errno};
use crate::system::{CallError, CallResult};

/// The error codes of a package.
pub(in crate::preview2) trait FromErrno {
    fn from_errno(errno: Errno) -> Self;
}

/// The result of a function whose type in WIT is `result<T, E>`.
pub(in crate::preview2) type Fallible<T, E> = Result<T, Failure<E>>;

/// The reason why such a function has failed. `?` converts to it.
pub(in crate::preview2) enum Failure<E> {
    /// The function has chosen this code itself.
    Code(E),
    Operation(CallError),
}

impl<E: FromErrno> From<E> for Failure<E> {
    fn from(code: E) -> Self {
        Self::Code(code)
    }
}

macro_rules! from_operation_errors {
    ($($error:ty),*) => {$(
        impl<E: FromErrno> From<$error> for Failure<E> {
            fn from(error: $error) -> Self {
                Self::Operation(error.into())
            }
        }
    )*};
}

from_operation_errors!(CallError, Errno, Budget, std::io::Error, Error, ResourceTableError);

/// What the function of a row may return.
pub(in crate::preview2) trait Outcome {
    /// The type that the guest receives.
    type Result;

    /// Returns the value for the guest, or else the error that stops or suspends the guest.
    fn finish(self, call: &Call<'_>) -> Result<Self::Result, Error>;
}

impl<T> Outcome for CallResult<T> {
    type Result = T;

    fn finish(self, call: &Call<'_>) -> Result<T, Error> {
        self.map_err(|error| trap(call, error))
    }
}

impl<T, E: FromErrno> Outcome for Fallible<T, E> {
    type Result = Result<T, E>;

    fn finish(self, call: &Call<'_>) -> Result<Result<T, E>, Error> {
        match self {
            Ok(value) => Ok(Ok(value)),
            Err(Failure::Code(code)) => Ok(Err(code)),
            Err(Failure::Operation(error)) => {
                call.report_if_refused(&error);
                error.into_errno().map(|errno| Err(E::from_errno(errno)))
            }
        }
    }
}

fn trap(call: &Call<'_>, error: CallError) -> Error {
    call.report_if_refused(&error);
    let cause = match error {
        CallError::Errno(Errno::ENOSYS) if let Some(grant) = call.needed_grant() => {
            format!("needs the grant `{grant}`, which the guest lacks")
        }
        CallError::Errno(errno) => format!("has failed with {}", errno.name()),
        CallError::Budget(budget) => format!("has run out of {budget}"),
        CallError::Blocked | CallError::Stop(_) => return error.into_error(),
    };
    call.trap(format_args!("{cause}, and has no error to return"))
}
