use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use interp::{Config, EngineKind, Proposal};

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
