//! Why a module is refused, and where.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use core::fmt::Display;

use crate::features::{Features, Proposal};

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
    needs: Option<Proposal>,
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
    /// Inlined, because a `Result` that a call might write must stay in memory on the good path too.
    #[inline(always)]
    pub(crate) fn at<T>(self, offset: usize, message: impl Display) -> Result<T> {
        Err(self.error(offset, &message, None))
    }

    #[cold]
    #[inline(never)]
    fn error(self, offset: usize, message: &dyn Display, needs: Option<Proposal>) -> Error {
        Error(Box::new(Details { kind: self, offset, message: message.to_string(), needs }))
    }
}

#[cold]
pub(crate) fn unsupported<T>(offset: usize, proposal: &str) -> Result<T> {
    ErrorKind::Unsupported.at(offset, format_args!("the {proposal} proposal is not supported"))
}

#[inline]
pub(crate) fn require_enabled(features: Features, proposal: Proposal, offset: usize) -> Result<()> {
    features.first_missing(proposal).map_or(Ok(()), |missing| disabled(offset, missing))
}

#[cold]
fn disabled(offset: usize, proposal: Proposal) -> Result<()> {
    let message = format_args!("the module needs the {proposal} proposal, which is off");
    Err(ErrorKind::Disabled.error(offset, &message, Some(proposal)))
}

impl Error {
    pub(crate) fn with_note(mut self, note: &str) -> Self {
        self.0.message.extend([": ", note]);
        self
    }

    /// The proposal that is switched off, if that is the error.
    pub fn proposal(&self) -> Option<Proposal> {
        self.0.needs
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where the offending item starts, counted from the start of the module.
    pub fn offset(&self) -> usize {
        self.0.offset
    }
}
