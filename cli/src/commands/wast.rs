//! `interp validate` and `interp wast`.

use std::path::PathBuf;

use interp::{Config, Engine};

use crate::files::read::read_text;
use crate::module::load::load;
use crate::process::{Failure, print, say};
use crate::text::escaped;

pub(crate) fn validate(config: &Config, files: &[PathBuf]) -> Result<(), Failure> {
    let mut outcome = Ok(());
    for file in files {
        if let Err(failure) = load(&Engine::new(config), file) {
            failure.report();
            outcome = Err(Failure::Exit(1));
        }
    }
    outcome
}

pub(crate) fn wast(config: &Config, files: &[PathBuf]) -> Result<(), Failure> {
    let (mut passed, mut failed) = (0, 0);
    for file in files {
        let report = match read_text(file) {
            Ok(script) => interp_wast::run(&Engine::new(config), &script),
            Err(failure) => {
                failure.report();
                failed += 1;
                continue;
            }
        };
        report
            .failures
            .iter()
            .for_each(|failure| say(format_args!("{}:{}", file.display(), escaped(failure))));
        passed += report.passed;
        failed += report.failures.len();
    }
    print(format_args!("{passed} passed, {failed} failed"))?;
    if failed == 0 { Ok(()) } else { Err(Failure::Exit(1)) }
}
