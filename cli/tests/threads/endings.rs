//! How a guest with threads is linked and called, and how it ends.

use crate::{COUNT, Desk, EXIT, FAIL, HANG, MODES, SPIN};

#[test]
fn a_trap_names_its_thread_and_shows_that_threads_calls() {
    let desk = Desk::new();
    for mode in MODES {
        let output = desk.run(&format!("{mode} --invoke run jobs.wat {FAIL} 1"));
        let message = "interp: trap: integer divide by zero in thread 1\n";
        output.expect(134, &[message, "0: fail (", "1: wasi_thread_start ("]);
        assert!(!output.stderr.contains("join"), "{output:?}");
    }
}

#[test]
fn a_deadlock_shows_the_calls_of_each_thread() {
    let desk = Desk::new();
    for engine in ["fast", "reference"] {
        desk.run(&format!("--engine {engine} --deterministic --invoke run jobs.wat {HANG} 2"))
            .expect(
                134,
                &[
                    "trap: deadlock",
                    "thread 0:\n",
                    "join",
                    "run",
                    "thread 1:\n",
                    "hang",
                    "thread 2:\n",
                    "hang",
                ],
            );
    }
}

#[test]
fn an_exit_in_a_spawned_thread_is_the_guests() {
    let desk = Desk::new();
    for mode in MODES {
        let output = desk.run(&format!("{mode} --invoke run jobs.wat {EXIT} 1"));
        assert_eq!((output.status, &*output.stdout, &*output.stderr), (7, "", ""), "{mode}");
    }
}

#[test]
fn the_main_threads_return_ends_the_others() {
    let desk = Desk::new();
    for (mode, job) in MODES.into_iter().flat_map(|mode| [(mode, HANG), (mode, SPIN)]) {
        let output = desk.run(&format!("{mode} --invoke start jobs.wat {job} 2"));
        assert_eq!((output.status, &*output.stdout, &*output.stderr), (0, "2\n", ""), "{mode}");
    }
}

#[test]
fn a_spawned_thread_calls_a_preload_that_shares_its_memory() {
    let desk = Desk::new();
    desk.write(
        "lib.wat",
        r#"(import "env" "memory" (memory 1 1 shared))
        (func (export "send") (param i32)
          (i32.atomic.store (i32.const 0) (local.get 0))
          (drop (memory.atomic.notify (i32.const 0) (i32.const 1))))"#,
    );
    desk.write(
        "m.wat",
        r#"(import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
        (import "lib" "send" (func $send (param i32)))
        (import "env" "memory" (memory 1 1 shared))
        (func (export "wasi_thread_start") (param i32 i32) (call $send (local.get 1)))
        (func (export "echo") (param i32) (result i32)
          (drop (call $spawn (local.get 0)))
          (drop (memory.atomic.wait32 (i32.const 0) (i32.const 0) (i64.const -1)))
          (i32.atomic.load (i32.const 0)))"#,
    );
    let line = "--preload lib=lib.wat --invoke echo m.wat 42";
    for mode in MODES {
        desk.run(&format!("{mode} {line}")).expect(0, &["42\n"]);
    }
    desk.debug(line, "b lib:send; c; c").expect(0, &["42\n", "thread 1: lib:send (func 0)"]);
    desk.run(&format!("explain -o run.html {line}")).expect(0, &["42\n", "has all"]);
}

#[test]
fn threads_can_be_disabled() {
    let desk = Desk::new();
    desk.run(&format!("--disable threads --invoke run jobs.wat {COUNT} 1")).expect(1, &["threads"]);
    desk.run("validate --disable threads jobs.wat").expect(1, &["threads"]);
}
