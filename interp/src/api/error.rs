//! The one error type of the public API.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::error::Error as StdError;
use core::fmt;

use crate::api::ExnRef;
use crate::diagnostics::Backtrace;
use crate::values::{ErrorKind, RawError, Trap};

pub(crate) type Result<T, E = Error> = core::result::Result<T, E>;

/// Whatever can go wrong in loading, linking or running a module.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    cause: Box<dyn StdError + Send + Sync>,
    backtrace: Option<Backtrace>,
    is_suspension: bool,
    /// The lines that show the fault in the text of a module, unless a backtrace does.
    quote: Option<String>,
    refused: Option<RefusedBinary>,
}

/// See [`Error::refused_binary`]. Debug output has only its size.
struct RefusedBinary(Vec<u8>);

impl fmt::Debug for RefusedBinary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}

impl Error {
    /// An error with which a host function stops the guest. It reaches whoever called the guest.
    pub fn host(error: impl StdError + Send + Sync + 'static) -> Self {
        Self::new(ErrorKind::Host, error)
    }

    /// Like [`Error::host`], for a plain message.
    pub fn msg(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Host, message.to_string())
    }

    /// Returned by a host function, this pauses a [resumable call](crate::Func::call_resumable), with
    /// the error as its [cause](crate::Paused::cause). Any other call fails with the error.
    #[must_use]
    pub fn suspend(mut self) -> Self {
        self.0.is_suspension = true;
        self
    }

    pub(crate) fn is_suspension(&self) -> bool {
        self.0.is_suspension
    }

    /// Makes it an ordinary error, so that it pauses no outer call.
    pub(crate) fn without_suspension(mut self) -> Self {
        self.0.is_suspension = false;
        self
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The trap, if this is one.
    pub fn trap(&self) -> Option<Trap> {
        self.downcast_ref().copied()
    }

    /// The exception, if this is one.
    pub fn exception(&self) -> Option<&ExnRef> {
        self.downcast_ref().map(|Uncaught { exception, .. }| exception)
    }

    /// The cause, if it is an `E`: the error that was given to [`Error::host`], for example, or an
    /// [`UnknownImportError`](crate::UnknownImportError).
    pub fn downcast_ref<E: StdError + 'static>(&self) -> Option<&E> {
        self.0.cause.downcast_ref()
    }

    /// Where the guest was, if the error stopped one.
    pub fn backtrace(&self) -> Option<&Backtrace> {
        self.0.backtrace.as_ref()
    }

    /// The module that [`Module::from_vec`](crate::Module::from_vec) took and then refused, in the
    /// binary format. The offset in the message counts from its start. Text that cannot be parsed has
    /// no binary.
    pub fn refused_binary(&self) -> Option<&[u8]> {
        self.0.refused.as_ref().map(|binary| &*binary.0)
    }

    pub(crate) fn with_refused_binary(mut self, binary: Vec<u8>) -> Self {
        self.0.refused = Some(RefusedBinary(binary));
        self
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<Box<dyn StdError + Send + Sync>>) -> Self {
        Self(Box::new(Details {
            kind,
            cause: cause.into(),
            backtrace: None,
            is_suspension: false,
            quote: None,
            refused: None,
        }))
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message.into())
    }

    pub(crate) fn from_parser(error: interp_parser::Error) -> Self {
        let kind = match error.kind() {
            interp_parser::ErrorKind::Malformed => ErrorKind::Malformed,
            interp_parser::ErrorKind::Unsupported => ErrorKind::Unsupported,
            interp_parser::ErrorKind::Disabled => ErrorKind::Disabled,
            interp_parser::ErrorKind::Limit => ErrorKind::Limit,
            _ => ErrorKind::Invalid,
        };
        Self::new(kind, error)
    }

    /// `quote` shows the fault in the text that the module came from, if it did.
    pub(crate) fn with_quote(mut self, quote: Option<String>) -> Self {
        self.0.quote = quote;
        self
    }

    /// Adds to the message of an exception what only its store knows.
    pub(crate) fn describe_exception(&mut self, description: &str) {
        if let Some(uncaught) = self.0.cause.downcast_mut::<Uncaught>() {
            uncaught.description = [": ", description].concat();
        }
    }

    /// Adds the frames of one entry into the guest, outside those that the error has left already.
    pub(crate) fn with_outer_frames(mut self, outer: Backtrace) -> Self {
        match &mut self.0.backtrace {
            Some(inner) => inner.0.append(outer.0),
            None => self.0.backtrace = Some(outer).filter(|outer| outer.0.depth() > 0),
        }
        self
    }
}

#[derive(Debug, thiserror::Error)]
#[error("uncaught exception{description}")]
struct Uncaught {
    exception: ExnRef,
    description: String,
}

/// A host function throws an exception by returning it as its error.
impl From<ExnRef> for Error {
    fn from(exception: ExnRef) -> Self {
        Self::new(ErrorKind::Exception, Uncaught { exception, description: String::new() })
    }
}

impl From<RawError> for Error {
    #[cold]
    fn from(error: RawError) -> Self {
        Self::new(error.kind, error.message)
    }
}

impl From<Trap> for Error {
    fn from(trap: Trap) -> Self {
        Self::new(ErrorKind::Trap, trap)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0.cause, f)?;
        self.0.quote.iter().try_for_each(|quote| write!(f, "\n{quote}"))
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        self.0.cause.source()
    }
}
