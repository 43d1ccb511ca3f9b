//! The command as people type it at a shell: with redirections, pipes and mistakes.

mod bash;
mod grants;
mod hints;
mod manifests;
mod outputs;
mod signals;
mod starting;

use std::fs;

use self::bash::Shell;

/// Defines `$hi`, which prints a line, for the fields that follow it in a module.
const HI: &str = r#"
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (memory (export "memory") 1) (data (i32.const 0) "\10\00\00\00\03\00\00\00") (data (i32.const 16) "hi\n")
    (func $hi (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))"#;

const LIB: &str =
    r#"(func (export "triple") (param i32) (result i32) (i32.mul (local.get 0) (i32.const 3)))"#;

/// Runs `test` in a folder with a few modules.
fn on_each_engine(test: impl Fn(&Shell)) {
    for engine in ["fast", "reference"] {
        let shell = Shell { engine, ..Shell::new() };
        shell.write("hi.wat", format!(r#"{HI} (export "_start" (func $hi))"#));
        shell.write("lib.wat", LIB);
        shell.write("cat.wat", include_str!("../../demos/cat.wat"));
        shell.write("env.wat", include_str!("../../demos/env.wat"));
        test(&shell);
    }
}

impl Shell {
    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder.path().join(name)).unwrap()
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }
}
