//! `interp wast`: runs `.wast` scripts, the format of the WebAssembly specification's test suite.
//!
//! A script defines modules and makes assertions about them, such as
//! `(assert_return (invoke "add" (i32.const 1) (i32.const 2)) (i32.const 3))`. The crate
//! `interp_wast` runs each script, and this file reports the results.

use std::path::PathBuf;

use clap::Args;
use interp::Engine;

use crate::files::read::read_text;
use crate::policy::EngineOptions;
use crate::process::{Failure, eprint_line, print_line};
use crate::text::printable_message;

#[derive(Args)]
pub(super) struct Options {
    // `--engine` and `--disable`.
    #[command(flatten)]
    engine: EngineOptions,
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

/// Prints each failure and then the totals. A script that cannot be read counts as one failure.
pub(super) fn run(options: &Options) -> Result<(), Failure> {
    // An `Engine` holds only settings, so no state passes from one script to the next.
    let engine = Engine::new(&options.engine.config());
    let (mut passed, mut failed) = (0, 0);
    for file in &options.files {
        let report = match read_text(file) {
            Ok(script) => interp_wast::run(&engine, &script),
            Err(failure) => {
                failure.report();
                failed += 1;
                continue;
            }
        };
        report.failures.iter().for_each(|failure| {
            eprint_line(format_args!("{}:{}", file.display(), printable_message(failure)))
        });
        passed += report.passed;
        failed += report.failures.len();
    }
    print_line(format_args!("{passed} passed, {failed} failed"))?;
    if failed == 0 { Ok(()) } else { Err(Failure::Exit(1)) }
}
