//! Many OS threads that grow the memory, wait, spawn, race and make WASI calls, all at once. The
//! guest is `stress.wat`, and a thread of the host races with it.
//!
//! Some rounds run to their end, where the guest's counts must add up. The others end in the middle
//! with an exit, a trap or an interrupt. `INTERP_ROUNDS` sets the number of rounds for each engine.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{env, fs, io, thread};

use interp::{Error, Trap};
use interp_wasi::{Budget, Capture};

use crate::guest::*;

const ROUNDS: u32 = 8;
/// The steps of all threads together, in a round that runs to its end.
const STEPS: u32 = 9 * 150;
const MAX_THREADS: u64 = 24;
const MAX_PAGES: usize = 100;

/// The ways in which `$end_guest` ends the guest, in its order.
const ENDINGS: [fn(&Error) -> bool; 3] = [
    |error| exit_status(error) == Some(7),
    |error| error.trap() == Some(Trap::IntegerDivideByZero),
    |error| error.trap() == Some(Trap::Interrupted),
];

#[test]
fn many_threads_do_everything_at_once() {
    for round in 0..env::var("INTERP_ROUNDS").map_or(ROUNDS, |it| it.parse().unwrap()) {
        println!("round {round}");
        Setup::each([Scheduler::Parallel]).for_each(|setup| run_round(setup, round));
    }
}

fn run_round(setup: Setup, round: u32) {
    let folder = tempfile::tempdir().unwrap();
    let inside = folder.path().join("inside");
    fs::create_dir(&inside).and_then(|()| fs::write(inside.join("f"), "i")).unwrap();
    fs::write(folder.path().join("f"), "o").unwrap();
    let (output, mut wasi) = (Capture::new(PAGE), setup.wasi());
    wasi.allow_clocks().allow_random().limit(Budget::Threads, MAX_THREADS);
    wasi.stdin_reader(io::repeat(1)).stdout_writer(output.clone()).stderr_writer(io::sink());
    wasi.preopen_dir(inside, "/").unwrap().on_refusal(|_| {});
    if round.is_multiple_of(3) {
        wasi.trace(io::sink());
    }
    let mut guest = Guest::without_threads(setup.config().consume_fuel(round % 8 < 4), &mut wasi);
    guest.grant().unwrap();
    let budget = guest.limit_memory(MAX_PAGES * PAGE);
    let interrupt = guest.store.interrupt_handle().unwrap();
    guest.linker.func_wrap("host", "interrupt", move || interrupt.interrupt()).unwrap();
    guest.linker.func_wrap("host", "nest", call_nested).unwrap();
    guest.load(include_str!("stress.wat"));
    let tables = budget.used() - PAGES * PAGE;

    let ending = ENDINGS.get(round as usize % 4);
    let last_step = ending.map_or(STEPS, |_| fastrand::Rng::with_seed(round.into()).u32(..STEPS));
    let (memory, is_over) = (guest.memory.clone(), AtomicBool::new(false));
    memory
        .atomic_store32(96, last_step)
        .and_then(|()| memory.atomic_store32(100, round % 4))
        .unwrap();
    memory.write(144, b".//f").and_then(|()| memory.write(1024, &[b'.'; 16])).unwrap();
    let outcome = thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Relaxed) {
                memory.write(259, &bytes(&memory, 270, 100)).unwrap();
                memory.atomic_notify(12, 1).unwrap();
                thread::yield_now();
            }
        });
        let outcome = guest.call("main");
        is_over.store(true, Relaxed);
        outcome
    });
    guest.finish().unwrap();

    let output = output.take();
    assert!(output.iter().all(|&byte| byte == b'.'));
    assert_eq!(fs::read(folder.path().join("f")).unwrap(), b"o");
    assert_eq!(budget.used(), memory.data_size() + tables);
    assert!(guest.store.data().wasi.usage().of(Budget::Threads) <= MAX_THREADS);
    if let Some(is_expected) = ending {
        let error = outcome.unwrap_err();
        assert!(is_expected(&error), "{error}");
    } else {
        outcome.unwrap();
        let [locked, atomic, steps, printed, grown, spawned, ran] =
            [68, 72, 76, 80, 84, 88, 92].map(|address| guest.word(address));
        assert_eq!((locked, steps, spawned), (atomic, STEPS, ran));
        assert_eq!(printed as usize, output.len());
        assert_eq!(PAGES as u64 + u64::from(grown), memory.size());
        assert!([locked, printed, grown, spawned].iter().all(|&count| count > 0));
        assert_eq!(guest.store.data().wasi.describe_descriptors().count(), 4);
    }
}
