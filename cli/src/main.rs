//! The `interp` command.

mod abi;
mod args;
mod audit;
mod check;
mod grants;
mod invoke;
mod load;
mod manifest;
mod policy;
mod report;
mod run;
mod units;
mod watchdog;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::Parser;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match cli.command.unwrap_or(Command::Run(Box::new(cli.run))) {
        Command::Run(options) => run::run(&options),
        Command::Validate { language, files } => check::validate(&language.config(), &files),
        Command::Wast { engine, files } => check::wast(&engine.config(), &files),
    };
    outcome.map_or_else(report::Failure::report, |()| ExitCode::SUCCESS)
}
