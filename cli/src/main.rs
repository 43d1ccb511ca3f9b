//! The `interp` command.

mod abi;
mod args;
mod audit;
mod check;
mod grants;
mod inspect;
mod invoke;
mod load;
mod manifest;
mod outline;
mod policy;
mod report;
mod run;
mod style;
mod tools;
mod units;
mod watchdog;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::Parser;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match cli.command.unwrap_or(Command::Run(Box::new(cli.run))) {
        Command::Run(options) => run::run(&options, None),
        Command::Debug { tool, run } => run::run(&run, Some(Box::new(tool))),
        Command::Explain { tool, run } => run::run(&run.0, Some(Box::new(tool))),
        Command::Inspect(options) => inspect::inspect(&options),
        Command::Validate { language, files } => check::validate(&language.config(), &files),
        Command::Wast { engine, files } => check::wast(&engine.config(), &files),
    };
    outcome.map_or_else(report::Failure::report, |()| ExitCode::SUCCESS)
}
