//! `interp completions`: prints a shell's completion script, generated from the options that clap
//! knows.

use clap::Args;
use clap_complete::Shell;

use super::whole_command_line;
use crate::process::{Failure, print_line};

#[derive(Args)]
pub(super) struct Options {
    shell: Shell,
}

pub(super) fn run(options: &Options) -> Result<(), Failure> {
    // The generator panics if it cannot write, so it writes to a buffer first.
    let mut script = Vec::new();
    clap_complete::generate(options.shell, &mut whole_command_line(), "interp", &mut script);
    print_line(String::from_utf8_lossy(&script).trim_end())
}
