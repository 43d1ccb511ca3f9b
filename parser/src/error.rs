//! The error that says why a module is refused, and at which byte.
//!
//! The rest of the crate makes most errors with [`ErrorKind::at`], as in
//! `Malformed.at(offset, "illegal opcode")`. A message starts with the words that the spec's test
//! suite expects for the fault, and may add detail after them.
//!
//! A *proposal* is an extension of WebAssembly, such as SIMD, and [`Features`] says which proposals
//! a module may use.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use core::fmt::Display;

use crate::features::{Features, Proposal};

pub(crate) type Result<T, E = Error> = core::result::Result<T, E>;

/// The reason why a module was refused, and the offset of the fault.
///
/// Where the spec's test suite has a wording for the fault, the message starts with that wording.
///
/// ```
/// use interp_parser::{ErrorKind, Features, Module};
///
/// let bytes = wat::parse_str("(module (func local.get 3 drop))")?;
/// let error = Module::new(&bytes, Features::default()).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Invalid);
/// assert_eq!(error.to_string(), "unknown local 3 (at offset 0x17)");
/// assert_eq!(bytes[error.offset()], 0x20); // the opcode of `local.get`
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, thiserror::Error)]
#[error("{} (at offset {:#x})", .0.message, .0.offset)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    offset: usize,
    message: String,
    /// The proposal that is switched off, for an error of the kind [`ErrorKind::Disabled`].
    needs: Option<Proposal>,
}

/// The classes of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The bytes do not follow the binary format.
    Malformed,
    /// The bytes decode, but the module breaks a rule of validation, such as a typing rule.
    Invalid,
    /// The module needs a proposal that this crate does not implement, or has an instruction that
    /// the caller has no way to receive.
    Unsupported,
    /// The module needs a proposal that is switched off in its [`Features`].
    Disabled,
    /// The module is larger than this implementation allows.
    Limit,
}

impl ErrorKind {
    /// Returns an `Err` of this kind, for the item that starts at `offset`.
    ///
    /// This wrapper is inlined, and only the construction of the error is a call. If a call
    /// returned the whole `Result`, the caller would have to keep that `Result` in memory on the
    /// path without an error too.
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

/// Refuses the item at `offset` unless `features` enables both `proposal` and the proposal that it
/// builds on.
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
    /// Appends a colon and `note` to the message.
    pub(crate) fn with_note(mut self, note: &str) -> Self {
        self.0.message.extend([": ", note]);
        self
    }

    /// Puts `context` and a colon in front of the message, if the error is about validity.
    #[cfg(feature = "components")]
    pub(crate) fn within(mut self, context: impl Display) -> Self {
        if self.0.kind == ErrorKind::Invalid {
            self.0.message = alloc::format!("{context}: {}", self.0.message);
        }
        self
    }

    /// Returns the message without its offset.
    #[cfg(feature = "components")]
    pub(crate) fn into_message(self) -> String {
        self.0.message
    }

    /// Adapts the error of a module that starts at the offset `start` of a component.
    #[cfg(feature = "components")]
    pub(crate) fn shifted(mut self, start: usize) -> Self {
        self.0.offset += start;
        self
    }

    /// Returns the proposal that is switched off, if the kind is [`ErrorKind::Disabled`].
    pub fn proposal(&self) -> Option<Proposal> {
        self.0.needs
    }

    /// Returns the class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Returns the offset at which the offending item starts, in bytes from the start of the
    /// binary.
    pub fn offset(&self) -> usize {
        self.0.offset
    }
}
