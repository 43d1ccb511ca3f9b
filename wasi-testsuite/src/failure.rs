//! Why a case fails.

use std::io;

/// Why a case fails. It displays as a report of one or more lines.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The case could not be run.
    #[error("cannot {action}: {error}")]
    Setup {
        /// What the runner was trying to do.
        action: String,
        /// What stopped it.
        error: io::Error,
    },
    /// The case ran, but not as it should.
    #[error("{}{}", problems.join("\n"), indented_stderr(stderr))]
    Run {
        /// A line for each expectation that was not met.
        problems: Vec<String>,
        /// What it wrote to stderr, where a failed assertion or a trap explains itself.
        stderr: Vec<u8>,
    },
}

impl Failure {
    pub(crate) fn cannot(action: impl Into<String>) -> impl FnOnce(io::Error) -> Self {
        |error| Self::Setup { action: action.into(), error }
    }
}

/// The start of an output, short enough for a report.
pub(crate) fn excerpt(output: &[u8]) -> String {
    const SHOWN: usize = 2000;
    match output.split_at_checked(SHOWN) {
        Some((start, rest)) if !rest.is_empty() => {
            format!("{}... ({} more bytes)", String::from_utf8_lossy(start), rest.len())
        }
        _ => String::from_utf8_lossy(output).into_owned(),
    }
}

fn indented_stderr(stderr: &[u8]) -> String {
    excerpt(stderr).lines().map(|line| format!("\nstderr | {line}")).collect()
}
