//! Runs lines of Bash that use the command. The tests of components share this file.

use std::fs;
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// A folder in which `$interp` is the command, and `$run` a run on one engine.
pub(crate) struct Shell {
    pub(crate) folder: TempDir,
    pub(crate) engine: &'static str,
}

impl Shell {
    /// Makes a shell in an empty folder. The engine is the default one.
    pub(crate) fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), engine: "fast" }
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.folder.path().join(name), contents).unwrap();
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let line = line.replace("$run", &format!("$interp --engine {}", self.engine));
        let line = line.replace("$interp", r#""$0""#);
        let mut bash = Command::new("bash");
        bash.args(["-c", &line, env!("CARGO_BIN_EXE_interp")]);
        bash.current_dir(&self.folder).stdin(Stdio::null());
        bash
    }

    /// Checks the status and stdout of `line`, and returns its stderr.
    #[track_caller]
    pub(crate) fn stderr(&self, line: &str, status: i32, stdout: &str) -> String {
        let output = self.command(line).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        let printed = str::from_utf8(&output.stdout).unwrap();
        assert_eq!((output.status.code(), printed), (Some(status), stdout), "{line}\n{stderr}");
        stderr
    }

    /// `line` succeeds, and says nothing on stderr.
    #[track_caller]
    pub(crate) fn prints(&self, line: &str, stdout: &str) {
        assert_eq!(self.stderr(line, 0, stdout), "", "{line}");
    }

    /// `line` prints nothing, and has `words` on stderr.
    #[track_caller]
    pub(crate) fn says(&self, line: &str, status: i32, words: &str) {
        let stderr = self.stderr(line, status, "");
        assert!(stderr.contains(words), "{line}\n{stderr}");
    }
}
