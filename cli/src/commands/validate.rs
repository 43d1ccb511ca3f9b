//! `interp validate`: checks that modules are well formed and well typed, without running them.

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

/// Reports each file that is not a valid module, and fails with status 1 if there was any.
pub(super) fn run(options: &Options) -> Result<(), Failure> {
    let engine = Engine::new(&options.proposals.config());
    let mut outcome = Ok(());
    for file in &options.files {
        if let Err(failure) = load(&engine, file) {
            failure.report();
            outcome = Err(Failure::Exit(1));
        }
    }
    outcome
}
