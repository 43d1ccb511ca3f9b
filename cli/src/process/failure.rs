//! How `interp` ends, and what it says.

use std::ffi::c_int;
use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use interp::{Error, ErrorKind, Trap};
use interp_wasi::Exit;

use super::eprint_line;
use crate::text::shorten_long_lines;

pub(crate) enum Failure {
    /// With this status. There is nothing more to say.
    Exit(u8),
    Input(String),
    Usage(String),
    /// A command, in the guest's files.
    NotFound(String),
    Timeout,
    /// By this signal, such as the `SIGINT` of Ctrl-C.
    Cancelled(c_int),
    Trap(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match (error.downcast_ref::<Exit>(), error.kind()) {
            (Some(exit), _) => Self::exit(exit.status()),
            _ if error.trap() == Some(Trap::Interrupted) => Self::Timeout,
            (_, ErrorKind::Trap | ErrorKind::Exception | ErrorKind::Host) => Self::Trap(error),
            (_, ErrorKind::Link) => Self::Input(format!("cannot link the module\n{error}")),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Input(error.to_string())
    }
}

impl Failure {
    /// The host keeps eight bits, and 256 must not look like success.
    fn exit(status: u32) -> Self {
        Self::Exit(status.try_into().unwrap_or(u8::MAX))
    }

    pub(crate) fn of_file(path: &Path, error: impl Display) -> Self {
        Self::Input(format!("{}: {error}", path.display()))
    }

    pub(crate) fn of_stdout(error: io::Error) -> Self {
        Self::Input(format!("cannot write to stdout: {error}"))
    }

    pub(crate) fn of_status(status: u32) -> Result<(), Self> {
        if status == 0 { Ok(()) } else { Err(Self::exit(status)) }
    }

    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::Exit(status) => *status,
            Self::Input(_) => 1,
            Self::Usage(_) => 2,
            Self::NotFound(_) => 127,
            // As with the `timeout` command.
            Self::Timeout => 124,
            Self::Cancelled(signal) => 128 + *signal as u8,
            Self::Trap(_) => 134,
        }
    }

    /// One word for the audit.
    pub(crate) fn audit_name(&self) -> &'static str {
        match self {
            Self::Exit(_) => "exit",
            Self::Input(_) | Self::Usage(_) | Self::NotFound(_) => "error",
            Self::Timeout => "timeout",
            Self::Cancelled(_) => "cancelled",
            Self::Trap(error) if error.exception().is_some() => "exception",
            Self::Trap(_) => "trap",
        }
    }

    pub(crate) fn message(&self) -> Option<String> {
        Some(match self {
            Self::Exit(_) | Self::Cancelled(_) => return None,
            Self::Input(message) | Self::Usage(message) | Self::NotFound(message) => {
                shorten_long_lines(message)
            }
            Self::Timeout => "timeout: the run took too long".into(),
            Self::Trap(error) if error.exception().is_some() => error.to_string(),
            Self::Trap(error) => format!("trap: {error}"),
        })
    }

    pub(crate) fn report(&self) {
        if let Some(message) = self.message() {
            let backtrace =
                if let Self::Trap(error) = self { error.backtrace().cloned() } else { None };
            eprint_line(format!("interp: {message}\n{}", backtrace.unwrap_or_default()).trim_end());
        }
    }

    /// Reports it as the end of the process.
    pub(crate) fn report_and_exit(self) -> ExitCode {
        self.report();
        if let Self::Cancelled(signal) = self {
            // A shell stops its script only if the command has really died of the signal.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
        ExitCode::from(self.status())
    }
}

/// The end of a run whose record was to be `saved`. If that failed, so does the run, after its own
/// failure has been reported.
pub(crate) fn combine_with_save(
    outcome: Result<(), Failure>,
    saved: Result<(), Failure>,
) -> Result<(), Failure> {
    if let (Err(failure), Err(_)) = (&outcome, &saved) {
        failure.report();
    }
    saved.and(outcome)
}
