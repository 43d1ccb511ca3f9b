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

/// The class of an [`Error`](crate::Error), for code that handles some failures differently from
/// others.
///
/// ```
/// use interp::{Engine, ErrorKind, Module};
///
/// let kind = |bytes: &[u8]| Module::new(&Engine::default(), bytes).unwrap_err().kind();
/// assert_eq!(kind(b"(module (func"), ErrorKind::Syntax);
/// assert_eq!(kind(b"\0asm\x01"), ErrorKind::Malformed);
/// // This module is well formed, but `i32.add` has no operands.
/// assert_eq!(kind(b"(module (func i32.add))"), ErrorKind::Invalid);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not a module in the text format.
    Syntax,
    /// The bytes are not a module in the binary format.
    Malformed,
    /// The module is well formed, but breaks a rule of validation, such as a typing rule.
    Invalid,
    /// The module needs a proposal (an extension of WebAssembly) that this runtime does not
    /// implement.
    Unsupported,
    /// The module needs a proposal that is switched off; see
    /// [`Config::proposal`](crate::Config::proposal).
    Disabled,
    /// A size or a count is larger than this runtime, the host or a memory budget allows.
    Limit,
    /// An import is missing or has the wrong type; see
    /// [`UnknownImportError`](crate::UnknownImportError).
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
