//! Whatever stops one thread ends all of them, whatever they are doing, and everything is freed.

use std::cell::Cell;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::net::TcpListener;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;
use std::sync::mpsc::{self, Sender};
use std::thread;

use interp::{Caller, Error, MemoryBudget, Trap};

use crate::guest::*;

/// The ways in which a thread can be occupied for ever. The sleep takes centuries, and the write is
/// larger than a pipe.
const OCCUPATIONS: [&str; 6] = [
    "(loop (br 0))",
    "(call $wait_for_ever)",
    "(call $sleep (i64.const 0x7000_0000_0000_0000))",
    "(drop (call $read (i32.const 0) (i32.const 64) (i32.const 1)))",
    "(loop (drop (call $write (i32.const 1) (i32.const 0x10000) (i32.const 0x40000))) (br 0))",
    "(drop (call $sock_accept (i32.const 3) (i32.const 0) (call $out)))",
];

/// The thread after the occupied ones.
const LAST_THREAD: u32 = OCCUPATIONS.len() as u32 + 1;

/// A writer that panics if it is given a single byte.
struct Picky;

impl Write for Picky {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        assert!(bytes.len() != 1, "the writer panics");
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A guest with one thread in each of the [`OCCUPATIONS`], and the other ends of its pipes.
struct Crowd {
    guest: Guest,
    budget: MemoryBudget,
    stdin: PipeWriter,
    stdout: PipeReader,
}

impl Crowd {
    /// `ending` runs when all are occupied. If the main thread has an occupation too, `ending` runs
    /// in the [`LAST_THREAD`], and otherwise in the main thread.
    fn new(setup: Setup, main_occupation: Option<&str>, ending: &str) -> Self {
        let ((input, stdin), (stdout, output)) = (io::pipe().unwrap(), io::pipe().unwrap());
        let mut wasi = setup.wasi();
        wasi.allow_clocks().stderr_writer(Picky);
        wasi.stdin(input).unwrap().stdout(output).unwrap();
        wasi.socket(TcpListener::bind("127.0.0.1:0").unwrap()).unwrap();
        let mut guest = setup.guest_with(&mut wasi);
        let budget = guest.limit_memory(100 * PAGE);

        let interrupt = guest.store.interrupt_handle().unwrap();
        let fail = || Err::<(), _>(Error::msg("the host fails"));
        let suspend = || Err::<(), _>(Error::msg("the host suspends").suspend());
        let panic = |n: i32| assert!(n == 0, "the host panics");
        guest.linker.func_wrap("host", "interrupt", move || interrupt.interrupt()).unwrap();
        guest.linker.func_wrap("host", "fail", fail).unwrap();
        guest.linker.func_wrap("host", "suspend", suspend).unwrap();
        guest.linker.func_wrap("host", "panic", panic).unwrap();

        let (threads, main) = match main_occupation {
            Some(occupation) => (LAST_THREAD, format!("(call $ready) {occupation} unreachable")),
            None => (LAST_THREAD - 1, "(call $end)".to_owned()),
        };
        let arm = |(arg, code)| {
            format!("(if (i32.eq (local.get $arg) (i32.const {arg})) (then {code} unreachable))")
        };
        let arms: String = (1..).zip(OCCUPATIONS).map(arm).collect();
        guest.load(&format!(
            r#"(import "host" "interrupt" (func $interrupt))
            (import "host" "fail" (func $fail))
            (import "host" "suspend" (func $suspend))
            (import "host" "panic" (func $panic (param i32)))
            (memory $private 1)
            (tag $tag)
            (func $ready (call $signal (global.get $READY)))
            (func $end (local $round i32)
                (call $await (global.get $READY) (i32.const {threads}))
                ;; The others get a chance to block. They must end whether or not they have.
                (loop $again
                    (drop (call $sched_yield))
                    (local.tee $round (i32.add (local.get $round) (i32.const 1)))
                    (br_if $again (i32.lt_u (i32.const {yields}))))
                {ending})
            (func $thread (param $arg i32)
                (if (i32.eq (local.get $arg) (i32.const {LAST_THREAD})) (then (call $end)))
                (call $ready)
                {arms})
            (func $main (call $spawn_all (i32.const {threads})) {main})
            (func (export "afterwards")
                (call $log (call $write (i32.const 2) (i32.const 64) (i32.const 3))))"#,
            yields = if setup.scheduler == Scheduler::Parallel { 3 } else { 100 },
        ));
        Self { guest, budget, stdin, stdout }
    }

    /// Checks that the store still runs a call, and that dropping it frees everything.
    fn check_aftermath(self) {
        let Self { mut guest, budget, mut stdin, mut stdout } = self;
        assert_eq!(guest.store.data().wasi.describe_descriptors().count(), 4);
        guest.call("afterwards").unwrap();
        assert_eq!(guest.take_log(), [3]);
        assert_eq!(budget.used() / PAGE, PAGES + 1);

        drop(guest);
        assert_eq!(budget.used(), 0);
        assert_eq!(stdin.write(b"?").unwrap_err().kind(), ErrorKind::BrokenPipe);
        io::copy(&mut stdout, &mut io::sink()).unwrap();
    }
}

/// Runs `ending` in the main thread if `main_occupation` is `None`, and returns the error.
fn end_crowd(setup: Setup, main_occupation: Option<&str>, ending: &str) -> Error {
    println!("{main_occupation:?}");
    let mut crowd = Crowd::new(setup, main_occupation, ending);
    let error = crowd.guest.call("main").unwrap_err();
    // The threads end because of the error, and not only because of `finish`.
    crowd.guest.await_last_thread();
    crowd.guest.finish().unwrap();
    crowd.check_aftermath();
    error
}

/// Checks that `ending` ends the guest from any thread, with an error that `is_expected`.
fn assert_ends_all(ending: &str, is_expected: fn(&Error) -> bool) {
    for setup in Setup::unseeded() {
        let error = end_crowd(setup, None, ending);
        assert!(is_expected(&error), "{error}");
        assert_eq!((error.thread(), names(error.backtrace())), (Some(0), vec!["end", "main"]));
        for occupation in OCCUPATIONS {
            let error = end_crowd(setup, Some(occupation), ending);
            assert!(is_expected(&error), "{error}");
            assert_eq!(error.thread(), Some(LAST_THREAD));
            assert_eq!(names(error.backtrace()), ["end", "thread", "thread_start"]);
        }
    }
}

#[test]
fn an_exit_ends_all() {
    assert_ends_all("(call $proc_exit (i32.const 7))", |error| exit_status(error) == Some(7));
}

#[test]
fn a_trap_ends_all() {
    let ending = "(drop (i32.div_u (i32.const 1) (i32.const 0)))";
    assert_ends_all(ending, |error| error.trap() == Some(Trap::IntegerDivideByZero));
}

#[test]
fn an_uncaught_exception_ends_all() {
    assert_ends_all("(throw $tag)", |error| error.exception().is_some());
}

#[test]
fn an_error_of_the_host_ends_all() {
    assert_ends_all("(call $fail)", |error| error.to_string().contains("the host fails"));
}

#[test]
fn an_interrupt_ends_all() {
    for setup in Setup::unseeded() {
        for occupation in [None].into_iter().chain(OCCUPATIONS.map(Some)) {
            let error = end_crowd(setup, occupation, "(call $interrupt) (call $wait_for_ever)");
            assert_eq!(error.trap(), Some(Trap::Interrupted));
        }
    }
}

#[test]
fn an_interrupt_ends_a_guest_whose_threads_are_all_blocked() {
    for setup in Setup::all() {
        let (input, _stdin) = io::pipe().unwrap();
        let mut guest = setup.guest_with(setup.wasi().stdin(input).unwrap());
        let (interrupt, memory) = (guest.store.interrupt_handle().unwrap(), guest.memory.clone());
        let interrupter = thread::spawn(move || {
            memory.atomic_wait32(4, 0, None).unwrap();
            interrupt.interrupt();
        });
        let error = guest.fail(&format!(
            "(func $thread (param i32) (call $signal (global.get $READY)) {})
            (func $main (call $spawn_all (i32.const 1)) (call $wait_for_ever))",
            OCCUPATIONS[3]
        ));
        assert_eq!(error.trap(), Some(Trap::Interrupted));
        interrupter.join().unwrap();
    }
}

/// The second panic comes in a WASI call, which has the table of descriptors.
const PANICS: [&str; 2] = [
    "(call $panic (i32.const 1))",
    "(drop (call $write (i32.const 2) (i32.const 64) (i32.const 1)))",
];

#[test]
fn a_panic_of_the_host_in_a_spawned_thread_ends_all() {
    for setup in Setup::unseeded() {
        for (ending, occupation) in PANICS.iter().flat_map(|it| OCCUPATIONS.map(|o| (it, o))) {
            let error = end_crowd(setup, Some(occupation), ending);
            assert!(error.to_string().contains("the host has panicked"), "{error}");
            assert_eq!(error.thread(), Some(LAST_THREAD));
        }
    }
}

#[test]
fn a_panic_of_the_host_in_the_main_thread_reaches_the_embedder() {
    for setup in Setup::unseeded() {
        for ending in PANICS {
            let mut crowd = Crowd::new(setup, None, ending);
            panic::catch_unwind(AssertUnwindSafe(|| crowd.guest.call("main"))).unwrap_err();
            crowd.guest.finish().unwrap();
            crowd.check_aftermath();
        }
    }
}

#[test]
fn the_threads_can_go_on_after_a_panic_in_a_call_of_the_main_thread() {
    for setup in Setup::all() {
        let mut guest = setup.guest_with(setup.wasi().stderr_writer(Picky));
        guest.load(
            r#"(func $main (call $thread (i32.const 1)))
            (func $thread (param $len i32)
                (call $log (call $write (i32.const 2) (i32.const 64) (local.get $len))))
            (func (export "spawn") (call $join (call $spawn (i32.const 3))))"#,
        );
        panic::catch_unwind(AssertUnwindSafe(|| guest.call("main"))).unwrap_err();
        guest.call("spawn").unwrap();
        assert_eq!(guest.take_log(), [3]);
    }
}

#[test]
fn a_spawned_thread_cannot_be_suspended() {
    for setup in Setup::unseeded() {
        let error = end_crowd(setup, Some(OCCUPATIONS[1]), "(call $suspend)");
        assert!(error.to_string().contains("the host suspends"), "{error}");
        assert_eq!(error.thread(), Some(LAST_THREAD));
        assert_eq!(names(error.backtrace()), ["end", "thread", "thread_start"]);
    }
}

#[test]
fn the_main_thread_can_be_suspended_by_the_host_and_resumed() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        let suspend = || Err::<(), _>(Error::msg("later").suspend());
        guest.linker.func_wrap("host", "suspend", suspend).unwrap();
        let instance = guest.load(
            r#"(import "host" "suspend" (func $suspend))
            (func $thread (param i32) (call $await (global.get $GO) (i32.const 1)))
            (func $main
                (call $spawn_all (i32.const 2))
                (call $suspend)
                (call $signal (global.get $GO))
                (call $join (i32.const 2)))"#,
        );
        let main = instance.get_func(&guest.store, "main").unwrap();
        let interp::Progress::Paused(paused) = main.call_resumable(&mut guest.store, &[]).unwrap()
        else {
            panic!("the call has not paused")
        };
        paused.resume_with(&mut guest.store, &[]).unwrap();
        assert_eq!(guest.word(0), 2);
    }
}

#[test]
fn finish_ends_all() {
    for setup in Setup::unseeded() {
        let mut crowd = Crowd::new(setup, None, "");
        crowd.guest.call("main").unwrap();
        crowd.guest.finish().unwrap();
        crowd.check_aftermath();
    }
}

#[test]
fn dropping_the_grant_ends_all() {
    for setup in Setup::unseeded() {
        let mut crowd = Crowd::new(setup, None, "");
        crowd.guest.call("main").unwrap();
        crowd.guest.threads = None;
        crowd.guest.await_last_thread();
        // A store's data is not the last of its parts to be dropped.
        while crowd.budget.used() > (PAGES + 1) * PAGE {
            thread::yield_now();
        }
        crowd.check_aftermath();
    }
}

#[test]
fn a_thread_ends_if_the_grant_is_dropped_during_its_turn() {
    for setup in Setup::seeded(5) {
        let mut guest = setup.guest();
        let threads = Mutex::new(guest.threads.take());
        let revoke = move || drop(threads.lock().unwrap().take());
        guest.linker.func_wrap("host", "revoke", revoke).unwrap();
        guest.load(
            r#"(import "host" "revoke" (func $revoke))
            (func $thread (param i32)
                (call $time_out (i64.const 1_000_000))
                (call $revoke)
                (call $time_out (i64.const 1))
                unreachable)
            (func $main (call $spawn_all (i32.const 1)) (call $time_out (i64.const -1)))"#,
        );
        assert_eq!(guest.call("main").unwrap_err().trap(), Some(Trap::Deadlock));
    }
}

#[test]
fn the_os_threads_end_too() {
    thread_local!(static FAREWELL: Cell<Option<Sender<()>>> = const { Cell::new(None) });
    for setup in Setup::each([Scheduler::Parallel]) {
        let (sender, receiver) = mpsc::channel();
        let mut guest = setup.guest();
        let enlist = move || FAREWELL.set(Some(sender.clone()));
        guest.linker.func_wrap("host", "enlist", enlist).unwrap();
        guest.run(
            r#"(import "host" "enlist" (func $enlist))
            (func $thread (param i32)
                (call $enlist) (call $signal (global.get $READY)) (call $wait_for_ever))
            (func $main
                (call $spawn_all (i32.const 4)) (call $await (global.get $READY) (i32.const 4)))"#,
        );
        drop(guest);
        // This returns when the last sender has been dropped, along with its OS thread.
        receiver.recv().unwrap_err();
    }
}

#[test]
fn an_exit_after_the_main_threads_call_is_reported_once() {
    for setup in Setup::each([Scheduler::Parallel]) {
        for calls_again in [false, true] {
            let mut guest = setup.guest();
            guest.load(
                r#"(func $thread (param i32)
                    (call $await (global.get $GO) (i32.const 1)) (call $proc_exit (i32.const 7)))
                (func $main (call $spawn_all (i32.const 1)))
                (func (export "nothing"))"#,
            );
            guest.call("main").unwrap();
            guest
                .memory
                .atomic_store32(8, 1)
                .and_then(|()| guest.memory.atomic_notify(8, 1))
                .unwrap();
            guest.await_last_thread();
            let error = if calls_again { guest.call("nothing") } else { guest.finish() };
            assert_eq!(exit_status(&error.unwrap_err()), Some(7));
            guest.call("nothing").unwrap();
        }
    }
}

#[test]
fn a_guest_that_has_ended_spawns_no_more() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        guest.load(
            r#"(func $thread (param i32) unreachable)
            (func $main (call $spawn_all (i32.const 1)) (call $wait_for_ever))
            (func (export "spawn") (call $log (call $spawn (i32.const 0))))"#,
        );
        assert_eq!(guest.call("main").unwrap_err().thread(), Some(1));
        guest.call("spawn").unwrap();
        assert_eq!(guest.take_log(), [EAGAIN]);
    }
}

/// The main thread's write has filled the pipe when the guest ends. A later write must not take
/// those bytes for its own.
#[test]
fn a_call_that_was_cut_off_leaves_nothing_for_the_next() {
    for setup in Setup::unseeded() {
        let ((mut stdout, output), stderr) = (io::pipe().unwrap(), interp_wasi::Capture::new(9));
        let mut wasi = setup.wasi();
        let mut guest =
            setup.guest_with(wasi.stderr_writer(stderr.clone()).stdout(output).unwrap());
        guest.memory.write(64, b"abc").unwrap();
        guest.load(
            r#"(func $thread (param i32))
            (func $main (drop (call $write (i32.const 1) (i32.const 0x10000) (i32.const 0x80000))))
            (func (export "print") (drop (call $write (i32.const 2) (i32.const 64) (i32.const 3))))"#,
        );
        let interrupt = guest.store.interrupt_handle().unwrap();
        thread::scope(|scope| {
            scope.spawn(|| stdout.read_exact(&mut [0]).map(|()| interrupt.interrupt()).unwrap());
            assert_eq!(guest.call("main").unwrap_err().trap(), Some(Trap::Interrupted));
        });
        guest.call("print").unwrap();
        assert_eq!(stderr.take(), b"abc");
    }
}

/// The error names a thread of the other guest, which must not be taken for one of this guest.
#[test]
fn a_host_function_may_pass_on_the_error_of_another_guest() {
    for setup in Setup::unseeded() {
        for (outer, inner) in [("$thread", "$main"), ("$main", "$thread")] {
            let program = |culprit: &str, ending: &str| {
                let body = |func| if func == culprit { ending } else { "(call $wait_for_ever)" };
                let (thread, main) = (body("$thread"), body("$main"));
                format!(
                    "(func $thread (param i32) {thread})
                    (func $main (call $spawn_all (i32.const 1)) {main})"
                )
            };
            let inner = program(inner, "(call $proc_exit (i32.const 7))");
            let run_inner = move |_: Caller<'_, Host>| Err::<(), _>(setup.guest().fail(&inner));
            let mut guest = setup.guest();
            guest.linker.func_wrap("host", "run", run_inner).unwrap();
            let outer = program(outer, "(call $run)");
            let error = guest.fail(&format!(r#"(import "host" "run" (func $run)) {outer}"#));
            assert_eq!(exit_status(&error), Some(7));
        }
    }
}
