//! The command with guests that have threads.
//!
//! No test relies on the order that one seed gives. A test that needs some order looks for a seed
//! that gives it, or holds for each of several seeds.

mod budgets;
mod debugger;
mod endings;
mod hints;
mod tools;

use std::fs;
use std::ops::Range;
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// The jobs of `jobs.wat`, by their places in its table.
const NOTHING: u32 = 0;
const FAIL: u32 = 1;
const HANG: u32 = 2;
const SPIN: u32 = 3;
const EXIT: u32 = 4;
const PRINT: u32 = 5;
const GROW: u32 = 6;
const SLEEP: u32 = 7;
const FILL: u32 = 8;
const COUNT: u32 = 9;

const SEEDS: Range<u32> = 0..8;

/// Each engine with threads that run at the same time, and with threads that take turns.
const MODES: [&str; 4] = [
    "--engine fast",
    "--engine reference",
    "--engine fast --deterministic",
    "--engine reference --deterministic",
];

/// A folder with the guests `jobs.wat` and `lost-update.wat`.
struct Desk(TempDir);

#[derive(Debug, PartialEq)]
struct Output {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("jobs.wat", include_str!("jobs.wat"));
        desk.write("lost-update.wat", include_str!("../../demos/lost-update.wat"));
        desk
    }

    fn write(&self, name: &str, contents: &str) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn run(&self, line: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_interp"));
        command.args(line.split_whitespace()).current_dir(&self.0).stdin(Stdio::null());
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Output { status: output.status.code().unwrap(), stdout, stderr }
    }

    /// Runs the debugger with the commands of `script`, which semicolons separate.
    fn debug(&self, line: &str, script: &str) -> Output {
        self.write("script", &script.replace("; ", "\n"));
        self.run(&format!("debug --script script {line}"))
    }

    /// Returns the arguments with which `lost-update.wat` prints `counter`.
    fn race_with(&self, counter: &str) -> String {
        let mut lines = (0..200).map(|seed| format!("--deterministic={seed} lost-update.wat"));
        lines.find(|line| self.run(line).stdout.trim() == counter).expect("some seed gives it")
    }
}

impl Output {
    /// Checks the exit status, and that stdout and then stderr have the `parts` in this order.
    #[track_caller]
    fn expect(&self, status: i32, parts: &[&str]) {
        let all = [&*self.stdout, &self.stderr].concat();
        assert_eq!(self.status, status, "{all}");
        parts.iter().fold(&*all, |rest, part| {
            rest.split_once(part).unwrap_or_else(|| panic!("no {part:?} in\n{all}")).1
        });
    }

    /// Returns the number in the line of `--stats` that starts with `name`.
    #[track_caller]
    fn stat(&self, name: &str) -> u64 {
        let line = self.stderr.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        line.unwrap_or_else(|| panic!("no {name} in {self:?}")).parse().unwrap()
    }
}
