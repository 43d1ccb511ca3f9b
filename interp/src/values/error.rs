//! Errors as the layers below the API report them.
//!
//! The public `Error` can carry a backtrace and an exception, so it belongs to the top layer. The
//! lower layers only need to say what kind of thing went wrong and why. They return a [`RawError`],
//! which `?` turns into the public type.

use alloc::string::String;

pub(crate) type Result<T, E = RawError> = core::result::Result<T, E>;

/// The kind and the message of an error.
#[derive(Debug)]
pub(crate) struct RawError {
    pub(crate) kind: ErrorKind,
    pub(crate) message: String,
}

impl RawError {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }
}

/// The classes of [`Error`](crate::Error).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not a module in the text format.
    Syntax,
    /// The bytes are not a module in the binary format.
    Malformed,
    /// The module breaks a rule of validation.
    Invalid,
    /// The module needs a proposal that is not supported.
    Unsupported,
    /// The module needs a proposal that is switched off; see [`Config::proposal`](crate::Config::proposal).
    Disabled,
    /// Something is larger than this implementation or this host allows.
    Limit,
    /// An import is missing or has the wrong type; see [`UnknownImportError`](crate::UnknownImportError).
    Link,
    /// The guest trapped; see [`Error::trap`](crate::Error::trap).
    Trap,
    /// An exception was thrown and not caught; see [`Error::exception`](crate::Error::exception).
    Exception,
    /// A host function failed; see [`Error::downcast_ref`](crate::Error::downcast_ref).
    Host,
    /// The API was given a wrong argument, such as a handle from another store.
    Usage,
}
