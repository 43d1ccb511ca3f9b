use std::path::PathBuf;

use clap::Args;
use interp::Engine;

use crate::module::load::load;
use crate::policy::ProposalOptions;
use crate::process::Failure;

#[derive(Args)]
pub(super) struct Options {
    #[command(flatten)]
    proposals: ProposalOptions,
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

pub(super) fn run(options: &Options) -> Result<(), Failure> {
    let mut outcome = Ok(());
    for file in &options.files {
        if let Err(failure) = load(&Engine::new(&options.proposals.config()), file) {
            failure.report();
            outcome = Err(Failure::Exit(1));
        }
    }
    outcome
}
