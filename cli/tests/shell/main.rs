//! The command as people type it at a shell: with redirections, pipes and mistakes.

mod grants;
mod hints;
mod manifests;
mod outputs;
mod signals;
mod starting;

use std::fs;
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// Defines `$hi`, which prints a line, for the fields that follow it in a module.
const HI: &str = r#"
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (memory (export "memory") 1) (data (i32.const 0) "\10\00\00\00\03\00\00\00") (data (i32.const 16) "hi\n")
    (func $hi (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))"#;

const LIB: &str =
    r#"(func (export "triple") (param i32) (result i32) (i32.mul (local.get 0) (i32.const 3)))"#;

/// A folder with a few modules, in which `$interp` is the command and `$run` a run on one engine.
struct Shell {
    folder: TempDir,
    engine: &'static str,
}

fn on_each_engine(test: impl Fn(&Shell)) {
    for engine in ["fast", "reference"] {
        let shell = Shell { folder: tempfile::tempdir().unwrap(), engine };
        shell.write("hi.wat", format!(r#"{HI} (export "_start" (func $hi))"#));
        shell.write("lib.wat", LIB);
        shell.write("cat.wat", include_str!("../../demos/cat.wat"));
        shell.write("env.wat", include_str!("../../demos/env.wat"));
        test(&shell);
    }
}

impl Shell {
    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.folder.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder.path().join(name)).unwrap()
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let line = line.replace("$run", &format!("$interp --engine {}", self.engine));
        let line = line.replace("$interp", r#""$0""#);
        let mut bash = Command::new("bash");
        bash.args(["-c", &line, env!("CARGO_BIN_EXE_interp")]);
        bash.current_dir(&self.folder).stdin(Stdio::null());
        bash
    }

    /// Checks the status and stdout of `line`, and returns its stderr.
    #[track_caller]
    fn stderr(&self, line: &str, status: i32, stdout: &str) -> String {
        let output = self.command(line).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        let printed = str::from_utf8(&output.stdout).unwrap();
        assert_eq!((output.status.code(), printed), (Some(status), stdout), "{line}\n{stderr}");
        stderr
    }

    /// `line` succeeds, and says nothing on stderr.
    #[track_caller]
    fn prints(&self, line: &str, stdout: &str) {
        assert_eq!(self.stderr(line, 0, stdout), "", "{line}");
    }

    /// `line` prints nothing, and has `words` on stderr.
    #[track_caller]
    fn says(&self, line: &str, status: i32, words: &str) {
        let stderr = self.stderr(line, status, "");
        assert!(stderr.contains(words), "{line}\n{stderr}");
    }
}
