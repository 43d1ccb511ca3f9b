//! The command, above all that it fails when it should.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::binary::INTERP;

/// A module that runs `body`. `$print` writes "hi" to a descriptor.
fn module(body: &str) -> String {
    format!(
        r#"(module
        (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "path_unlink_file" (func $unlink (param i32 i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
        (memory (export "memory") 1)
        (data (i32.const 0) "\08\00\00\00\02\00\00\00hi")
        (func $print (param i32) (drop (call $write (local.get 0) (i32.const 0) (i32.const 1) (i32.const 16))))
        (func (export "_start") {body}))"#
    )
}

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn one_case(body: &str, json: &str) -> TempDir {
    folder_with(&[("case.wat", &module(body)), ("case.json", json)])
}

/// The exit code, and all that is printed.
fn command(interp: &Path, folder: &TempDir, flags: &[&str]) -> (Option<i32>, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_interp-wasi-testsuite"))
        .args([interp, folder.path()])
        .args(flags)
        .output()
        .unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn assert_passes(folder: &TempDir, count: usize) {
    assert_eq!(command(&INTERP, folder, &[]), (Some(0), format!("{count} passed, 0 failed\n")));
}

#[track_caller]
fn assert_fails(folder: &TempDir, flags: &[&str], reason: &str) {
    let (code, report) = command(&INTERP, folder, flags);
    assert!(code == Some(1) && report.contains(reason), "{code:?}: {report}");
}

#[test]
fn met_expectations_pass() {
    let body = "(call $print (i32.const 1)) (call $exit (i32.const 7))";
    assert_passes(&one_case(body, r#"{"exit_code": 7, "stdout": "hi", "stderr": ""}"#), 1);
}

#[test]
fn a_wrong_exit_code_fails_and_shows_stderr() {
    let case = one_case("(call $print (i32.const 2)) (call $exit (i32.const 7))", "{}");
    assert_fails(&case, &[], "case.wat\n    exit code: expected 0, got 7\n    stderr | hi\n");
}

#[test]
fn wrong_output_fails() {
    let case = one_case("(call $print (i32.const 1))", r#"{"stdout": "h"}"#);
    assert_fails(&case, &[], r#"stdout: expected "h", got "hi""#);
    let case = one_case("(call $print (i32.const 1))", r#"{"stderr": "hi"}"#);
    assert_fails(&case, &[], r#"stderr: expected "hi", got """#);
}

#[test]
fn a_hang_fails() {
    let case = one_case("(loop (br 0))", "{}");
    assert_fails(&case, &["--time-limit=1"], "killed: still running after 1s");
}

#[test]
fn a_flood_of_output_fails() {
    let body =
        "(i32.store (i32.const 4) (i32.const 60000)) (loop (call $print (i32.const 1)) (br 0))";
    assert_fails(&one_case(body, "{}"), &[], "killed: more than 16 MiB of output");
}

#[test]
fn a_bad_json_file_fails() {
    assert_fails(&one_case("", r#"{"exitcode": 0}"#), &[], "case.json: unknown field `exitcode`");
    assert_fails(&one_case("", "{"), &[], "case.json: EOF");
    assert_fails(&one_case("", r#"{"root": "absent"}"#), &[], "cannot copy the root");
}

/// The case polls stdin and a timer that has expired, and exits with the number of events.
#[test]
fn stdin_is_at_its_end_unless_it_is_kept_open() {
    let case = r#"(module
        (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll (param i32 i32 i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
        (memory (export "memory") 1)
        (data (i32.const 8) "\01")
        (func (export "_start")
            (drop (call $poll (i32.const 0) (i32.const 96) (i32.const 2) (i32.const 160)))
            (call $exit (i32.load (i32.const 160)))))"#;
    let folder = folder_with(&[("case.wat", case)]);
    assert_fails(&folder, &[], "expected 0, got 2");
    assert_fails(&folder, &["--open-stdin"], "expected 0, got 1");
}

#[test]
fn a_folder_without_cases_fails() {
    assert_fails(&folder_with(&[("notes.txt", "")]), &[], "no cases found");
}

#[test]
fn a_missing_binary_is_named() {
    let (code, report) = command("absent/interp".as_ref(), &one_case("", "{}"), &[]);
    assert!(code == Some(1) && report.contains("cannot start absent/interp"), "{report}");
}

#[test]
fn the_cases_after_a_failure_still_run() {
    let folder = folder_with(&[("a.wat", &module("unreachable")), ("b.wat", &module(""))]);
    assert_fails(&folder, &[], "\n1 passed, 1 failed\n");
}

#[test]
fn a_checkout_gives_its_preview1_cases() {
    let checkout = folder_with(&[
        ("tests/c/testsuite/wasm32-wasip1/a.wat", &module("")),
        ("tests/rust/testsuite/wasm32-wasip1/a.wat", &module("")),
        ("tests/rust/testsuite/wasm32-wasip3/a.wat", &module("unreachable")),
    ]);
    assert_passes(&checkout, 2);
}

#[test]
fn each_case_gets_its_own_copy_of_the_root() {
    let unlink = module("(call $exit (call $unlink (i32.const 3) (i32.const 8) (i32.const 2)))");
    let json = r#"{"root": "root"}"#;
    let folder = folder_with(&[
        ("a.wat", &unlink),
        ("a.json", json),
        ("b.wat", &unlink),
        ("b.json", json),
        ("root/hi", ""),
    ]);
    symlink(".", folder.path().join("root/cycle")).unwrap();
    assert_passes(&folder, 2);
    assert!(folder.path().join("root/hi").exists());
}

/// Both engines behave alike, so a stand-in that prints its arguments shows which was asked for.
#[test]
fn the_engine_is_passed_on() {
    let case = one_case("", r#"{"stdout": ""}"#);
    let (_, report) = command("echo".as_ref(), &case, &["--engine=reference"]);
    assert!(report.contains("got \"--engine reference "), "{report}");
}
