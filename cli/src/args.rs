//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use interp::EngineKind;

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
  interp --fuel 1000000 --stats untrusted.wasm")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Option<Command>,
    #[command(flatten)]
    pub(crate) run: Run,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run a module (the default)
    Run(Run),
    /// Check that modules are valid
    Validate {
        #[arg(required = true)]
        files: Vec<PathBuf>,
    },
    /// Run spec test scripts
    Wast {
        #[command(flatten)]
        engine: EngineChoice,
        #[arg(required = true)]
        files: Vec<PathBuf>,
    },
}

#[derive(Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub(crate) engine: EngineChoice,
    /// Preopen a directory; `.` is shown to the guest as `/`
    #[arg(long, value_name = "HOST[:GUEST]")]
    pub(crate) dir: Vec<OsString>,
    /// Set a variable, or pass the host's on
    #[arg(long, value_name = "KEY[=VALUE]")]
    pub(crate) env: Vec<OsString>,
    /// Call this export with ARGS, and print its results
    #[arg(long, value_name = "NAME")]
    pub(crate) invoke: Option<String>,
    /// Trap with "out of fuel" past N
    #[arg(long, value_name = "N")]
    pub(crate) fuel: Option<u64>,
    /// Report times, memory and fuel on stderr
    #[arg(long)]
    pub(crate) stats: bool,
    /// Show each WASI call on stderr
    #[arg(long)]
    pub(crate) trace: bool,
    /// Link missing function imports to a trap
    #[arg(long)]
    pub(crate) unknown_imports_trap: bool,
    /// A binary or text module; all that follows belongs to the guest
    #[arg(required = true, trailing_var_arg = true, value_names = ["MODULE", "ARGS"], num_args = 1..)]
    pub(crate) argv: Vec<OsString>,
}

#[derive(Args)]
pub(crate) struct EngineChoice {
    /// How to run modules
    #[arg(long = "engine", value_name = "ENGINE", default_value_t, value_parser = engine_kind())]
    pub(crate) kind: EngineKind,
}

fn engine_kind() -> impl TypedValueParser<Value = EngineKind> {
    PossibleValuesParser::new(EngineKind::ALL.iter().map(|kind| kind.name())).try_map(|name| {
        EngineKind::ALL.iter().copied().find(|kind| kind.name() == name).ok_or("unknown engine")
    })
}
