//! The runner as a command.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

/// Runs the cases of a checkout of the official WASI suite, or of one folder.
#[derive(Parser)]
struct Options {
    /// The `interp` binary
    interp: PathBuf,
    /// The checkout or the folder
    folder: PathBuf,
    /// The engine to test
    #[arg(long, default_value = "fast")]
    engine: String,
}

fn main() -> ExitCode {
    let Options { interp, folder, engine } = Options::parse();
    let cases = match interp_wasi_testsuite::find(&folder) {
        Ok(cases) => cases,
        Err(error) => {
            eprintln!("{}: {error}", folder.display());
            return ExitCode::FAILURE;
        }
    };
    let mut failed = 0;
    for case in &cases {
        if let Err(error) = interp_wasi_testsuite::run(&interp, &engine, case) {
            eprintln!("{}: {error}", case.display());
            failed += 1;
        }
    }
    println!("{} passed, {failed} failed", cases.len() - failed);
    u8::from(failed > 0).into()
}
