//! Writes lines to stdout and stderr. `println!` and `eprintln!` are not used, because they panic
//! when the stream is closed or full, as it is after `interp ... | head`.

use std::fmt::Display;
use std::io::{self, Write};

use super::{Failure, stderr_queue};

/// Writes a line to stderr. An error is ignored, since there is nowhere left to report it.
pub(crate) fn eprint_line(line: impl Display) {
    match stderr_queue::get() {
        Some(queue) => queue.push(&line.to_string()),
        None => drop(writeln!(io::stderr(), "{line}")),
    }
}

/// Writes a line to stdout. An error fails the command, since some of its output is lost.
pub(crate) fn print_line(line: impl Display) -> Result<(), Failure> {
    writeln!(io::stdout(), "{line}").map_err(Failure::of_stdout)
}
