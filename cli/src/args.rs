//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use interp::{Config, EngineKind, Proposal};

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
        #[command(flatten)]
        language: Language,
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
    #[arg(long = "engine", value_name = "ENGINE", default_value_t, value_parser = one_of(EngineKind::ALL, EngineKind::name))]
    kind: EngineKind,
    #[command(flatten)]
    language: Language,
}

impl EngineChoice {
    pub(crate) fn config(&self) -> Config {
        self.language.config().engine(self.kind).clone()
    }
}

#[derive(Args)]
pub(crate) struct Language {
    /// Refuse modules that need these proposals
    #[arg(long, value_name = "PROPOSAL,...", value_delimiter = ',', value_parser = one_of(Proposal::ALL, Proposal::name))]
    disable: Vec<Proposal>,
}

impl Language {
    pub(crate) fn config(&self) -> Config {
        let mut config = Config::new();
        for &proposal in &self.disable {
            config.proposal(proposal, false);
        }
        config
    }
}

fn one_of<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(move |given| {
        all.iter().copied().find(|&value| name(value) == given).ok_or("unknown value")
    })
}
