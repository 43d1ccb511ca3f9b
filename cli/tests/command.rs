//! The command, as a user runs it.

use std::fs;
use std::process::{Command, Stdio};

const CAT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/demos/cat.wat");
const HELLO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/demos/hello.wat");

const MODULE: &str = r#"(module
    (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (memory (export "memory") 1)
    (data (i32.const 0) "\08\00\00\00\01\00\00\00x")
    (func (export "exit") (param i32) (call $exit (local.get 0)))
    (func (export "write") (param i32 i32 i32) (result i32)
        (call $write (i32.const 1) (local.get 0) (local.get 1) (local.get 2)))
    (func (export "add") (param i32 i32) (result i32) (i32.add (local.get 0) (local.get 1)))
    (tag $oops (param i32)) (func (export "throw") (throw $oops (i32.const 7)))
    (func (export "spin") (loop (br 0))))"#;

/// Runs in a folder `box`, beside which lies a file `secret`.
fn check(args: &[&str], status: i32, stdout: &str, in_stderr: &str) {
    let outer = tempfile::tempdir().unwrap();
    let dir = outer.path().join("box");
    fs::create_dir_all(dir.join("d")).unwrap();
    let unlinkable = r#"(import "a" "b" (func)) (import "a" "c" (func (param i64)))"#;
    for (name, text) in [
        ("../secret", "secret"),
        ("f", "top"),
        ("d/f", "inner"),
        ("m.wat", MODULE),
        ("u.wat", unlinkable),
    ] {
        fs::write(dir.join(name), text).unwrap();
    }
    let output = Command::new(env!("CARGO_BIN_EXE_interp"))
        .args(args)
        .current_dir(dir)
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(
        (output.status.code(), &*String::from_utf8_lossy(&output.stdout)),
        (Some(status), stdout),
        "{args:?}: {stderr}"
    );
    assert!(stderr.contains(in_stderr), "{args:?}: {stderr}");
}

#[test]
fn demos_reach_only_what_is_granted() {
    check(&["run", HELLO], 0, "Hello, world!\n", "");
    check(&["--dir", ".", CAT, "f", "d/f"], 0, "topinner", "");
    check(&["--dir=.", "--dir", "d::/data", CAT, "/data/f"], 0, "inner", "");
    check(&["--dir", ".", CAT, "../secret"], 1, "", "cannot read ../secret");
    check(&[CAT, "f"], 1, "", "cannot read f");
    check(&["--dir", ".", CAT, "--help"], 1, "", "cannot read --help");
}

#[test]
fn the_exit_status_says_what_happened() {
    check(&["--invoke", "add", "m.wat", "2", "-5"], 0, "-3\n", "");
    check(&["--invoke", "exit", "m.wat", "200"], 200, "", "");
    check(&["--invoke", "exit", "m.wat", "256"], 255, "", "");
    check(
        &["--fuel=99", "--stats", "--invoke=spin", "m.wat"],
        134,
        "",
        "fuel: 99\ninterp: trap: out of fuel",
    );
    check(&["--invoke", "add", "m.wat", "2"], 2, "", "with 1 arguments");
    check(&["--dir", "absent", HELLO], 1, "", "cannot open the folder absent");
    check(
        &["--invoke=throw", "m.wat"],
        134,
        "",
        "interp: uncaught exception: oops (tag 0) with payload (7)\n   0: throw (func",
    );
    check(
        &["--disable=gc,exception-handling", "m.wat"],
        1,
        "",
        "needs the exception-handling proposal",
    );
    check(&["--env", "=x", HELLO], 2, "", "names no variable");
    check(&["wast", "absent", "m.wat"], 1, "0 passed, 2 failed\n", "absent: ");
    check(&["u.wat"], 1, "", r#"unknown import "a" "c" (func (param i64))"#);
    check(&["validate", "m.wat", "f"], 1, "", "f: ");
    check(&["wast", "m.wat", "u.wat"], 1, "0 passed, 2 failed\n", "unknown import");
}

#[test]
fn a_bad_pointer_is_efault_and_writes_nothing() {
    check(&["--invoke", "write", "m.wat", "0", "1", "65532"], 0, "x0\n", "");
    check(&["--invoke", "write", "m.wat", "0", "1", "65533"], 0, "21\n", "");
    check(&["--invoke", "write", "m.wat", "0", "2147483647", "16"], 0, "21\n", "");
}

#[test]
fn a_trace_decodes_each_call() {
    let lines = "[WASI] fd_prestat_get(4) -> EBADF
[WASI] path_open(3, \"f\", O_RDONLY) -> fd=4
[WASI] fd_read(4, 57344 bytes) -> nread=3
[WASI] fd_write(1, 3 bytes) -> nwritten=3
";
    check(&["--trace", "--dir", ".", CAT, "f"], 0, "top", lines);
}

#[test]
fn the_other_demos_do_what_they_say() {
    let demo = |name| format!("{}/demos/{name}.wat", env!("CARGO_MANIFEST_DIR"));
    check(&[&demo("echo"), "one", "", "two"], 0, "one  two\n", "");
    check(&["--engine=reference", &demo("echo")], 0, "\n", "");
    check(&["--env", "A=1", "--env", "B==", "--env=A=2", &demo("env")], 0, "B==\nA=2\n", "");
    check(&[&demo("env")], 0, "", "");
    check(&["--dir", ".", "--dir", "d:/x", "--dir", "d", &demo("preopens")], 0, "/\n/x\nd\n", "");
    check(
        &["--trace", "--dir", ".", &demo("copy"), "d/f", "g"],
        0,
        "",
        "fd_write(5, 5 bytes) -> nwritten=5",
    );
    check(&["--dir", ".", &demo("copy"), "d/f", "f"], 1, "", "usage: copy");
    let refusals = ["..", "/", "way-out"].map(|path| format!("{path}: refused (ENOTCAPABLE)\n"));
    check(&["--dir", ".", &demo("escape")], 0, &refusals.concat(), "");
    for engine in ["--engine=fast", "--engine=reference"] {
        check(&[engine, "--invoke", "main()", &demo("greet")], 0, "\"Hello, Zoë\"\n", "");
        check(&[engine, &demo("hello-component")], 0, "Hello, world!\n", "");
    }
}

/// The exit status of a guest that passes on what `body` makes of its stdout.
fn status_with_stdout(stdout: impl Into<Stdio>, body: &str) -> Option<i32> {
    let module = tempfile::NamedTempFile::new().unwrap();
    let text = format!(
        r#"
        (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
        (import "wasi_snapshot_preview1" "fd_fdstat_get" (func $fdstat (param i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
        (memory (export "memory") 1) (data (i32.const 4) "\01")
        (start $main) (func $main {body} (call $exit))"#
    );
    fs::write(&module, text).unwrap();
    Command::new(env!("CARGO_BIN_EXE_interp"))
        .arg(module.path())
        .stdout(stdout)
        .status()
        .unwrap()
        .code()
}

#[test]
fn only_a_terminal_is_a_character_device_that_cannot_seek() {
    let isatty = "(drop (call $fdstat (i32.const 1) (i32.const 0)))
        (i32.and (i32.eq (i32.load8_u (i32.const 0)) (i32.const 2)) (i32.eqz (i32.and (i32.load (i32.const 8)) (i32.const 36))))";
    let device = |path| fs::File::options().write(true).open(path).unwrap();
    assert_eq!(status_with_stdout(device("/dev/ptmx"), isatty), Some(1));
    assert_eq!(status_with_stdout(device("/dev/null"), isatty), Some(0));
    assert_eq!(status_with_stdout(Stdio::piped(), isatty), Some(0));
    assert_eq!(status_with_stdout(tempfile::tempfile().unwrap(), isatty), Some(0));
}

#[test]
fn writing_to_a_closed_pipe_is_epipe() {
    let (_, writer) = std::io::pipe().unwrap();
    // A sibling test's child may hold the other end for a moment, so write until it fails.
    let write = "(local i32) (loop (br_if 0 (i32.eqz (local.tee 0
        (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))) (local.get 0)";
    assert_eq!(status_with_stdout(writer, write), Some(64));
}
