//! `interp validate` and `interp wast`.

use std::fs;
use std::path::PathBuf;

use interp::{Config, Engine, EngineKind};

use crate::report::{Failure, print, say};
use crate::run::load;

pub(crate) fn validate(files: &[PathBuf]) -> Result<(), Failure> {
    let mut outcome = Ok(());
    for file in files {
        if let Err(failure) = load(&Engine::default(), file) {
            failure.report();
            outcome = Err(Failure::Exit(1));
        }
    }
    outcome
}

pub(crate) fn wast(kind: EngineKind, files: &[PathBuf]) -> Result<(), Failure> {
    let (mut passed, mut failed) = (0, 0);
    for file in files {
        let script = fs::read_to_string(file)
            .map_err(|error| Failure::Input(format!("{}: {error}", file.display())))?;
        let report = interp_wast::run(&Engine::new(Config::new().engine(kind)), &script);
        report
            .failures
            .iter()
            .for_each(|failure| say(format_args!("{}:{failure}", file.display())));
        passed += report.passed;
        failed += report.failures.len();
    }
    print(format_args!("{passed} passed, {failed} failed"))?;
    if failed == 0 { Ok(()) } else { Err(Failure::Exit(1)) }
}
