//! Starts one case and judges how it ends.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use tempfile::{NamedTempFile, TempDir};

use crate::failure::{Failure, excerpt};
use crate::root;
use crate::spec::Spec;

/// A case that prints in an endless loop could fill the disk before its time is up.
const MAX_OUTPUT_MIB: u64 = 16;

/// Runs cases on one engine of one binary.
#[derive(Clone, Debug)]
pub struct Runner {
    interp: PathBuf,
    engine: String,
    time_limit: Duration,
    in_memory: bool,
    is_stdin_open: bool,
}

/// Runs one case with the default time limit.
pub fn run(interp: &Path, engine: &str, case: &Path) -> Result<(), Failure> {
    Runner::new(interp, engine).run(case)
}

impl Runner {
    /// Enough for a debug build on a busy machine.
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(60);

    /// `engine` is passed on as the value of `--engine`.
    pub fn new(interp: impl Into<PathBuf>, engine: impl Into<String>) -> Self {
        Self {
            interp: interp.into(),
            engine: engine.into(),
            time_limit: Self::DEFAULT_TIME_LIMIT,
            in_memory: false,
            is_stdin_open: false,
        }
    }

    /// Sets how long each case may take before it is killed.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// Gives a case an empty directory in memory as its root, whatever its own holds.
    pub fn in_memory(self) -> Self {
        Self { in_memory: true, ..self }
    }

    /// Sets whether stdin stays open, so that a read blocks instead of finding the end. The tests of
    /// wasi-threads need that, and the format has no key for it.
    pub fn open_stdin(self, is_stdin_open: bool) -> Self {
        Self { is_stdin_open, ..self }
    }

    /// Runs the module at `case`, with an empty stdin and on a temporary copy of its root.
    pub fn run(&self, case: &Path) -> Result<(), Failure> {
        let spec = Spec::of(case)?;
        let scratch = Scratch::new().map_err(Failure::cannot("create temporary files"))?;
        if let Some(root) = &spec.root {
            let original = case.with_file_name(root);
            root::copy(&original, scratch.root.path())
                .map_err(Failure::cannot(format!("copy the root {}", original.display())))?;
        }
        let mut child = self
            .start(case, &spec, &scratch)
            .map_err(Failure::cannot(format!("start {}", self.interp.display())))?;
        let ending = self.wait(&mut child, &scratch).map_err(Failure::cannot("wait for it"))?;
        let read = |file| fs::read(file).map_err(Failure::cannot("read its output"));
        let (stdout, stderr) = (read(&scratch.stdout)?, read(&scratch.stderr)?);
        let problems = match ending {
            Ending::Exited(status) => differences(&spec, status, &stdout, &stderr),
            Ending::Killed(reason) => vec![reason],
        };
        if problems.is_empty() { Ok(()) } else { Err(Failure::Run { problems, stderr }) }
    }

    fn start(&self, case: &Path, spec: &Spec, scratch: &Scratch) -> io::Result<Child> {
        let mut command = Command::new(&self.interp);
        command.args(["--engine", &self.engine]);
        command.args(spec.env.iter().map(|(key, value)| format!("--env={key}={value}")));
        if spec.root.is_some() && self.in_memory {
            command.arg("--tmp-dir=/");
        } else if spec.root.is_some() {
            let parts = ["--dir=".as_ref(), scratch.root.path().as_os_str(), "::/".as_ref()];
            command.arg(OsString::from_iter(parts));
        }
        // The `Child` holds the pipe's other end, and nothing is ever written to it.
        let stdin = if self.is_stdin_open { Stdio::piped() } else { Stdio::null() };
        command.arg(case).args(&spec.args).stdin(stdin);
        command.stdout(scratch.stdout.reopen()?).stderr(scratch.stderr.reopen()?).spawn()
    }

    /// Polls, because the standard library cannot wait for a child with a deadline.
    fn wait(&self, child: &mut Child, scratch: &Scratch) -> io::Result<Ending> {
        let start = Instant::now();
        let reason = loop {
            if let Some(status) = child.try_wait()? {
                return Ok(Ending::Exited(status));
            }
            if start.elapsed() > self.time_limit {
                break format!("killed: still running after {:?}", self.time_limit);
            }
            if scratch.output_len()? > MAX_OUTPUT_MIB << 20 {
                break format!("killed: more than {MAX_OUTPUT_MIB} MiB of output");
            }
            thread::sleep(Duration::from_millis(2));
        };
        child.kill()?;
        child.wait()?;
        Ok(Ending::Killed(reason))
    }
}

enum Ending {
    Exited(ExitStatus),
    Killed(String),
}

/// What a run writes to. Output goes to files, since a full pipe would block the case.
struct Scratch {
    root: TempDir,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Scratch {
    fn new() -> io::Result<Self> {
        let (stdout, stderr) = (NamedTempFile::new()?, NamedTempFile::new()?);
        Ok(Self { root: TempDir::new()?, stdout, stderr })
    }

    fn output_len(&self) -> io::Result<u64> {
        Ok(self.stdout.as_file().metadata()?.len() + self.stderr.as_file().metadata()?.len())
    }
}

fn differences(spec: &Spec, status: ExitStatus, stdout: &[u8], stderr: &[u8]) -> Vec<String> {
    let mut lines = Vec::new();
    if status.code() != Some(spec.exit_code) {
        let actual = status.code().map_or_else(|| status.to_string(), |code| code.to_string());
        lines.push(format!("exit code: expected {}, got {actual}", spec.exit_code));
    }
    for (name, expected, actual) in
        [("stdout", &spec.stdout, stdout), ("stderr", &spec.stderr, stderr)]
    {
        if let Some(expected) = expected
            && expected.as_bytes() != actual
        {
            let (expected, actual) = (excerpt(expected.as_bytes()), excerpt(actual));
            lines.push(format!("{name}: expected {expected:?}, got {actual:?}"));
        }
    }
    lines
}
