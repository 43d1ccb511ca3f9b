//! The `interp` command.

mod commands;
mod files;
mod guest;
mod module;
mod policy;
mod process;
mod text;
mod tools;

use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

use clap::Parser;

use crate::commands::run::options::{Cli, Command};
use crate::commands::{inspect, man, run, wast};

static IGNORED: AtomicBool = AtomicBool::new(false);

/// Runs the command with the arguments of this process, and returns its exit status.
pub fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return refuse(error),
    };
    // Under `ulimit -f`, a write that goes too far must give `EFBIG`, and not end the process. The
    // handler has no effect, so it also suits a parent that wants this signal ignored.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, &IGNORED);
    let outcome = match cli.command.unwrap_or(Command::Run(Box::new(cli.run))) {
        Command::Run(options) => run::run(&options, None),
        Command::Debug { tool, run } => run::run(&run, Some(Box::new(tool))),
        Command::Explain { tool, run } => run::run(&run.0, Some(Box::new(tool))),
        Command::Inspect(options) => inspect::inspect(&options),
        Command::Validate { language, files } => wast::validate(&language.config(), &files),
        Command::Wast { engine, files } => wast::wast(&engine.config(), &files),
        Command::Completions { shell } => man::completions(shell),
        Command::Man => man::man(),
    };
    outcome.map_or_else(process::Failure::conclude, |()| ExitCode::SUCCESS)
}

/// Returns whether `bytes` are a valid manifest. It exists for the fuzzer in `cli/fuzz`, and is not
/// part of the supported API: it may change or disappear in any release.
#[doc(hidden)]
pub fn unsupported_fuzz_manifest(bytes: &[u8]) -> bool {
    let path = std::path::Path::new("");
    files::read::decode(path, bytes)
        .is_ok_and(|text| policy::manifest::parse(&text, path, |_, _| ()).is_ok())
}

/// Ends with clap's message, which may also be the help or the version.
fn refuse(mut error: clap::Error) -> ExitCode {
    let hints =
        run::wasmtime_hints::hints(&mut error, &Vec::from_iter(std::env::args_os().skip(1)));
    // As with `say`, nobody may be listening.
    let _ = error.print();
    hints.iter().for_each(|hint| process::say(format_args!("hint: {hint}")));
    ExitCode::from(error.exit_code() as u8)
}
