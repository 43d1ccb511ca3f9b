//! Threads that take turns: races that repeat, virtual time, deadlocks, input and nested calls.

use std::collections::BTreeSet;
use std::io;

use interp::Trap;
use interp_wasi::Capture;

use crate::guest::*;

/// Runs `fields` with each seed on both engines, which must agree. Returns the distinct logs.
fn logs_of_seeds(seeds: u64, fields: &str) -> BTreeSet<Vec<i32>> {
    let logs = Vec::from_iter(Setup::seeded(seeds).map(|setup| setup.guest().run(fields)));
    logs.chunks(2).for_each(|engines| assert_eq!(engines[0], engines[1]));
    logs.into_iter().collect()
}

#[test]
fn some_seed_loses_an_update_within_one_run_and_none_loses_an_atomic_one() {
    let counts = |increment| {
        let fields = format!(
            "(func $thread (param i32) {increment})
            (func $main
                (call $spawn_all (i32.const 2))
                (call $join (i32.const 2))
                (call $log (i32.load (i32.const 64))))"
        );
        Vec::from_iter(logs_of_seeds(40, &fields).into_iter().flatten())
    };
    let plain = "(i32.store (i32.const 64) (i32.add (i32.load (i32.const 64)) (i32.const 1)))";
    assert_eq!(counts(plain), [1, 2]);
    assert_eq!(counts("(drop (i32.atomic.rmw.add (i32.const 64) (i32.const 1)))"), [2]);
}

#[test]
fn different_seeds_give_different_orders() {
    let steps = "(call $log (local.get $arg))".repeat(8);
    let logs = logs_of_seeds(
        20,
        &format!(
            "(func $thread (param $arg i32) {steps})
            (func $main (call $spawn_all (i32.const 3)) (call $join (i32.const 3)))"
        ),
    );
    assert!(logs.len() >= 18, "{logs:?}");
}

/// Three threads wait for 3, 2 and 1 hours, and log when they wake.
fn sleepers(wait: &str, report: &str) -> String {
    format!(
        "(func $thread (param $arg i32)
            (i64.sub (i64.const 4) (i64.extend_i32_u (local.get $arg)))
            (call {wait} (i64.mul (i64.const 3_600_000_000_000)))
            (call $log {report}))
        (func $main (call $spawn_all (i32.const 3)) (call $join (i32.const 3)))"
    )
}

#[test]
fn timeouts_pass_in_order_on_virtual_clocks() {
    for setup in Setup::seeded(5) {
        for wait in ["$time_out", "$sleep"] {
            let log =
                setup.guest_with(setup.wasi().allow_clocks()).run(&sleepers(wait, "(call $now)"));
            assert_eq!(log, [3_600_000, 7_200_000, 10_800_000], "{wait}");
        }
    }
}

#[test]
fn waits_time_out_without_the_grant_of_clocks() {
    for setup in Setup::each([Scheduler::Turns]).chain(Setup::seeded(5)) {
        assert_eq!(setup.guest().run(&sleepers("$time_out", "(local.get $arg)")), [3, 2, 1]);
    }
}

#[test]
fn a_notification_ends_a_timed_wait_early() {
    for setup in Setup::seeded(5) {
        let log = setup.guest_with(setup.wasi().allow_clocks()).run(
            "(func $thread (param i32)
                (memory.atomic.wait32 (global.get $GO) (i32.const 0) (i64.const 9_000_000_000))
                (call $log)
                (call $log (call $now)))
            (func $main
                (call $spawn_all (i32.const 1))
                (call $sleep (i64.const 5_000_000))
                (call $signal (global.get $GO))
                (call $join (i32.const 1)))",
        );
        assert_eq!(log, [0, 5]);
    }
}

#[test]
fn time_passes_for_a_sleeper_while_another_thread_spins() {
    for setup in Setup::all() {
        for wait in ["$time_out", "$sleep"] {
            let log = setup.guest_with(setup.wasi().allow_clocks()).run(&format!(
                "(func $thread (param i32)
                    (call {wait} (i64.const 200_000))
                    (call $log (i32.const 1))
                    (call $signal (global.get $GO)))
                (func $main
                    (call $spawn_all (i32.const 1))
                    (loop $spin (br_if $spin (i32.eqz (i32.atomic.load (global.get $GO)))))
                    (call $log (i32.const 2)))"
            ));
            assert_eq!(log, [1, 2]);
        }
    }
}

#[test]
fn a_deadlock_is_a_trap_with_each_threads_backtrace() {
    for setup in Setup::each([Scheduler::Turns]).chain(Setup::seeded(5)) {
        // Thread 2 returns, and thread 3 joins the deadlock only after a timeout.
        let error = setup.guest().fail(
            "(func $late (call $time_out (i64.const 1_000_000_000)) (call $wait_for_ever))
            (func $thread (param $arg i32)
                (if (i32.eq (local.get $arg) (i32.const 1)) (then (call $wait_for_ever)))
                (if (i32.eq (local.get $arg) (i32.const 3)) (then (call $late))))
            (func $main (call $spawn_all (i32.const 3)) (call $join (i32.const 3)))",
        );
        assert_eq!((error.trap(), error.thread()), (Some(Trap::Deadlock), Some(0)));
        assert_eq!(names(error.backtrace()), ["await", "join", "main"]);
        let others =
            error.waiting_threads().iter().map(|(id, it)| (*id, names(Some(it)).join(" ")));
        let expected = [
            (1, "await wait_for_ever thread thread_start".to_owned()),
            (3, "await wait_for_ever late thread thread_start".to_owned()),
        ];
        assert_eq!(Vec::from_iter(others), expected);
    }
}

/// The input never comes, so a read that went first would block the guest for ever.
#[test]
fn a_read_of_stdin_lets_the_others_go_first() {
    for setup in Setup::seeded(10) {
        let ((input, _stdin), output) = (io::pipe().unwrap(), Capture::new(9));
        let mut wasi = setup.wasi();
        let mut guest = setup.guest_with(wasi.stdout_writer(output.clone()).stdin(input).unwrap());
        let error = guest.fail(
            "(func $thread (param i32)
                (call $time_out (i64.const 500_000_000))
                (drop (call $write (i32.const 1) (i32.const 64) (i32.const 2)))
                (call $proc_exit (i32.const 7)))
            (func $main
                (call $spawn_all (i32.const 1))
                (drop (call $read (i32.const 0) (i32.const 64) (i32.const 1))))",
        );
        assert_eq!((exit_status(&error), output.take().len()), (Some(7), 2));
    }
}

#[test]
fn a_read_of_stdin_is_put_off_by_at_most_a_second() {
    for setup in Setup::seeded(5) {
        let log = setup.guest_with(setup.wasi().allow_clocks().stdin_bytes("a\nbc\n")).run(
            "(func $thread (param i32)
                (loop $again
                    (call $sleep (i64.const 300_000_000))
                    (call $log (i32.const 0))
                    (br $again)))
            (func $line (call $log (call $read (i32.const 0) (i32.const 64) (i32.const 9))))
            (func $main (call $spawn_all (i32.const 1)) (call $line) (call $line))",
        );
        assert_eq!(log, [0, 0, 0, 2, 0, 0, 0, 3]);
    }
}

#[test]
fn a_read_of_stdin_takes_no_time_if_nobody_else_can_run() {
    for setup in Setup::seeded(5) {
        let log = setup.guest_with(setup.wasi().allow_clocks().stdin_bytes("a\n")).run(
            "(func $thread (param i32)
                (call $log (call $read (i32.const 0) (i32.const 64) (i32.const 9)))
                (call $log (call $now)))
            (func $main (call $spawn_all (i32.const 1)) (call $join (i32.const 1)))",
        );
        assert_eq!(log, [2, 0]);
    }
}

fn guest_with_nesting(setup: Setup) -> Guest {
    let mut guest = setup.guest();
    guest.linker.func_wrap("host", "nest", call_nested).unwrap();
    guest
}

#[test]
fn the_main_thread_can_wait_in_a_nested_call() {
    for setup in Setup::all() {
        let log = guest_with_nesting(setup).run(
            r#"(import "host" "nest" (func $nest))
            (func (export "nested") (call $spawn_all (i32.const 2)) (call $join (i32.const 2)))
            (func $thread (param $arg i32) (call $log (local.get $arg)))
            (func $main (call $nest) (call $log (i32.const 3)))"#,
        );
        assert_eq!(sorted(log), [1, 2, 3]);
    }
}

#[test]
fn a_spawned_threads_turn_lasts_until_its_nested_call_returns() {
    for setup in Setup::seeded(5) {
        let log = guest_with_nesting(setup).run(
            r#"(import "host" "nest" (func $nest))
            (func (export "nested") (local $round i32)
                (loop $again
                    (call $log (global.get $id))
                    (local.tee $round (i32.add (local.get $round) (i32.const 1)))
                    (br_if $again (i32.lt_u (i32.const 300)))))
            (func $thread (param i32) (call $nest))
            (func $main (call $spawn_all (i32.const 3)) (call $join (i32.const 3)))"#,
        );
        assert_eq!(Vec::from_iter(log.chunk_by(i32::eq).map(<[_]>::len)), [300; 3]);
    }
}

#[test]
fn a_spawned_thread_cannot_wait_in_a_nested_call() {
    for setup in Setup::seeded(2) {
        let error = guest_with_nesting(setup).fail(
            r#"(import "host" "nest" (func $nest))
            (func $nested (export "nested") (call $time_out (i64.const 1)))
            (func $thread (param i32) (call $nest))
            (func $main (call $spawn_all (i32.const 1)) (call $join (i32.const 1)))"#,
        );
        assert!(error.to_string().contains("cannot wait in a nested call"), "{error}");
        assert_eq!(error.thread(), Some(1));
        assert_eq!(names(error.backtrace()), ["time_out", "nested", "thread", "thread_start"]);
    }
}

#[test]
fn an_error_keeps_its_threads_backtrace_through_nested_calls() {
    for setup in Setup::all() {
        let error = guest_with_nesting(setup).fail(
            r#"(import "host" "nest" (func $nest))
            (func $nested (export "nested")
                (if (global.get $id) (then unreachable))
                (call $spawn_all (i32.const 1))
                (call $wait_for_ever))
            (func $thread (param i32) (call $nest))
            (func $main (call $nest))"#,
        );
        assert_eq!((error.trap(), error.thread()), (Some(Trap::Unreachable), Some(1)));
        assert_eq!(names(error.backtrace()), ["nested", "thread", "thread_start"]);
    }
}

#[test]
fn no_turn_ends_in_a_constant_expression() {
    let global = "(global (ref $bytes) (array.new_default $bytes (i32.const 64_000)))";
    for setup in Setup::all() {
        let log = setup.guest().run(&format!(
            "(type $bytes (array i8)) {global} {global}
            (func $thread (param $arg i32) (call $log (local.get $arg)))
            (func $main (call $join (call $spawn (i32.const 7))))"
        ));
        assert_eq!(log, [7]);
    }
}
