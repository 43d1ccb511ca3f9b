//! Each budget counts for the whole guest, and holds exactly however its threads compete.

use std::fs;

use interp::Trap;
use interp_wasi::{Budget, Capture};

use crate::guest::*;

/// A guest that burns the same fuel in every schedule: the main thread waits once, without a loop,
/// and each thread has paid for its last instruction before it lets the main thread return. The
/// global makes each spawn cost fuel too.
const FIXED_WORK: &str = r#"(module
    (import "env" "memory" (memory 1 256 shared))
    (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
    (type $bytes (array i8))
    (global (ref $bytes) (array.new_default $bytes (i32.const 640)))
    (func $work (param $rounds i32)
        (loop $again
            (memory.fill (i32.const 64) (i32.const 0) (i32.const 128))
            (br_if $again (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1))))))
    (func (export "wasi_thread_start") (param i32) (param $rounds i32)
        (call $work (local.get $rounds))
        (if (i32.eq (i32.atomic.rmw.add (i32.const 0) (i32.const 1)) (i32.const 2))
            (then
                (i32.atomic.store (i32.const 4) (i32.const 1))
                (drop (memory.atomic.notify (i32.const 4) (i32.const 1))))))
    (func (export "main")
        (drop (call $spawn (i32.const 1)))
        (drop (call $spawn (i32.const 300)))
        (drop (call $spawn (i32.const 900)))
        (call $work (i32.const 500))
        (drop (memory.atomic.wait32 (i32.const 4) (i32.const 0) (i64.const -1)))))"#;

#[test]
fn a_guest_that_needs_n_fuel_finishes_with_n_and_not_with_less() {
    let run = |setup: Setup, fuel| {
        let mut guest = setup.guest();
        guest.instantiate(FIXED_WORK);
        guest.store.set_fuel(fuel).unwrap();
        let outcome = guest.call("main").map_err(|error| error.trap());
        guest.finish().unwrap();
        outcome.map(|()| guest.store.get_fuel().unwrap())
    };
    let needed = FUEL - run(Setup::all().next().unwrap(), FUEL).unwrap();
    assert!(needed > 1701 * 11, "{needed}");
    for setup in Setup::all().chain(Setup::each([Scheduler::Parallel; 5])) {
        assert_eq!(run(setup, needed + 5), Ok(5));
        assert_eq!(run(setup, needed), Ok(0));
        assert_eq!(run(setup, needed - 1), Err(Some(Trap::OutOfFuel)));
    }
}

#[test]
fn a_spawn_costs_fuel_by_the_size_of_the_instance() {
    let large_table = "(table 80_000 funcref)".to_owned();
    let large_data = format!(r#"(data (i32.const 65536) "{}")"#, "x".repeat(640_000));
    for (setup, fields) in Setup::all().flat_map(|it| [(it, &large_table), (it, &large_data)]) {
        for (fuel, trap) in [(9_999, Some(Trap::OutOfFuel)), (11_000, None)] {
            let mut guest = setup.guest();
            guest.load(&format!(
                "{fields} (func $thread (param i32))
                (func $main (drop (call $spawn (i32.const 0))) (call $join (i32.const 1)))"
            ));
            guest.store.set_fuel(fuel).unwrap();
            assert_eq!(guest.call("main").err().map(|error| error.trap().unwrap()), trap);
        }
    }
}

#[test]
fn fuel_ends_threads_that_spin_while_the_main_thread_waits() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        guest.store.set_fuel(20_000).unwrap();
        let error = guest.fail(
            "(func $thread (param i32) (loop (br 0)))
            (func $main (call $spawn_all (i32.const 3)) (call $wait_for_ever))",
        );
        assert_eq!(error.trap(), Some(Trap::OutOfFuel));
        // The thread that runs out first may have wanted more than one unit.
        assert!(guest.store.get_fuel().unwrap() < 20);
    }
}

/// If the thread kept the fuel that it has borrowed, the main thread would wait for it for ever.
#[test]
fn a_thread_in_which_the_host_panics_gives_its_fuel_back() {
    for setup in Setup::unseeded() {
        let mut guest = setup.guest();
        guest.store.set_fuel(20_000).unwrap();
        guest.linker.func_wrap("host", "panic", |n: i32| assert!(n == 0)).unwrap();
        guest.fail(
            r#"(import "host" "panic" (func $panic (param i32)))
            (func $thread (param i32) (call $panic (i32.const 1)))
            (func $main (call $spawn_all (i32.const 1)) (call $wait_for_ever))
            (func (export "spin") (loop (br 0)))"#,
        );
        assert!(guest.store.get_fuel().unwrap() > 19_900);
        assert_eq!(guest.call("spin").unwrap_err().trap(), Some(Trap::OutOfFuel));
    }
}

/// Makes six threads repeat `attempt` until its result is negative, and returns all the results.
fn compete(guest: &mut Guest, preparation: &str, attempt: &str) -> Vec<i32> {
    sorted(guest.run(&format!(
        "(func $thread (param $arg i32) (local $fd i32) (local $result i32)
            {preparation}
            (call $await (global.get $GO) (i32.const 1))
            (loop $again
                (call $log (local.tee $result {attempt}))
                (br_if $again (i32.ge_s (local.get $result) (i32.const 0)))))
        (func $main
            (call $spawn_all (i32.const 6))
            (call $signal (global.get $GO))
            (call $join (i32.const 6)))"
    )))
}

#[test]
fn each_page_of_the_memory_budget_goes_to_one_thread() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        let budget = guest.limit_memory(200 * PAGE + PAGE / 2);
        let results = compete(&mut guest, "", "(memory.grow (i32.const 1))");
        assert_eq!(results, Vec::from_iter([-1; 6].into_iter().chain(PAGES as i32..200)));
        assert_eq!((guest.memory.size(), budget.peak()), (200, 200 * PAGE));
    }
}

#[test]
fn the_output_budget_holds_to_the_byte() {
    for setup in Setup::all() {
        let (output, mut wasi) = (Capture::new(9999), setup.wasi());
        wasi.stdout_writer(output.clone()).stderr_writer(output.clone());
        let mut guest = setup.guest_with(wasi.limit(Budget::Output, 1000));
        let fd = "(i32.add (i32.const 1) (i32.and (local.get $arg) (i32.const 1)))";
        let attempt = format!("(call $write {fd} (i32.const 64) (i32.const 7))");
        assert_eq!(compete(&mut guest, "", &attempt), [&[EFBIG; 6][..], &[6], &[7; 142]].concat());
        assert_eq!(output.take().len(), 1000);
        assert_eq!(guest.store.data().wasi.usage().of(Budget::Output), 1000);
    }
}

#[test]
fn the_write_budget_holds_to_the_byte() {
    for setup in Setup::all() {
        let (folder, mut wasi) = (tempfile::tempdir().unwrap(), setup.wasi());
        wasi.preopen_dir(folder.path(), "/").unwrap().limit(Budget::Write, 1000);
        let mut guest = setup.guest_with(&mut wasi);
        guest.memory.write(65, b"abcdef").unwrap();
        let open =
            "(local.set $fd (call $open (i32.add (i32.const 64) (local.get $arg)) (i32.const 1)))";
        let attempt = "(call $write (local.get $fd) (i32.const 64) (i32.const 7))";
        assert_eq!(
            compete(&mut guest, open, attempt),
            [&[EDQUOT; 6][..], &[6], &[7; 142]].concat()
        );
        let files = fs::read_dir(folder.path()).unwrap();
        assert_eq!(files.map(|it| it.unwrap().metadata().unwrap().len()).sum::<u64>(), 1000);
    }
}

#[test]
fn each_descriptor_of_the_budget_goes_to_one_thread() {
    for setup in Setup::all() {
        let (folder, mut wasi) = (tempfile::tempdir().unwrap(), setup.wasi());
        wasi.stdin_bytes("").stdout_writer(Capture::new(0)).stderr_writer(Capture::new(0));
        wasi.preopen_dir(folder.path(), "/").unwrap().limit(Budget::Fds, 40);
        let mut guest = setup.guest_with(&mut wasi);
        guest.memory.write(64, b"f").unwrap();
        let results = compete(&mut guest, "", "(call $open (i32.const 64) (i32.const 1))");
        assert_eq!(results, Vec::from_iter([EMFILE; 6].into_iter().chain(4..40)));
        assert_eq!(guest.store.data().wasi.usage().of(Budget::Fds), 40);
    }
}
