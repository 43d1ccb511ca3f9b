//! The grant, the ids of threads, and the limit on their number.

use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver};

use interp::{Config, ErrorKind};
use interp_wasi::{Budget, Refusal, Threads, WasiCtx, WasiCtxBuilder};

use crate::guest::*;

/// Spawns one thread, which does nothing, and logs the outcome.
const SPAWN_ONE: &str = "
    (func $thread (param i32))
    (func $main (call $log (call $spawn (i32.const 0))))";

fn refusals(wasi: &mut WasiCtxBuilder) -> Receiver<(&'static str, &'static str, Option<Budget>)> {
    let (sender, receiver) = mpsc::channel();
    wasi.on_refusal(move |it: &Refusal| sender.send((it.call, it.errno, it.budget)).unwrap());
    receiver
}

#[test]
fn without_a_grant_a_spawn_is_refused() {
    for setup in Setup::all() {
        let mut wasi = setup.wasi();
        let refusals = refusals(&mut wasi);
        let mut guest = Guest::without_threads(&setup.config(), &mut wasi);
        guest.load(SPAWN_ONE);
        guest.call("main").unwrap();
        assert_eq!(guest.take_log(), [ENOTCAPABLE]);
        assert_eq!(Vec::from_iter(refusals.try_iter()), [("thread-spawn", "ENOTCAPABLE", None)]);
    }
}

#[test]
fn a_grant_lasts_until_it_is_finished() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        assert_eq!(guest.run(SPAWN_ONE), [1]);
        guest.call("main").unwrap();
        assert_eq!(guest.take_log(), [ENOTCAPABLE]);
    }
}

#[test]
fn a_second_grant_fails_and_leaves_the_first() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        assert_eq!(guest.grant().unwrap_err().kind(), ErrorKind::Usage);
        assert_eq!(guest.run(SPAWN_ONE), [1]);
    }
}

#[test]
fn only_os_threads_need_an_interruptible_engine() {
    let mut guest = Guest::without_threads(&Config::new(), &mut WasiCtx::builder());
    assert!(guest.grant().unwrap_err().to_string().contains("Config::interruptible"));

    let mut guest = Guest::without_threads(Config::new().take_turns(true), &mut WasiCtx::builder());
    guest.grant().unwrap();
    assert_eq!(guest.run(SPAWN_ONE), [1]);
}

#[test]
fn a_deterministic_guest_must_take_turns() {
    let mut wasi = WasiCtx::builder();
    let mut guest =
        Guest::without_threads(Config::new().interruptible(true), wasi.deterministic(1));
    assert!(guest.grant().unwrap_err().to_string().contains("Config::take_turns"));
}

#[test]
fn a_thread_gets_its_id_and_its_argument() {
    for setup in Setup::all() {
        let log = setup.guest().run(
            "(func $thread (param $arg i32) (call $log (global.get $id)) (call $log (local.get 0)))
            (func $run (param $arg i32) (local $id i32)
                (call $join (local.tee $id (call $spawn (local.get $arg))))
                (call $log (local.get $id)))
            (func $main
                (call $run (i32.const 0))
                (call $run (i32.const -1))
                (call $run (i32.const 0x8000_0000)))",
        );
        assert_eq!(log, [1, 0, 1, 2, -1, 2, 3, i32::MIN, 3]);
    }
}

#[test]
fn threads_spawn_threads_and_no_id_is_given_twice() {
    for setup in Setup::all() {
        let log = setup.guest().run(
            "(func $thread (param $depth i32)
                (call $log (global.get $id))
                (br_if 0 (i32.eqz (local.get $depth)))
                (drop (call $spawn (i32.sub (local.get $depth) (i32.const 1))))
                (drop (call $spawn (i32.sub (local.get $depth) (i32.const 1)))))
            (func $main (call $thread (i32.const 3)) (call $join (i32.const 14)))",
        );
        assert_eq!(sorted(log), Vec::from_iter(0..=14));
    }
}

#[test]
fn the_limit_counts_the_main_thread() {
    for setup in Setup::unseeded() {
        for (limit, threads) in [(Some(0), 1), (Some(1), 1), (Some(5), 5), (None, 64)] {
            let mut wasi = setup.wasi();
            if let Some(limit) = limit {
                wasi.limit(Budget::Threads, limit);
            }
            let refusals = refusals(&mut wasi);
            let mut guest = setup.guest_with(&mut wasi);
            let log = guest.run(
                "(func $thread (param i32) (call $wait_for_ever))
                (func $main (local $id i32)
                    (loop $next
                        (call $log (local.tee $id (call $spawn (i32.const 0))))
                        (br_if $next (i32.gt_s (local.get $id) (i32.const 0)))))",
            );
            assert_eq!(log, Vec::from_iter((1..threads).chain([EAGAIN])));
            assert_eq!(guest.store.data().wasi.usage().of(Budget::Threads), threads as u64);
            let expected = ("thread-spawn", "EAGAIN", Some(Budget::Threads));
            assert_eq!(Vec::from_iter(refusals.try_iter()), [expected]);
        }
    }
}

#[test]
fn the_limit_holds_when_many_threads_spawn_at_once() {
    for setup in Setup::all() {
        let mut guest = setup.guest_with(setup.wasi().limit(Budget::Threads, 12));
        let log = guest.run(
            "(func $thread (param i32)
                (call $log (global.get $id))
                (loop $next (br_if $next (i32.gt_s (call $spawn (i32.const 0)) (i32.const 0))))
                (call $signal (global.get $READY))
                (call $wait_for_ever))
            (func $main
                (call $spawn_all (i32.const 1))
                (call $await (global.get $READY) (i32.const 11)))",
        );
        assert_eq!(sorted(log), Vec::from_iter(1..=11));
        assert_eq!(guest.store.data().wasi.usage().of(Budget::Threads), 12);
    }
}

/// A join returns a moment before its thread has ended. An OS thread may be kept from running for
/// any time in that moment, so there the guest may have to try again. With turns it must not.
#[test]
fn a_joined_thread_makes_room_for_another() {
    for setup in Setup::unseeded().chain(Setup::seeded(8)) {
        let mut guest = setup.guest_with(setup.wasi().limit(Budget::Threads, 2));
        let mut log = guest.run(
            "(func $thread (param i32))
            (func $main (local $id i32)
                (loop $next
                    (call $log (local.tee $id (call $spawn (i32.const 0))))
                    (br_if $next (i32.lt_s (local.get $id) (i32.const 0)))
                    (call $join (local.get $id))
                    (br_if $next (i32.lt_s (local.get $id) (i32.const 20)))))",
        );
        if setup.scheduler == Scheduler::Parallel {
            log.retain(|&id| id != EAGAIN);
        }
        assert_eq!(log, Vec::from_iter(1..=20));
        assert_eq!(guest.store.data().wasi.usage().of(Budget::Threads), 2);
    }
}

/// The first instance's start function spawns a thread and waits for it. The start function of the
/// thread's instance waits in turn, until the spawn has returned.
#[test]
fn start_functions_may_spawn_and_wait() {
    for setup in Setup::all() {
        let log = setup.guest().run(
            "(start $start)
            (func $start
                (if (i32.atomic.rmw.add (i32.const 64) (i32.const 1))
                    (then (call $await (global.get $GO) (i32.const 1)) (call $log (i32.const 2)))
                    (else
                        (call $log (call $spawn (i32.const 3)))
                        (call $signal (global.get $GO))
                        (call $join (i32.const 1)))))
            (func $thread (param $arg i32) (call $log (local.get $arg)))
            (func $main (call $log (i32.const 4)))",
        );
        assert_eq!(log, [1, 2, 3, 4]);
    }
}

#[test]
fn a_spawn_needs_an_entry_function_of_the_right_type() {
    let wrong_type = r#"(func (export "wasi_thread_start") (param i32))"#;
    let no_function = r#"(global (export "wasi_thread_start") i32 (i32.const 0))"#;
    for setup in Setup::unseeded() {
        for entry in ["", wrong_type, no_function] {
            // The second spawn would meet the limit if the first had kept its place.
            let mut guest = setup.guest_with(setup.wasi().limit(Budget::Threads, 2));
            guest.instantiate(&format!(
                r#"(module
                (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
                (import "host" "log" (func $log (param i32)))
                {entry}
                (func (export "main") (call $log (call $spawn (i32.const 0)))))"#
            ));
            guest.call("main").and_then(|()| guest.call("main")).unwrap();
            guest.finish().unwrap();
            assert_eq!(guest.take_log(), [ENOEXEC; 2]);
        }
    }
}

#[test]
fn a_spawn_without_an_entry_function_writes_no_segment() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        guest.instantiate(
            r#"(module (import "env" "memory" (memory 16 256 shared))
            (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
            (data (i32.const 0) "\01")
            (func (export "main")
                (i32.store (i32.const 0) (i32.const 77))
                (i32.store (i32.const 4) (call $spawn (i32.const 0)))))"#,
        );
        guest.call("main").unwrap();
        assert_eq!([guest.word(0), guest.word(4)], [77, ENOEXEC.cast_unsigned()]);
    }
}

#[test]
fn a_spawn_fails_if_the_instance_does_not_fit_the_memory_budget() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        let budget = guest.limit_memory((PAGES + 3 * 2 + 1) * PAGE);
        let log = guest.run(
            "(memory $private 2)
            (func $thread (param i32) (call $wait_for_ever))
            (func $one (call $log (call $spawn (i32.const 0))))
            (func $main (call $one) (call $one) (call $one))",
        );
        assert_eq!(log, [1, 2, ENOMEM]);
        assert_eq!(budget.used(), (PAGES + 2) * PAGE);
    }
}

#[test]
fn a_panic_in_making_a_threads_data_leaves_no_thread_to_wait_for() {
    for setup in Setup::unseeded() {
        let mut guest = Guest::without_threads(&setup.config(), &mut setup.wasi());
        let threads = Threads::grant(&mut guest.store, |it| &mut it.wasi, |_| panic!("no data"));
        guest.threads = Some(threads.unwrap());
        guest.load(SPAWN_ONE);
        panic::catch_unwind(AssertUnwindSafe(|| guest.call("main"))).unwrap_err();
        guest.finish().unwrap();
    }
}
