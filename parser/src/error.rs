//! Why a module is refused, and where.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use core::fmt::Display;

pub(crate) type Result<T> = core::result::Result<T, Error>;

/// A refusal. Its message starts with the wording of the spec's tests.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{} (at offset {:#x})", .0.message, .0.offset)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    offset: usize,
    message: String,
}

/// The classes of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The bytes are not a module.
    Malformed,
    /// The module breaks a rule of validation.
    Invalid,
    /// The module needs a proposal that is not supported.
    Unsupported,
    /// The module needs a proposal that is switched off.
    Disabled,
    /// The module is larger than this implementation allows.
    Limit,
}

impl ErrorKind {
    #[cold]
    pub(crate) fn at<T>(self, offset: usize, message: impl Display) -> Result<T> {
        Err(Error(Box::new(Details { kind: self, offset, message: message.to_string() })))
    }
}

#[cold]
pub(crate) fn unsupported<T>(offset: usize, proposal: &str) -> Result<T> {
    ErrorKind::Unsupported.at(offset, format_args!("the {proposal} proposal is not supported"))
}

impl Error {
    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where the offending item starts, counted from the start of the module.
    pub fn offset(&self) -> usize {
        self.0.offset
    }
}
