//! The options that configure the runtime itself: `--engine` and `--disable`.
//!
//! interp has two *engines* that run the same modules: a fast one, and a plain reference engine. A
//! *proposal* is a named addition to WebAssembly, such as `simd` or `gc`. Disabling one also
//! disables those that build on it.
//!
//! Every subcommand that runs code takes both options. A tool that watches single steps, such as
//! the debugger, then overrides `--engine` with the reference engine. The subcommand `validate`
//! runs nothing, so it takes only [`ProposalOptions`].

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use interp::{Config, EngineKind, Proposal};

#[derive(Args)]
pub(crate) struct EngineOptions {
    /// How to run modules
    #[arg(
        long = "engine",
        value_name = "ENGINE",
        default_value_t,
        value_parser = enum_parser(EngineKind::ALL, EngineKind::name)
    )]
    kind: EngineKind,
    #[command(flatten)]
    proposals: ProposalOptions,
}

impl EngineOptions {
    /// Returns the runtime's default configuration, changed as these options ask.
    pub(crate) fn config(&self) -> Config {
        let mut config = self.proposals.config();
        config.engine(self.kind);
        config
    }
}

#[derive(Args)]
pub(crate) struct ProposalOptions {
    /// Refuse modules that need these proposals
    #[arg(
        long,
        value_name = "PROPOSAL,...",
        value_delimiter = ',',
        value_parser = enum_parser(Proposal::ALL, Proposal::name)
    )]
    disable: Vec<Proposal>,
}

impl ProposalOptions {
    /// Returns the runtime's default configuration, without the disabled proposals.
    pub(crate) fn config(&self) -> Config {
        let mut config = Config::new();
        for &proposal in &self.disable {
            config.proposal(proposal, false);
        }
        config
    }
}

/// Returns a parser that accepts the `name` of each value in `all`. The runtime does not depend on
/// clap, so its enums cannot derive `ValueEnum`.
fn enum_parser<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    // The first parser refuses every other word, with a list of the names, so `find` succeeds.
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(move |given| {
        all.iter().copied().find(|&value| name(value) == given).ok_or("unknown value")
    })
}
