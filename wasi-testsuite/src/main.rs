//! The runner as a command.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use interp_wasi_testsuite::{Runner, find};

/// Runs the cases of a checkout of the official WASI suite, or of one folder.
#[derive(Parser)]
struct Options {
    /// The `interp` binary
    interp: PathBuf,
    /// The checkout or the folder
    folder: PathBuf,
    /// The engine to test
    #[arg(long, default_value = "fast", value_parser = ["fast", "reference"])]
    engine: String,
    /// How long each case may take
    #[arg(long, value_name = "SECONDS", default_value_t = Runner::DEFAULT_TIME_LIMIT.as_secs())]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    time_limit: u64,
    /// Keep stdin open and empty, as the tests of wasi-threads need
    #[arg(long)]
    open_stdin: bool,
}

fn main() -> ExitCode {
    let Options { interp, folder, engine, time_limit, open_stdin } = Options::parse();
    let time_limit = Duration::from_secs(time_limit);
    let runner = Runner::new(interp, engine).time_limit(time_limit).open_stdin(open_stdin);
    let cases = match find(&folder) {
        Ok(cases) => cases,
        Err(error) => {
            eprintln!("error: {}: {error}", folder.display());
            return ExitCode::FAILURE;
        }
    };
    // A report that cannot be written is a failure too.
    match report(&runner, &cases, &mut io::stdout()) {
        Ok(0) => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    }
}

/// Runs every case, and returns how many fail.
fn report(runner: &Runner, cases: &[PathBuf], out: &mut impl Write) -> io::Result<usize> {
    let mut failed = 0;
    for case in cases {
        if let Err(failure) = runner.run(case) {
            failed += 1;
            writeln!(out, "FAILED {}", case.display())?;
            for line in failure.to_string().lines() {
                writeln!(out, "    {line}")?;
            }
        }
    }
    writeln!(out, "{} passed, {failed} failed", cases.len() - failed)?;
    Ok(failed)
}
