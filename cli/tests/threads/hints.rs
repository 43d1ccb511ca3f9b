//! What the command tells a user about threads, in `inspect` and after a mistake.

use serde_json::{Value, json};

use crate::{Desk, FAIL};

#[test]
fn inspect_counts_spawning_and_a_shared_memory_as_the_commands_own() {
    let desk = Desk::new();
    let text = desk.run("inspect lost-update.wat");
    text.expect(0, &["threads  --max-threads  wasi.thread-spawn, env.memory\n"]);
    assert!(!text.stdout.contains("embedder"));

    desk.write(
        "m.wat",
        r#"(import "a" "shared" (memory 1 1 shared)) (import "a" "own" (memory 1))"#,
    );
    let summary: Value = serde_json::from_str(&desk.run("inspect --json m.wat").stdout).unwrap();
    assert_eq!(
        summary["grants"],
        json!([
            {"grant": "threads", "option": "--max-threads", "imports": ["a.shared"]},
            {"grant": "an embedder", "option": "--unknown-imports-trap", "imports": ["a.own"]},
        ])
    );
}

#[test]
fn a_failed_guest_is_told_that_no_thread_can_start() {
    const HINT: &str = "hint: no thread can start";
    let desk = Desk::new();
    for entry in ["", r#"(func (export "wasi_thread_start") (param i32))"#] {
        let module = r#"(import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
            (func (export "try") (result i32) (call $spawn (i32.const 0)))
            (func (export "abort") unreachable)"#;
        desk.write("m.wat", &[module, entry].concat());
        desk.run("--invoke abort m.wat").expect(134, &["unreachable", HINT, "wasi_thread_start"]);
        assert_eq!(desk.run("--invoke try m.wat").stderr, "");
    }
    assert!(!desk.run(&format!("--invoke run jobs.wat {FAIL} 1")).stderr.contains("hint"));
}

#[test]
fn wasmtimes_options_for_threads_are_translated() {
    let desk = Desk::new();
    for (option, advice) in [
        ("-S threads", "`--max-threads N` limits them"),
        ("--wasi threads=y", "`--max-threads N` limits them"),
        ("--wasi-modules experimental-wasi-threads", "`--max-threads N` limits them"),
        ("-S threads=n", "is `--max-threads 1` here"),
        ("-W threads=y", "every supported proposal is on"),
        ("-W shared-memory=y", "every supported proposal is on"),
        ("-W threads=n", "is `--disable threads` here"),
    ] {
        desk.run(&format!("run {option} lost-update.wat")).expect(2, &["Wasmtime's", advice]);
    }
}

#[test]
fn another_abi_refuses_a_module_that_needs_threads() {
    let desk = Desk::new();
    for abi in ["agentos", "codepod-shell", "codepod-python", "axeberg"] {
        desk.run(&format!("--abi {abi} lost-update.wat"))
            .expect(1, &["needs threads", "run it without --abi"]);
    }
}
