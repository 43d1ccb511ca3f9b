//! `interp validate`: checks that modules and components are valid, without running them.
//!
//! A module must pass two checks. It is *well formed* if it can be decoded at all, from the binary
//! or the text format. It is *valid* if it also obeys WebAssembly's rules: for example, every index
//! names something that exists, and every instruction gets operands of the right types.
//!
//! The runtime makes both checks whenever it loads a module. So this command only calls
//! [`load_any`] on each file, and drops the result.

use std::path::PathBuf;

use clap::Args;
use interp::Engine;

use crate::files::load::load_any;
use crate::policy::ProposalOptions;
use crate::process::Failure;

#[derive(Args)]
pub(super) struct Options {
    // `--disable`, which refuses modules that use the named additions to WebAssembly.
    #[command(flatten)]
    proposals: ProposalOptions,
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

/// Reports each file that is not valid, and fails with status 1 if there was any.
pub(super) fn run(options: &Options) -> Result<(), Failure> {
    // An `Engine` is only a fixed set of settings. Here they say which additions are allowed.
    let engine = Engine::new(&options.proposals.config());
    let mut outcome = Ok(());
    for file in &options.files {
        if let Err(failure) = load_any(&engine, file) {
            failure.report();
            // `Exit` prints nothing, so the failure is not reported twice.
            outcome = Err(Failure::Exit(1));
        }
    }
    outcome
}
