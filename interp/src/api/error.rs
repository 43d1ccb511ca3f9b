//! [`Error`], the one error type of the public API.
//!
//! The lower layers report a [`Trap`] (a fault of running code, such as a division by zero), a
//! [`RawError`] (a kind and a message) or an error of the parser. `?` or a constructor in this file
//! boxes each of those as the *cause* of an `Error`. On its way out to the embedder, the error can
//! gain a backtrace, or a quote from a module's text.
//!
//! An error also carries two signals from a host function to the call loop in `api/call`. One that
//! holds an exception is thrown into the guest, and one that is marked as a *suspension* pauses a
//! resumable call.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::error::Error as StdError;
use core::fmt;

use crate::api::ExnRef;
use crate::diagnostics::Backtrace;
use crate::values::{ErrorKind, RawError, Trap};

pub(crate) type Result<T, E = Error> = core::result::Result<T, E>;

/// An error in loading, linking or running a module.
///
/// [`Error::kind`] gives its class, and other methods give the details of each class. A host
/// function makes its own errors with [`Error::host`] or [`Error::msg`].
///
/// ```
/// use interp::{Engine, ErrorKind, Linker, Module, Store, Trap};
///
/// let engine = Engine::default();
/// let error = Module::new(&engine, "(module (func (result i32)))").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Invalid);
///
/// let module = Module::new(&engine, r#"(module
///     (func (export "invert") (param i32) (result i32)
///         (i32.div_u (i32.const 1) (local.get 0))))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let invert = instance.get_typed_func::<u32, u32>(&store, "invert")?;
/// let error = invert.call(&mut store, 0).unwrap_err();
/// assert_eq!(error.trap(), Some(Trap::IntegerDivideByZero));
/// assert_eq!(error.to_string(), "integer divide by zero");
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

/// The contents of an [`Error`]. They are boxed, so that a `Result` stays small.
#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    /// The underlying error, which supplies the message.
    cause: Box<dyn StdError + Send + Sync>,
    backtrace: Option<Backtrace>,
    /// Whether this error pauses a resumable call. See [`Error::suspend`].
    is_suspension: bool,
    /// The lines of a text module that show the fault. An error with a backtrace has none, because
    /// the backtrace gives the lines.
    quote: Option<String>,
    refused: Option<RefusedBinary>,
    /// The thread that `backtrace` belongs to, if the guest has been granted threads.
    thread: Option<u32>,
    waiting_threads: Vec<(u32, Backtrace)>,
}

/// The bytes behind [`Error::refused_binary`]. They may be many, so `Debug` shows only their
/// number.
struct RefusedBinary(Vec<u8>);

impl fmt::Debug for RefusedBinary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}

impl Error {
    /// Wraps an error with which a host function stops the guest. Whoever called the guest receives
    /// it, and can get `error` back with [`Error::downcast_ref`].
    pub fn host(error: impl StdError + Send + Sync + 'static) -> Self {
        Self::new(ErrorKind::Host, error)
    }

    /// Makes a host function's error, as [`Error::host`] does, from a plain message.
    pub fn msg(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Host, message.to_string())
    }

    /// Marks this error as a request to pause.
    ///
    /// When a host function returns it, a [resumable call](crate::Func::call_resumable) pauses,
    /// with the error as its [cause](crate::Paused::cause). Any other call fails with the error.
    #[must_use]
    pub fn suspend(mut self) -> Self {
        self.0.is_suspension = true;
        self
    }

    pub(crate) fn is_suspension(&self) -> bool {
        self.0.is_suspension
    }

    /// Removes the mark of [`Error::suspend`]. An error loses it when it leaves its call, so that a
    /// host function which passes the error on does not pause an outer call.
    pub(crate) fn without_suspension(mut self) -> Self {
        self.0.is_suspension = false;
        self
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Returns the trap, if this error is a trap.
    pub fn trap(&self) -> Option<Trap> {
        #[cfg(feature = "components")]
        if self.0.cause.is::<crate::values::BrokenRule>() {
            return Some(Trap::CanonicalAbi);
        }
        self.downcast_ref().copied()
    }

    /// Returns the exception, if this error is an uncaught exception.
    pub fn exception(&self) -> Option<&ExnRef> {
        self.downcast_ref().map(|Uncaught { exception, .. }| exception)
    }

    /// Returns the underlying error, if its type is `E`. That may be the error that was given to
    /// [`Error::host`], for example, or an [`UnknownImportError`](crate::UnknownImportError).
    pub fn downcast_ref<E: StdError + 'static>(&self) -> Option<&E> {
        self.0.cause.downcast_ref()
    }

    /// Returns the guest's calls that were in progress, if this error stopped a running guest.
    pub fn backtrace(&self) -> Option<&Backtrace> {
        self.0.backtrace.as_ref()
    }

    /// Returns the id of the thread that this error has stopped first, and whose calls the
    /// [backtrace](Self::backtrace) shows. The main thread has the id 0. Returns `None` if the guest
    /// has not been granted threads.
    pub fn thread(&self) -> Option<u32> {
        self.0.thread
    }

    /// For a [`Trap::Deadlock`], returns the id and the backtrace of each thread but the main one,
    /// whose backtrace is the error's own. The list is empty for any other error.
    pub fn waiting_threads(&self) -> &[(u32, Backtrace)] {
        &self.0.waiting_threads
    }

    #[cfg(feature = "std")]
    pub(crate) fn in_thread(mut self, thread: Option<u32>) -> Self {
        self.0.thread = thread;
        self
    }

    #[cfg(feature = "std")]
    pub(crate) fn with_waiting_threads(mut self, threads: Vec<(u32, Backtrace)>) -> Self {
        self.0.waiting_threads = threads;
        self
    }

    /// Returns the module that [`Module::from_vec`](crate::Module::from_vec) took and then refused,
    /// in the binary format. The offset in the error's message counts from the start of these
    /// bytes.
    ///
    /// Returns `None` for any other error, and for text that could not be parsed.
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
            thread: None,
            waiting_threads: Vec::new(),
        }))
    }

    /// Makes the error for a wrong argument to the API.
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

    /// Attaches the lines that show the fault, if the module came from text. They are displayed
    /// after the message.
    pub(crate) fn with_quote(mut self, quote: Option<String>) -> Self {
        self.0.quote = quote;
        self
    }

    /// Adds the tag (the kind of exception) and the payload (its values) to the message of an
    /// uncaught exception. The error cannot look them up itself, because they are in the store.
    pub(crate) fn describe_exception(&mut self, description: &str) {
        if let Some(uncaught) = self.0.cause.downcast_mut::<Uncaught>() {
            uncaught.description = [": ", description].concat();
        }
    }

    /// Adds the frames of the call that the error is leaving. If the error came out of a nested
    /// call through a host function, it has that call's frames already, and these go after them.
    pub(crate) fn with_outer_frames(mut self, outer: Backtrace) -> Self {
        match &mut self.0.backtrace {
            Some(inner) => inner.0.append(outer.0),
            None if outer.0.depth() > 0 => self.0.backtrace = Some(outer),
            // No guest function was running, as when the embedder calls a host function directly.
            None => {}
        }
        self
    }
}

/// The cause of an error that is an exception.
#[derive(Debug, thiserror::Error)]
#[error("uncaught exception{description}")]
struct Uncaught {
    exception: ExnRef,
    /// The tag and the payload as text. It is empty until [`Error::describe_exception`] sets it.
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
        if let Some(quote) = &self.0.quote {
            write!(f, "\n{quote}")?;
        }
        Ok(())
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        // `Display` shows the cause already, so a report would repeat it if it were the source.
        self.0.cause.source()
    }
}
