//! Parses the command line, and dispatches to a subcommand. This is the top layer.
//!
//! Each subcommand has one file or folder here, with its options and a function `run`. That returns
//! a [`Failure`] for every ending but a plain success, and [`main`] makes it the exit status.
//!
//! - `run/` runs a module. It is the default, so `interp app.wasm` means `interp run app.wasm`.
//! - `debug/` and `explain.rs` call `run` with a *tool*, code that watches the module as it runs: a
//!   debugger, or a recorder.
//! - `serve/` answers HTTP requests, each with a run of a component.
//! - `inspect/` shows what is in a module.
//! - `validate.rs` checks modules, and `wast.rs` runs test scripts.
//! - `completions.rs` and `man.rs` generate shell completions and the man page.
//!
//! clap derives the parser from the types of the options, and takes the text of `--help` from their
//! doc comments. A doc comment on a struct of options would replace its subcommand's description,
//! so those structs have plain `//` comments.

mod completions;
mod debug;
mod explain;
mod inspect;
mod man;
mod run;
mod serve;
mod validate;
mod wast;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::process::{Failure, eprint_line, signals};

/// Runs WebAssembly and WASI programs.
#[derive(Parser)]
#[command(
    name = "interp",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    disable_help_subcommand = true
)]
#[command(after_help = "Examples:
  interp --dir . cat.wat README.md
  interp --invoke add math.wasm 2 3
  interp --invoke 'add(2, 3)' component.wasm
  interp --ro-dir data:/data --tmp-dir /tmp --max-memory 64MiB --timeout 2s untrusted.wasm")]
#[command(override_usage = "interp [OPTIONS] MODULE [ARGS]...
       interp [OPTIONS] --manifest FILE.toml [ARGS]...
       interp COMMAND ...")]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    // The options of `run`, for a command line that names no subcommand.
    #[command(flatten)]
    run: run::RunOptions,
}

// With `defer`, clap builds a subcommand's options only if that subcommand is used.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Run a module or a component (the default)
    Run(Box<run::RunOptions>),
    /// Answer HTTP requests with a component
    Serve(serve::Options),
    /// Show what is in a module or a component
    Inspect(inspect::Options),
    /// Run a module or a component at a prompt, with breakpoints
    Debug(debug::Options),
    /// Record a run as a page that plays it
    Explain(explain::Options),
    /// Check that modules and components are valid
    Validate(validate::Options),
    /// Run spec test scripts
    Wast(wast::Options),
    /// Print the completions for a shell
    Completions(completions::Options),
    /// Print the man page
    Man,
}

/// Runs the subcommand that the process's arguments name, and returns the exit status.
pub(crate) fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return report_parse_error(error),
    };
    signals::survive_file_size_limit();
    let outcome = match cli.command.unwrap_or(Command::Run(Box::new(cli.run))) {
        Command::Run(options) => run::run(&options, None),
        Command::Serve(options) => serve::run(options),
        Command::Inspect(options) => inspect::run(&options),
        Command::Debug(options) => debug::run(options),
        Command::Explain(options) => explain::run(options),
        Command::Validate(options) => validate::run(&options),
        Command::Wast(options) => wast::run(&options),
        Command::Completions(options) => completions::run(&options),
        Command::Man => man::run(),
    };
    outcome.map_or_else(Failure::report_and_exit, |()| ExitCode::SUCCESS)
}

/// Prints clap's message, and returns its exit status. clap also reports `--help` and `--version`
/// as errors, with status 0.
fn report_parse_error(mut error: clap::Error) -> ExitCode {
    // If the unknown option is one of Wasmtime, another runtime, we say what to write instead.
    let args: Vec<_> = std::env::args_os().skip(1).collect();
    let hints = run::wasmtime_hints::hints(&mut error, &args);
    // If the message cannot be written, there is nowhere left to report that.
    let _ = error.print();
    hints.iter().for_each(|hint| eprint_line(format_args!("hint: {hint}")));
    ExitCode::from(error.exit_code() as u8)
}

/// Returns clap's description of the command line, including the subcommands' deferred options.
fn whole_command_line() -> clap::Command {
    let mut command = Cli::command();
    command.build();
    command
}
