//! `memory.atomic.wait` and `notify`.
//!
//! From outside, only a `notify` can tell that a thread has joined a queue, and it takes the thread
//! out again. So the tests notify until someone is there. The order of a queue is tested beside
//! its code, in `store/shared_memory/wait_queue.rs`.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

use interp::*;

use crate::{Guest, PAGE, engines, shared_memory, until};

const WOKEN: Result<u32, Trap> = Ok(0);
const MISMATCH: Result<u32, Trap> = Ok(1);
const TIMED_OUT: Result<u32, Trap> = Ok(2);
const FOR_EVER: i64 = -1;

/// Returns a module that passes its arguments to the three instructions, with an offset of 8.
/// `memory` declares the memory, whose addresses have the type `address`.
fn module(memory: &str, address: &str) -> String {
    let wrap = if address == "i32" { "i32.wrap_i64" } else { "" };
    format!(
        r#"{memory}
        (func (export "wait32") (param i64 i64 i64) (result i32)
            local.get 0 {wrap} local.get 1 i32.wrap_i64 local.get 2 memory.atomic.wait32 offset=8)
        (func (export "wait64") (param i64 i64 i64) (result i32)
            local.get 0 {wrap} local.get 1 local.get 2 memory.atomic.wait64 offset=8)
        (func (export "notify") (param i64 i32) (result i32)
            local.get 0 {wrap} local.get 1 memory.atomic.notify offset=8)"#
    )
}

fn guest(engine: &Engine, memory: &SharedMemory) -> Guest {
    let address = if memory.ty().address == AddressType::I64 { "i64" } else { "i32" };
    let import = format!(r#"(import "env" "memory" (memory {address} 1 1 shared))"#);
    Guest::with(engine, memory, &module(&import, address))
}

/// Each engine with a new memory of each address type.
fn setups() -> impl Iterator<Item = (Engine, SharedMemory)> {
    engines().flat_map(|engine| {
        [MemoryType::new(1, Some(1)), MemoryType::new64(1, Some(1))]
            .map(|ty| (engine.clone(), SharedMemory::new(&engine, ty.shared()).unwrap()))
    })
}

fn interruptible_setups() -> impl Iterator<Item = (Engine, SharedMemory)> {
    setups().filter(|(engine, _)| Store::new(engine, ()).interrupt_handle().is_ok())
}

impl Guest {
    fn wait(&mut self, bits: u8, address: u64, expected: u64, timeout: i64) -> Result<u32, Trap> {
        self.call(&format!("wait{bits}"), (address, expected, timeout))
    }

    fn notify(&mut self, address: u64, count: u32) -> Result<u32, Trap> {
        self.call("notify", (address, count))
    }
}

#[test]
fn a_wait_compares_all_the_bits_of_its_width_and_no_others() {
    for (engine, memory) in setups() {
        let (mut guest, value) = (guest(&engine, &memory), 0x8765_4321_fedc_ba98_u64);
        memory.write(8, &value.to_le_bytes()).unwrap();
        for bit in 0..64 {
            let other = value ^ 1 << bit;
            assert_eq!(guest.wait(64, 0, other, 0), MISMATCH);
            assert_eq!(guest.wait(32, 0, other, 0), if bit < 32 { MISMATCH } else { TIMED_OUT });
        }
        assert_eq!(guest.wait(64, 0, value, 0), TIMED_OUT);
        assert_eq!(guest.wait(64, 0, 0, FOR_EVER), MISMATCH);
    }
}

#[test]
fn a_wait_lasts_for_its_timeout_and_then_leaves_the_queue() {
    for (engine, memory) in setups() {
        let (mut guest, start) = (guest(&engine, &memory), Instant::now());
        // The token that this leaves makes the thread's next `park` return for no reason.
        thread::current().unpark();
        assert_eq!(guest.wait(32, 0, 0, 5_000_000), TIMED_OUT);
        assert!(start.elapsed() >= Duration::from_millis(5));
        assert_eq!(guest.notify(0, 1), Ok(0));
    }
}

#[test]
fn notify_wakes_at_most_its_count_and_only_at_its_address() {
    for (engine, memory) in setups() {
        let mut notifier = guest(&engine, &memory);
        thread::scope(|scope| {
            for (bits, timeout) in [(32, FOR_EVER), (64, i64::MIN), (32, i64::MAX), (64, i64::MAX)]
            {
                let mut waiter = guest(&engine, &memory);
                scope.spawn(move || assert_eq!(waiter.wait(bits, 8, 0, timeout), WOKEN));
            }
            let mut woken = 0;
            until(|| {
                assert_eq!([4, 12].map(|beside| notifier.notify(beside, 9)), [Ok(0); 2]);
                assert_eq!(notifier.notify(8, 0), Ok(0));
                // The count is unsigned.
                let count = if woken < 2 { 1 } else { u32::MAX };
                let just_woken = notifier.notify(8, count).unwrap();
                assert!(just_woken <= count);
                woken += just_woken;
                woken == 4
            });
        });
        assert_eq!(notifier.notify(8, 9), Ok(0));
    }
}

#[test]
fn a_waiter_whose_time_runs_out_is_woken_exactly_if_it_was_counted() {
    for (engine, memory) in setups() {
        let (mut waiter, mut counted) = (guest(&engine, &memory), 0);
        let waits = thread::spawn(move || {
            (0..200).filter(|round| waiter.wait(32, 0, 0, round * 100) == WOKEN).count()
        });
        until(|| {
            counted += memory.atomic_notify(8, 1).unwrap() as usize;
            waits.is_finished()
        });
        assert_eq!(waits.join().unwrap(), counted);
    }
}

#[test]
fn the_address_must_be_aligned_and_in_bounds() {
    for (engine, memory) in setups() {
        let (mut guest, end) = (guest(&engine, &memory), PAGE as u64 - 8);
        // With the offset, the last address would wrap around to 0.
        for (address, trap) in [
            (2, Trap::UnalignedAtomic),
            (end, Trap::MemoryOutOfBounds),
            (u64::MAX - 7, Trap::MemoryOutOfBounds),
        ] {
            assert_eq!([32, 64].map(|bits| guest.wait(bits, address, 0, 0)), [Err(trap); 2]);
            assert_eq!(guest.notify(address, 0), Err(trap));
        }
        assert_eq!(guest.wait(64, 4, 0, 0), Err(Trap::UnalignedAtomic));
        assert_eq!(guest.wait(32, end - 4, 0, 0), TIMED_OUT);
    }
}

#[test]
fn a_wait_needs_a_shared_memory_and_leave_to_block() {
    for &kind in EngineKind::ALL {
        let engine = Engine::new(Config::new().engine(kind));
        let mut guest = guest(&engine, &shared_memory(&engine, 1));
        // It traps even where it would not have blocked, so that the trap depends on no race.
        for (bits, expected) in [(32, 0), (32, 1), (64, 0), (64, 1)] {
            assert_eq!(guest.wait(bits, 0, expected, 0), Err(Trap::BlockingNotAllowed));
        }
        assert_eq!(guest.notify(0, 1), Ok(0));
    }
    for engine in engines() {
        let mut guest = Guest::alone(&engine, &module("(memory 1)", "i32"));
        assert_eq!(guest.wait(32, 0, 1, 0), Err(Trap::WaitOnUnsharedMemory));
        assert_eq!(guest.notify(0, 1), Ok(0));
    }
}

#[test]
fn the_host_waits_as_a_guest_does() {
    for (engine, memory) in setups() {
        let wait = |expected, timeout| memory.atomic_wait32(8, expected, timeout).unwrap();
        assert_eq!(wait(1, None), WaitResult::Mismatch);
        assert_eq!(wait(0, Some(Duration::from_micros(1))), WaitResult::TimedOut);
        let mut notifier = guest(&engine, &memory);
        for timeout in [None, Some(Duration::MAX)] {
            thread::scope(|scope| {
                scope.spawn(|| until(|| notifier.notify(0, 1) == Ok(1)));
                assert_eq!(wait(0, timeout), WaitResult::Ok);
            });
        }
    }
}

/// Runs `call`, and interrupts it after a moment. The pause only makes it likely that the guest is
/// asleep by then. A test passes wherever the interrupt finds the guest.
fn interrupting<R>(handle: &InterruptHandle, call: impl FnOnce() -> R) -> R {
    thread::scope(|scope| {
        scope.spawn(|| {
            thread::sleep(Duration::from_millis(5));
            handle.interrupt();
        });
        call()
    })
}

#[test]
fn an_interrupt_ends_a_wait_and_still_wakes_the_embedders_waker() {
    struct Count(AtomicUsize);
    impl Wake for Count {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, SeqCst);
        }
    }
    for (engine, memory) in interruptible_setups() {
        let (mut guest, wakes) = (guest(&engine, &memory), Arc::new(Count(0.into())));
        let handle = guest.store.interrupt_handle().unwrap();
        handle.set_waker(Waker::from(wakes.clone()));
        // The store moves to another OS thread for each wait.
        for round in 1..=2 {
            let wait =
                || thread::scope(|scope| scope.spawn(|| guest.wait(32, 0, 0, FOR_EVER)).join());
            assert_eq!(interrupting(&handle, wait).unwrap(), Err(Trap::Interrupted));
            assert_eq!((wakes.0.load(SeqCst), handle.is_pending()), (round, false));
            assert_eq!(guest.notify(0, 1), Ok(0));
        }
    }
}

#[test]
fn a_resumed_wait_keeps_its_remaining_time() {
    for (engine, memory) in interruptible_setups() {
        let Guest { mut store, instance } = guest(&engine, &memory);
        let (handle, start) = (store.interrupt_handle().unwrap(), Instant::now());
        let wait = instance.get_typed_func::<(u64, u64, i64), u32>(&store, "wait64").unwrap();
        let mut progress =
            interrupting(&handle, || wait.call_resumable(&mut store, (0, 0, 80_000_000)));
        // A wait that began anew each time would never reach its timeout.
        for _ in 0..1000 {
            let Ok(Progress::Paused(paused)) = progress else { break };
            assert_eq!(paused.cause().trap(), Some(Trap::Interrupted));
            progress = interrupting(&handle, || paused.resume(&mut store));
        }
        assert!(matches!(progress, Ok(Progress::Finished(2))));
        assert!(start.elapsed() >= Duration::from_millis(80));
    }
}

#[test]
fn a_resumed_wait_sees_a_change_that_was_made_during_the_pause() {
    for (engine, memory) in interruptible_setups() {
        let Guest { mut store, instance } = guest(&engine, &memory);
        let handle = store.interrupt_handle().unwrap();
        let wait = instance.get_typed_func::<(u64, u64, i64), u32>(&store, "wait32").unwrap();
        let progress = interrupting(&handle, || wait.call_resumable(&mut store, (0, 0, FOR_EVER)));
        let Ok(Progress::Paused(paused)) = progress else { panic!("the wait has ended") };
        memory.atomic_store32(8, 1).unwrap();
        assert_eq!(memory.atomic_notify(8, 1).unwrap(), 0);
        store.gc();
        assert!(matches!(paused.resume(&mut store), Ok(Progress::Finished(1))));
    }
}
