//! The command line.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;
use interp::{Config, EngineKind, Proposal};

use crate::commands::debug::Debug;
use crate::commands::explain::Explain;
use crate::commands::inspect::Inspect;
use crate::files::read::read_manifest;
use crate::policy::{Abi, Ambient, Budgets, Mount, MountKind, Policy, Preload, split};
use crate::process::Failure;
use crate::tools::{Profile, Tool, TraceSteps};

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
  interp --ro-dir data:/data --tmp-dir /tmp --max-memory 64MiB --timeout 2s untrusted.wasm")]
#[command(override_usage = "interp [OPTIONS] MODULE [ARGS]...
       interp [OPTIONS] --manifest FILE.toml [ARGS]...
       interp COMMAND ...")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Option<Command>,
    #[command(flatten)]
    pub(crate) run: Run,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Run a module (the default)
    Run(Box<Run>),
    /// Show what is in a module
    Inspect(Inspect),
    /// Run a module at a prompt, with breakpoints
    Debug {
        #[command(flatten)]
        tool: Debug,
        #[command(flatten)]
        run: Box<Run>,
    },
    /// Record a run as a page that plays it
    Explain {
        #[command(flatten)]
        tool: Explain,
        #[command(flatten)]
        run: Anywhere,
    },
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
    /// Print the completions for a shell
    Completions { shell: Shell },
    /// Print the man page
    Man,
}

#[derive(Args)]
pub(crate) struct Run {
    /// A binary or text module, or `-` for stdin; all that follows belongs to the guest
    #[arg(required_unless_present = "manifest", trailing_var_arg = true, value_names = ["MODULE", "ARGS"], num_args = 1..)]
    pub(crate) argv: Vec<OsString>,
    #[command(flatten)]
    pub(crate) engine: EngineChoice,
    /// Call this export with ARGS, and print its results; the guest's own arguments follow `--`
    #[arg(long, value_name = "NAME")]
    invoke: Option<String>,
    /// Instantiate this module first, and let the later ones import its exports from NAME
    #[arg(long, value_name = "NAME=MODULE", conflicts_with = "manifest", value_parser = OsStringValueParser::new().try_map(|text| Preload::parse(&text)))]
    preload: Vec<Preload>,
    /// The guest's argument 0 [default: MODULE as it is written]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    argv0: Option<OsString>,
    /// Take the module, grants and budgets from a TOML file; ARGS follow its own
    #[arg(long, value_name = "FILE.toml")]
    pub(crate) manifest: Option<PathBuf>,
    /// Write the grants, each refusal and the end of the run as JSON lines
    #[arg(long, value_name = "FILE")]
    pub(crate) audit: Option<PathBuf>,
    /// Report times, memory and fuel on stderr
    #[arg(long)]
    pub(crate) stats: bool,
    /// Show each WASI call on stderr
    #[arg(long)]
    pub(crate) trace: bool,
    /// The same, with the memory that it read, the rights that it needed and its system calls
    #[arg(long)]
    pub(crate) trace_details: bool,
    /// Show each instruction on stderr, with the operands after it
    #[arg(long)]
    trace_steps: bool,
    /// Write fuel by call stack: a flame graph for FILE.svg, and else folded stacks
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Link missing function imports to a trap
    #[arg(long)]
    pub(crate) unknown_imports_trap: bool,
    #[command(flatten, next_help_heading = "Grants")]
    mounts: Mounts,
    /// Set a variable, or pass the host's on
    #[arg(long, value_name = "KEY[=VALUE]", conflicts_with = "manifest")]
    env: Vec<OsString>,
    /// A listening TCP socket, at the descriptor after the directories
    #[arg(long, value_name = "ADDR:PORT", conflicts_with = "manifest")]
    listen: Vec<String>,
    /// The imports of another system, beside or in place of WASI's
    #[arg(long, value_name = "NAME", conflicts_with_all = ["manifest", "unknown_imports_trap"])]
    abi: Option<Abi>,
    /// With --abi: an address to connect to, or to send datagrams to
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "manifest")]
    allow_net: Vec<String>,
    /// With --abi agentos: an address to bind
    #[arg(long, value_name = "ADDR:PORT", conflicts_with = "manifest")]
    allow_bind: Vec<String>,
    /// Withdraw what is granted by default
    #[arg(long, value_name = "WHAT,...", value_delimiter = ',', conflicts_with = "manifest")]
    deny: Vec<Ambient>,
    /// Make the same input give the same output and burn the same fuel
    #[arg(long, value_name = "SEED", num_args = 0..=1, require_equals = true, default_missing_value = "0")]
    deterministic: Option<u64>,
    #[command(flatten)]
    budgets: Budgets,
}

impl Run {
    pub(crate) fn policy(&self) -> Result<Policy, Failure> {
        let mut policy = match &self.manifest {
            Some(path) => read_manifest(path)?,
            None => Policy {
                module: self.module()?,
                module_as_written: self.argv[0].clone(),
                preloads: self.preload.clone(),
                env: self
                    .env
                    .iter()
                    .filter_map(|entry| variable(entry).transpose())
                    .collect::<Result<_, _>>()?,
                allow: Ambient::value_variants()
                    .iter()
                    .copied()
                    .filter(|it| !self.deny.contains(it))
                    .collect(),
                mounts: self.mounts.0.clone(),
                listen: self.listen.clone(),
                abi: self.abi,
                allow_net: self.allow_net.clone(),
                allow_bind: self.allow_bind.clone(),
                budgets: self.budgets.clone(),
                ..Policy::default()
            },
        };
        let args = if self.manifest.is_some() { &self.argv } else { &self.argv[1..] };
        policy.argv.extend_from_slice(args);
        policy.argv0 = self.argv0.clone().or(policy.argv0);
        policy.invoke = self.invoke.clone().or(policy.invoke);
        policy.deterministic = self.deterministic.or(policy.deterministic);
        policy.settle_arguments();
        policy.check().map_err(|message| Failure::Usage(message.into()))?;
        Ok(policy)
    }

    /// The tools that the options ask for, after that of the command.
    pub(crate) fn tools(
        &self,
        first: Option<Box<dyn Tool>>,
        policy: &Policy,
    ) -> Result<Vec<Box<dyn Tool>>, Failure> {
        if first.is_some() && self.trace_steps {
            return Err(Failure::Usage("--trace-steps cannot go with debug or explain".into()));
        }
        let mut tools = Vec::from_iter(first);
        tools.extend(self.trace_steps.then(|| Box::new(TraceSteps) as _));
        tools.extend(self.profile.clone().map(|path| Box::new(Profile::new(path)) as _));
        if policy.abi.is_some() && !tools.is_empty() {
            let message = "debug, explain, --trace-steps and --profile follow one module, so they cannot go with an ABI";
            return Err(Failure::Usage(message.into()));
        }
        Ok(tools)
    }

    fn module(&self) -> Result<PathBuf, Failure> {
        let path = PathBuf::from(&self.argv[0]);
        match path.to_str().filter(|name| Command::has_subcommand(name) && !path.exists()) {
            Some(name) => Err(Failure::Usage(format!(
                "options go after the command: interp {name} [OPTIONS] ..."
            ))),
            None => Ok(path),
        }
    }
}

/// A run whose options may follow the module too, as in `explain MODULE -o run.html`.
pub(crate) struct Anywhere(pub(crate) Box<Run>);

impl Args for Anywhere {
    fn augment_args(command: clap::Command) -> clap::Command {
        let help =
            "A binary or text module, and its arguments; put `--` before one that starts with `-`";
        Run::augment_args(command).mut_arg("argv", |argv| argv.trailing_var_arg(false).help(help))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Anywhere {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Run::from_arg_matches(matches).map(|run| Self(run.into()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.update_from_arg_matches(matches)
    }
}

/// `None` for one that is to be passed on, and that the host does not have.
fn variable(entry: &OsStr) -> Result<Option<(OsString, OsString)>, Failure> {
    match split(entry, "=") {
        Some((key, value)) if !key.is_empty() => Ok(Some((key.into(), value.into()))),
        None if !entry.is_empty() => Ok(std::env::var_os(entry).map(|value| (entry.into(), value))),
        _ => Err(Failure::Usage(format!("--env {entry:?} names no variable"))),
    }
}

/// An option for each kind of mount. Written by hand, because their order across options counts.
struct Mounts(Vec<Mount>);

impl Args for Mounts {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(MountKind::ALL.map(|kind| {
            let ((name, value, help), parser) =
                (kind.option(), OsStringValueParser::new().try_map(move |text| kind.parse(&text)));
            Arg::new(name)
                .long(name)
                .value_name(value)
                .help(help)
                .value_parser(parser)
                .action(ArgAction::Append)
                .conflicts_with("manifest")
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Mounts {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given =
            |name| Some(matches.indices_of(name)?.zip(matches.get_many::<Mount>(name)?.cloned()));
        let by_position: BTreeMap<_, _> =
            MountKind::ALL.iter().filter_map(|kind| given(kind.option().0)).flatten().collect();
        Ok(Self(by_position.into_values().collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|mounts| *self = mounts)
    }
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
