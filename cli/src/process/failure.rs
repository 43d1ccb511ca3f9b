//! [`Failure`], the error type of the whole command, and the message and exit status for each kind.
//!
//! Every subcommand returns `Result<(), Failure>`, and `commands::main` ends the process with
//! [`Failure::report_and_exit`]. The runtime's `Error` converts to a `Failure` through `?`.
//!
//! Both types cover more than errors. When the *guest*, the WebAssembly program, ends itself with
//! the system call `proc_exit`, it unwinds as an `Error` that holds an `Exit`, even for status 0.

use std::ffi::c_int;
use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use interp::{Error, ErrorKind, Trap};
use interp_wasi::Exit;

use super::eprint_line;
use crate::text::shorten_long_lines;
use crate::views::outline::LookupError;

/// Why the command ends, other than by running to its end. [`Self::status`] has the exit statuses.
pub(crate) enum Failure {
    /// End with this status, and print nothing. Either the guest has exited, perhaps with status 0,
    /// or the failure has been reported already.
    Exit(u8),
    /// A file, directory or socket cannot be used, or a module is invalid or lacks an import.
    Input(String),
    /// The command line is wrong.
    Usage(String),
    /// `--abi axeberg` did not find the program among the guest's files.
    NotFound(String),
    /// The time of `--timeout` has passed.
    Timeout,
    /// This signal has ended the run, such as the `SIGINT` of Ctrl-C.
    Cancelled(c_int),
    /// The guest trapped (did something illegal, such as a division by zero), threw an exception
    /// that it did not catch, or was stopped by an error of the host.
    Trap(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match (error.downcast_ref::<Exit>(), error.kind()) {
            (Some(exit), _) => Self::exit(exit.status()),
            // `watchdog.rs` interrupts the guest at its deadline, and also on a signal. After a
            // signal, `commands/run` replaces this by `Cancelled`.
            _ if error.trap() == Some(Trap::Interrupted) => Self::Timeout,
            (_, ErrorKind::Trap | ErrorKind::Exception | ErrorKind::Host) => Self::Trap(error),
            (_, ErrorKind::Link) => Self::Input(format!("cannot link the module\n{error}")),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<LookupError> for Failure {
    fn from(LookupError(message): LookupError) -> Self {
        Self::Usage(message)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Input(error.to_string())
    }
}

impl Failure {
    /// Converts a guest's exit status. The host keeps only eight bits, so 256 would look like
    /// success. Any status above 255 therefore becomes 255.
    fn exit(status: u32) -> Self {
        Self::Exit(status.try_into().unwrap_or(u8::MAX))
    }

    /// Returns a failure whose message starts with the path of the file that caused it.
    pub(crate) fn of_file(path: &Path, error: impl Display) -> Self {
        Self::Input(format!("{}: {error}", path.display()))
    }

    pub(crate) fn of_stdout(error: io::Error) -> Self {
        Self::Input(format!("cannot write to stdout: {error}"))
    }

    /// Converts a guest's exit status to an outcome, which is `Ok` for status 0.
    pub(crate) fn of_status(status: u32) -> Result<(), Self> {
        if status == 0 { Ok(()) } else { Err(Self::exit(status)) }
    }

    /// Returns the exit status of the process.
    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::Exit(status) => *status,
            Self::Input(_) => 1,
            Self::Usage(_) => 2,
            // A shell uses this status for a command that it cannot find.
            Self::NotFound(_) => 127,
            // The `timeout` command uses the same status.
            Self::Timeout => 124,
            // A shell reports a death by a signal in this way.
            Self::Cancelled(signal) => 128 + *signal as u8,
            // A shell reports this status for a native program that has aborted.
            Self::Trap(_) => 134,
        }
    }

    /// Returns the word with which the file of `--audit` describes this end of a run.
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

    /// Returns the message for the user, without a backtrace. Some failures are silent.
    pub(crate) fn message(&self) -> Option<String> {
        Some(match self {
            Self::Exit(_) | Self::Cancelled(_) => return None,
            Self::Input(message) | Self::Usage(message) | Self::NotFound(message) => {
                shorten_long_lines(message)
            }
            Self::Timeout => "timeout: the run took too long".into(),
            Self::Trap(error) => {
                let kind = if error.exception().is_some() { "" } else { "trap: " };
                match error.thread().filter(|_| !is_deadlock(error)) {
                    Some(thread) => format!("{kind}{error} in thread {thread}"),
                    None => format!("{kind}{error}"),
                }
            }
        })
    }

    /// Prints the message on stderr, and the backtrace if the guest has trapped.
    pub(crate) fn report(&self) {
        if let Some(message) = self.message() {
            let backtraces =
                if let Self::Trap(error) = self { backtraces(error) } else { String::new() };
            eprint_line(format!("interp: {message}\n{backtraces}").trim_end());
        }
    }

    /// Prints the message, and returns the status for `main` to exit with. After a signal, this
    /// kills the process with that signal instead of returning.
    pub(crate) fn report_and_exit(self) -> ExitCode {
        self.report();
        if let Self::Cancelled(signal) = self {
            // A shell stops its script only if the command has really died of the signal.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
        ExitCode::from(self.status())
    }
}

fn is_deadlock(error: &Error) -> bool {
    error.trap() == Some(Trap::Deadlock)
}

/// Formats the backtrace of `error`. A deadlock has one for each thread, under that thread's name.
fn backtraces(error: &Error) -> String {
    let own = error.backtrace().cloned().unwrap_or_default();
    if !is_deadlock(error) {
        return own.to_string();
    }
    let others = error.waiting_threads().iter().map(|(thread, frames)| (*thread, frames));
    let all = error.thread().map(|thread| (thread, &own)).into_iter().chain(others);
    all.map(|(thread, frames)| format!("thread {thread}:\n{}\n", frames.to_string().trim_end()))
        .collect()
}

/// Combines the `outcome` of a run with the result of saving a file about it, such as its profile.
///
/// If saving failed, the command fails for that reason. A failure of the run itself is then
/// reported here, so that it is not lost.
pub(crate) fn combine_with_save(
    outcome: Result<(), Failure>,
    saved: Result<(), Failure>,
) -> Result<(), Failure> {
    if let (Err(failure), Err(_)) = (&outcome, &saved) {
        failure.report();
    }
    saved.and(outcome)
}
