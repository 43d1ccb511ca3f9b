use std::fmt::Display;
use std::io::{self, Write};

use super::Failure;

/// Writes a line to stderr. Unlike `eprintln!` it does not panic when nobody listens.
pub(crate) fn eprint_line(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub(crate) fn print_line(line: impl Display) -> Result<(), Failure> {
    writeln!(io::stdout(), "{line}").map_err(Failure::of_stdout)
}
