//! The `interp` command.

mod abi;
mod args;
mod audit;
mod check;
mod grants;
mod hints;
mod inputs;
mod inspect;
mod invoke;
mod load;
mod manifest;
mod outline;
mod outputs;
mod policy;
mod program;
mod read;
mod reference;
mod report;
mod run;
mod signals;
mod style;
mod tools;
mod units;
mod watchdog;

use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

use args::{Cli, Command};
use clap::Parser;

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
        Command::Validate { language, files } => check::validate(&language.config(), &files),
        Command::Wast { engine, files } => check::wast(&engine.config(), &files),
        Command::Completions { shell } => reference::completions(shell),
        Command::Man => reference::man(),
    };
    outcome.map_or_else(report::Failure::conclude, |()| ExitCode::SUCCESS)
}

/// Returns whether `bytes` are a valid manifest. It exists for the fuzzer in `cli/fuzz`, and is not
/// part of the supported API: it may change or disappear in any release.
#[doc(hidden)]
pub fn unsupported_fuzz_manifest(bytes: &[u8]) -> bool {
    let path = std::path::Path::new("");
    read::decode(path, bytes).is_ok_and(|text| manifest::parse(&text, path, |_, _| ()).is_ok())
}

/// Ends with clap's message, which may also be the help or the version.
fn refuse(mut error: clap::Error) -> ExitCode {
    let hints = hints::wasmtime::hints(&mut error, &Vec::from_iter(std::env::args_os().skip(1)));
    // As with `say`, nobody may be listening.
    let _ = error.print();
    hints.iter().for_each(|hint| report::say(format_args!("hint: {hint}")));
    ExitCode::from(error.exit_code() as u8)
}
