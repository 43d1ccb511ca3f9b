//! The command-line options of `run`, which `debug` and `explain` take too.
//!
//! [`RunOptions::policy`] collects the options that decide what the *guest*, the WebAssembly
//! program, is and may do into a `Policy`. A manifest (`--manifest FILE.toml`) is the other source
//! of a policy. It replaces the options that grant or limit something, which is why those conflict
//! with it. `--trace-steps` and `--profile` each become a [`Tool`], code that watches the guest.
//! The remaining options, such as `--stats`, are read directly by `mod.rs`.
//!
//! The doc comment of each field is its line in `--help`. The options for budgets and for the
//! engine are defined in the `policy` layer, and included here with `flatten`.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, Subcommand, ValueEnum};
use interp_wasi::WasiCtxBuilder;

use crate::commands::Command;
use crate::files::read::read_manifest;
use crate::policy::{
    Abi, Ambient, Budgets, EngineOptions, Mount, MountKind, Policy, Preload, split_once,
};
use crate::process::{Failure, eprint_line};
use crate::tools::{Profile, Tool, TraceSteps};

#[derive(Args)]
pub(crate) struct RunOptions {
    // `explain.rs` finds this argument by the field's name.
    /// A module or a component, binary or text, or `-` for stdin; all that follows is the guest's
    #[arg(
        required_unless_present = "manifest",
        trailing_var_arg = true,
        value_names = ["MODULE", "ARGS"],
        num_args = 1..
    )]
    pub(super) argv: Vec<OsString>,
    #[command(flatten)]
    pub(crate) engine: EngineOptions,
    /// Call this export with ARGS, and print its results; the guest's own arguments follow `--`.
    /// For a component, NAME is a whole call in WAVE, such as 'greet("you", 2)'
    #[arg(long, value_name = "NAME")]
    invoke: Option<String>,
    /// Instantiate this core module first, and let the later ones import its exports from NAME
    #[arg(
        long,
        value_name = "NAME=MODULE",
        conflicts_with = "manifest",
        value_parser = OsStringValueParser::new().try_map(|text| Preload::parse(&text))
    )]
    preload: Vec<Preload>,
    /// The guest's argument 0 [default: MODULE as it is written]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    argv0: Option<OsString>,
    /// Take the module, grants and budgets from a TOML file; ARGS follow its own
    #[arg(long, value_name = "FILE.toml")]
    pub(super) manifest: Option<PathBuf>,
    /// Write the grants, each refusal and the end of the run as JSON lines
    #[arg(long, value_name = "FILE")]
    pub(super) audit: Option<PathBuf>,
    /// Report times, memory and fuel on stderr
    #[arg(long)]
    pub(super) stats: bool,
    /// Show each WASI call on stderr
    #[arg(long)]
    trace: bool,
    /// The same, with the memory that it read, the rights that it needed and its system calls
    #[arg(long)]
    trace_details: bool,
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
    mounts: MountOptions,
    /// Set a variable, or pass the host's on
    #[arg(long, value_name = "KEY[=VALUE]", conflicts_with = "manifest")]
    env: Vec<OsString>,
    /// For a module: a listening TCP socket, at the descriptor after the directories
    #[arg(long, value_name = "ADDR:PORT", conflicts_with = "manifest")]
    listen: Vec<String>,
    /// The imports of another system, beside or in place of WASI's
    #[arg(long, value_name = "NAME", conflicts_with_all = ["manifest", "unknown_imports_trap"])]
    abi: Option<Abi>,
    /// For a component or with --abi: an address to connect or send to; PORT may be *
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "manifest")]
    allow_net: Vec<String>,
    /// For a component or with --abi agentos: an address to bind; PORT may be *
    #[arg(long, value_name = "ADDR:PORT", conflicts_with = "manifest")]
    allow_bind: Vec<String>,
    /// Withdraw what is granted by default
    #[arg(long, value_name = "WHAT,...", value_delimiter = ',', conflicts_with = "manifest")]
    deny: Vec<Ambient>,
    /// Make the same input give the same output and burn the same fuel; SEED orders the turns of
    /// threads (without it, debug, explain, --trace-steps and --profile use seed 0 and real clocks)
    #[arg(
        long,
        value_name = "SEED",
        num_args = 0..=1,
        require_equals = true,
        default_missing_value = "0"
    )]
    deterministic: Option<u64>,
    #[command(flatten)]
    budgets: Budgets,
}

impl RunOptions {
    /// Builds the policy from the manifest if there is one, and otherwise from the options.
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
                    .filter_map(|entry| parse_variable(entry).transpose())
                    .collect::<Result<_, _>>()?,
                // The standard streams, the clock and random numbers, unless they are denied.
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
        // The rest applies to both sources. With a manifest, `argv` does not start with the module.
        let args = if self.manifest.is_some() { &self.argv } else { &self.argv[1..] };
        policy.argv.extend_from_slice(args);
        policy.argv0 = self.argv0.clone().or(policy.argv0);
        policy.invoke = self.invoke.clone().or(policy.invoke);
        policy.deterministic = self.deterministic.or(policy.deterministic);
        policy.finish_arguments();
        policy.check().map_err(|message| Failure::Usage(message.into()))?;
        Ok(policy)
    }

    /// Shows each call of the guest on stderr, after `prefix`, if the options ask for that.
    pub(crate) fn add_trace(&self, builder: &mut WasiCtxBuilder, prefix: String) {
        if self.trace_details {
            builder.on_call(move |call| {
                let details =
                    call.details.iter().map(|it| format!("\n         {}: {}", it.kind, it.text));
                eprint_line(format!("{prefix}{call}{}", details.collect::<String>()));
            });
        } else if self.trace {
            builder.on_call(move |call| eprint_line(format!("{prefix}{call}")));
        }
    }

    /// Returns the tools of the run: `first`, which is the subcommand's own, and then those that
    /// the options ask for.
    pub(super) fn tools(
        &self,
        first: Option<Box<dyn Tool>>,
        policy: &Policy,
    ) -> Result<Vec<Box<dyn Tool>>, Failure> {
        // A run has only one `Observer`, the hook around each instruction, and each of these tools
        // needs it.
        if first.is_some() && self.trace_steps {
            return Err(Failure::Usage("--trace-steps cannot go with debug or explain".into()));
        }
        let mut tools = Vec::from_iter(first);
        if self.trace_steps {
            tools.push(Box::new(TraceSteps));
        }
        if let Some(path) = &self.profile {
            tools.push(Box::new(Profile::new(path.clone())));
        }
        if policy.abi.is_some() && !tools.is_empty() {
            let message = "debug, explain, --trace-steps and --profile follow one module, \
                           so they cannot go with an ABI";
            return Err(Failure::Usage(message.into()));
        }
        Ok(tools)
    }

    /// Returns the module's path. In `interp --stats run app.wasm`, clap takes `run` for the
    /// module, so a missing file with the name of a subcommand gets its own message.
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

/// Parses a value of `--env`. `KEY=VALUE` sets a variable, and `KEY` alone passes on the host's.
/// Returns `None` if the host has no such variable.
fn parse_variable(entry: &OsStr) -> Result<Option<(OsString, OsString)>, Failure> {
    match split_once(entry, "=") {
        Some((key, value)) if !key.is_empty() => Ok(Some((key.into(), value.into()))),
        None if !entry.is_empty() => Ok(std::env::var_os(entry).map(|value| (entry.into(), value))),
        _ => Err(Failure::Usage(format!("--env {entry:?} names no variable"))),
    }
}

/// The mounts of `--dir`, `--ro-file` and the other such options, in the order of the command line.
///
/// That order decides the numbers of the guest's file descriptors. A derived parser would keep one
/// list for each option and lose the order between them, so this one is written by hand.
struct MountOptions(Vec<Mount>);

impl Args for MountOptions {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(MountKind::ALL.map(|kind| {
            let option = kind.option();
            let parser = OsStringValueParser::new().try_map(move |text| kind.parse(&text));
            Arg::new(option.name)
                .long(option.name)
                .value_name(option.value_form)
                .help(option.help)
                .value_parser(parser)
                .action(ArgAction::Append)
                .conflicts_with("manifest")
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for MountOptions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        // Each use of one option, as its position on the command line and its mount.
        let given =
            |name| Some(matches.indices_of(name)?.zip(matches.get_many::<Mount>(name)?.cloned()));
        let by_position: BTreeMap<_, _> =
            MountKind::ALL.iter().filter_map(|kind| given(kind.option().name)).flatten().collect();
        Ok(Self(by_position.into_values().collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
