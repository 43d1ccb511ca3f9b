//! The command-line options of `serve`: its own, and those of `run` that make sense for a request.
//!
//! The doc comment of each field is its line in `--help`. The defaults there are only text, and
//! must match those of the library's `Server`.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, FromArgMatches};
use interp_wasi::preview2::http::Server;

use crate::commands::run::RunOptions;
use crate::policy::{Policy, units};
use crate::process::Failure;

const CALLS_HANDLER: &str = "it calls the component's `wasi:http/incoming-handler`";
const HAS_NO_MODULES: &str = "it runs a component, and not core modules";
const HAS_MANY_RUNS: &str = "each request is a run of its own";

/// The options of `run` that `serve` refuses, by the names of their fields, each with the reason.
const REFUSED: [(&str, &str); 9] = [
    ("invoke", CALLS_HANDLER),
    ("listen", "it listens where --addr says"),
    ("preload", HAS_NO_MODULES),
    ("abi", HAS_NO_MODULES),
    ("max_processes", HAS_NO_MODULES),
    ("max_threads", HAS_NO_MODULES),
    ("profile", HAS_MANY_RUNS),
    ("trace_steps", HAS_MANY_RUNS),
    ("stats", "--audit records what each request has used"),
];

#[derive(Args)]
#[group(skip)]
pub(crate) struct Options {
    #[command(flatten)]
    pub(super) listener: ListenerOptions,
    #[command(flatten)]
    pub(super) run: RequestOptions,
}

#[derive(Args)]
#[group(skip)]
pub(super) struct ListenerOptions {
    /// Where to listen; with port 0, the system chooses a free port
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    pub(super) addr: String,
    /// Connections at once; further clients wait [default: 512]
    #[arg(long, value_name = "N")]
    max_connections: Option<NonZeroUsize>,
    /// Requests that run at once; further ones wait [default: 128]
    #[arg(long, value_name = "N")]
    max_requests: Option<NonZeroUsize>,
    /// For the head of a request [default: 64KiB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    max_header_size: Option<u64>,
    /// How long to wait for an idle or slow client [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    idle_timeout: Option<Duration>,
}

impl ListenerOptions {
    /// Gives `server` the limits that the user has set.
    pub(super) fn limit(&self, server: &mut Server) {
        if let Some(count) = self.max_connections {
            server.max_connections(count);
        }
        if let Some(count) = self.max_requests {
            server.max_requests(count);
        }
        if let Some(bytes) = self.max_header_size {
            server.max_header_size(bytes.try_into().unwrap_or(usize::MAX));
        }
        if let Some(timeout) = self.idle_timeout {
            server.idle_timeout(timeout);
        }
    }
}

impl Options {
    /// Builds the policy of each request. Fails if an option or the manifest asks for something
    /// that a server cannot do.
    pub(super) fn policy(&self) -> Result<Policy, Failure> {
        let refuse =
            |name: &str, why| Failure::Usage(format!("{name} cannot go with serve: {why}"));
        if let Some((field, why)) = self.run.refused {
            return Err(refuse(&format!("--{}", field.replace('_', "-")), why));
        }
        match self.run.options.policy()? {
            Policy { invoke: Some(_), .. } => Err(refuse("the manifest's invoke", CALLS_HANDLER)),
            Policy { abi: Some(_), .. } => Err(refuse("the manifest's abi", HAS_NO_MODULES)),
            policy => Ok(policy),
        }
    }
}

/// The options of `run`, without the refused ones in the help. They may also follow the component,
/// so that a misplaced `--addr` does not become an argument of the guest.
pub(super) struct RequestOptions {
    pub(super) options: Box<RunOptions>,
    /// The first entry of [`REFUSED`] that the user has given.
    refused: Option<(&'static str, &'static str)>,
}

impl Args for RequestOptions {
    fn augment_args(command: clap::Command) -> clap::Command {
        let help = "A component, and its arguments; put `--` before one that starts with `-`";
        let timeout = "End a request after this long, such as 500ms or 2s";
        let command = RunOptions::augment_args(command)
            .mut_arg("argv", |argv| {
                argv.trailing_var_arg(false).value_names(["COMPONENT", "ARGS"]).help(help)
            })
            .mut_arg("timeout", |option| option.help(timeout));
        REFUSED
            .iter()
            .fold(command, |command, (field, _)| command.mut_arg(field, |it| it.hide(true)))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for RequestOptions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let is_given = |field| matches.value_source(field) == Some(ValueSource::CommandLine);
        let refused = REFUSED.into_iter().find(|(field, _)| is_given(field));
        Ok(Self { options: RunOptions::from_arg_matches(matches)?.into(), refused })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
