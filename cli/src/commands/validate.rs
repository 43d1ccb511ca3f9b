use std::path::PathBuf;

use clap::Args;
use interp::Engine;

use crate::module::load::load;
use crate::policy::Language;
use crate::process::Failure;

#[derive(Args)]
pub(super) struct Options {
    #[command(flatten)]
    language: Language,
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

pub(super) fn run(options: &Options) -> Result<(), Failure> {
    let mut outcome = Ok(());
    for file in &options.files {
        if let Err(failure) = load(&Engine::new(&options.language.config()), file) {
            failure.report();
            outcome = Err(Failure::Exit(1));
        }
    }
    outcome
}
