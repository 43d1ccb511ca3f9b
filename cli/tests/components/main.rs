//! The command on components. Each test writes its guests as text, and runs them from a shell.

mod grants;
mod inspect;
mod invoke;
mod run;
mod serve;
mod tools;
mod wave;

use std::fs;
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// Returns a component that exports `wasi:cli/run`. `definitions` must make a core instance
/// `$host`, from which the core module with these `fields` imports. Its function `$run` returns 1
/// for `err`.
fn program(definitions: &str, fields: &str) -> String {
    format!(
        r#"(component
        (core module $Memory (memory (export "memory") 1)
            (func (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 1024)))
        (core instance $memory (instantiate $Memory))
        (alias core export $memory "memory" (core memory $m))
        (alias core export $memory "realloc" (core func $realloc))
        {definitions}
        (core module $Main (import "env" "memory" (memory 1)) {fields} (export "run" (func $run)))
        (core instance $main
            (instantiate $Main (with "host" (instance $host)) (with "env" (instance $memory))))
        (func $run (result (result)) (canon lift (core func $main "run")))
        (instance $run (export "run" (func $run)))
        (export "wasi:cli/run@0.2.3" (instance $run)))"#
    )
}

/// Returns a component with these `types`, whose function `echo` returns the list of `element`s
/// that it is given.
fn echo(types: &str, element: &str) -> String {
    format!(
        r#"(component {types}
        (core module $m
            (memory (export "memory") 16)
            (global $free (mut i32) (i32.const 8))
            (func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
                (global.get $free)
                (i32.and (i32.add (local.get $size) (i32.const 7)) (i32.const -8))
                (global.set $free (i32.add (global.get $free))))
            (func (export "echo") (param $start i32) (param $length i32) (result i32)
                (i32.store (i32.const 0) (local.get $start))
                (i32.store (i32.const 4) (local.get $length))
                (i32.const 0)))
        (core instance $i (instantiate $m))
        (type $list (list {element}))
        (func (export "echo") (param "items" $list) (result $list)
            (canon lift (core func $i "echo")
                (memory (core memory $i "memory")) (realloc (core func $i "realloc")))))"#
    )
}

/// A folder in which `$interp` is the command, and `$run` a run on one engine.
struct Shell {
    folder: TempDir,
    engine: &'static str,
}

fn on_each_engine(test: impl Fn(&Shell)) {
    for engine in ["fast", "reference"] {
        test(&Shell { engine, ..Shell::new() });
    }
}

impl Shell {
    /// Makes a shell for a test that does not depend on the engine.
    fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), engine: "fast" }
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.folder.path().join(name), contents).unwrap();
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
