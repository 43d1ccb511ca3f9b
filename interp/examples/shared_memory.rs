//! Finds primes with a pool of guests, each in a store on a thread of its own. The guests and the
//! host have one memory in common, and use a few words of it to agree on the work.
//!
//! It shows how to use `SharedMemory`, and how guests and the host wait for each other.
//!
//! ```sh
//! cargo run -p interp-runtime --example shared_memory
//! ```

use std::thread;

use interp::{Config, Engine, Error, Linker, MemoryType, Module, SharedMemory, Store};

/// The address of the number of jobs. It holds 0 until the host has written the jobs.
const JOB_COUNT: u64 = 0;
/// The address of the number of jobs that are done.
const DONE: u64 = 4;
/// The address of the jobs. Each is a 32-bit number, which a worker replaces by 1 if it is a prime,
/// and otherwise by 0.
const JOBS: usize = 16;

/// A worker sleeps until there are jobs, and then takes one after another. The word at address 8
/// counts the jobs that are taken, and the atomic addition gives each job to one worker only.
const WORKER: &str = r#"(module
    (import "env" "memory" (memory 1 1 shared))
    (func $is_prime (param $n i32) (result i32) (local $divisor i32)
      (local.set $divisor (i32.const 1))
      (loop $next
        (local.set $divisor (i32.add (local.get $divisor) (i32.const 1)))
        (if (i32.gt_u (local.get $divisor) (i32.div_u (local.get $n) (local.get $divisor)))
          (then (return (i32.gt_u (local.get $n) (i32.const 1)))))
        (br_if $next (i32.rem_u (local.get $n) (local.get $divisor))))
      (i32.const 0))
    (func (export "work") (local $job i32) (local $at i32)
      (drop (memory.atomic.wait32 (i32.const 0) (i32.const 0) (i64.const -1)))
      (loop $take
        (local.set $job (i32.atomic.rmw.add (i32.const 8) (i32.const 1)))
        (br_if 1 (i32.ge_u (local.get $job) (i32.atomic.load (i32.const 0))))
        (local.set $at (i32.mul (local.get $job) (i32.const 4)))
        (i32.store offset=16 (local.get $at) (call $is_prime (i32.load offset=16 (local.get $at))))
        (drop (i32.atomic.rmw.add (i32.const 4) (i32.const 1)))
        (drop (memory.atomic.notify (i32.const 4) (i32.const 1)))
        (br $take))))"#;

const WORKERS: usize = 4;
const NUMBERS: u32 = 1000;

/// Returns the primes below [`NUMBERS`].
fn run() -> Result<Vec<u32>, Error> {
    // Without `allow_blocking`, a guest's `memory.atomic.wait` traps.
    let engine = Engine::new(Config::new().allow_blocking(true));
    let module = Module::new(&engine, WORKER)?;
    let memory = SharedMemory::new(&engine, MemoryType::new(1, Some(1)).shared())?;
    let mut linker = Linker::new(&engine);
    linker.shared_memory("env", "memory", &memory)?;

    let mut workers = Vec::new();
    for _ in 0..WORKERS {
        let mut store = Store::new(&engine, ());
        let instance = linker.instantiate(&mut store, &module)?;
        let work = instance.get_typed_func::<(), ()>(&store, "work")?;
        workers.push(thread::spawn(move || work.call(&mut store, ())));
    }

    // A worker that sees the atomic store also sees the jobs, which were written before it. One
    // that comes too late for the notification finds the count changed, and does not sleep.
    let mut jobs: Vec<u8> = (0..NUMBERS).flat_map(u32::to_le_bytes).collect();
    memory.write(JOBS, &jobs)?;
    memory.atomic_store32(JOB_COUNT, NUMBERS)?;
    memory.atomic_notify(JOB_COUNT, u32::MAX)?;

    // The host waits in the same way. With guests that it does not trust, it would give a timeout,
    // and then interrupt them.
    while let done @ ..NUMBERS = memory.atomic_load32(DONE)? {
        memory.atomic_wait32(DONE, done, None)?;
    }
    // Shared bytes cannot be borrowed, so the host works on a copy.
    memory.read(JOBS, &mut jobs)?;
    workers.into_iter().try_for_each(|worker| worker.join().expect("a worker does not panic"))?;
    Ok((0..NUMBERS).filter(|&n| jobs[4 * n as usize] == 1).collect())
}

fn main() -> Result<(), Error> {
    run().map(|primes| println!("{} primes are below {NUMBERS}", primes.len()))
}

#[test]
fn the_workers_find_every_prime() {
    let primes = (2..NUMBERS).filter(|&n| (2..n).all(|divisor| n % divisor != 0));
    assert_eq!(run().unwrap(), Vec::from_iter(primes));
}
