//! How `interp` ends, and what it says.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use interp::{Error, ErrorKind};
use interp_wasi::Exit;

pub(crate) enum Failure {
    /// With this status. There is nothing more to say.
    Exit(u8),
    Input(String),
    Usage(String),
    Trap(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match (error.downcast_ref::<Exit>(), error.kind()) {
            // The host keeps eight bits, and 256 must not look like success.
            (Some(exit), _) => Self::Exit(exit.status().try_into().unwrap_or(u8::MAX)),
            (_, ErrorKind::Trap | ErrorKind::Exception | ErrorKind::Host) => Self::Trap(error),
            (_, ErrorKind::Link) => Self::Input(format!(
                "cannot link the module\n{error}\nhint: --unknown-imports-trap links missing functions to a trap"
            )),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl Failure {
    pub(crate) fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Exit(status) => return status.into(),
            Self::Input(message) => (1, message),
            Self::Usage(message) => (2, message),
            Self::Trap(error) => {
                let prefix = if error.exception().is_some() { "" } else { "trap: " };
                (
                    134,
                    format!("{prefix}{error}\n{}", error.backtrace().cloned().unwrap_or_default()),
                )
            }
        };
        say(format_args!("interp: {}", message.trim_end()));
        ExitCode::from(status)
    }
}

/// Writes a line to stderr. Unlike `eprintln!` it does not panic when nobody listens.
pub(crate) fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub(crate) fn print(line: impl Display) -> Result<(), Failure> {
    writeln!(io::stdout(), "{line}")
        .map_err(|error| Failure::Input(format!("cannot write to stdout: {error}")))
}
