//! `memory.atomic.wait`: how a thread passes the time until it is notified.
//!
//! The engine checks the instruction and stops with `Next::Wait`, and the call loop comes here. We
//! join the address's queue (`store/shared_memory/wait_queue.rs`), and then wait in one of two ways:
//!
//! - A thread with an OS thread of its own *parks* that OS thread, in [`block`]. A notification, an
//!   interrupt or the timeout wakes it.
//! - A thread that takes turns must let the others run. It pauses, and its scheduler lets it go on
//!   once it is notified or its time is up. The step is then tried again, and finds its ticket.

use alloc::sync::Arc;
use core::time::Duration;
use std::thread;
use std::time::Instant;

use super::Pause;
use crate::api::{Error, Result, Store};
use crate::limits::InterruptHandle;
use crate::store::Ticket;
use crate::values::{MemAddr, Trap, Value};

/// The outcome of [`SharedMemory::atomic_wait32`](crate::SharedMemory::atomic_wait32). Each variant
/// has the number that the instruction `memory.atomic.wait32` returns for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WaitResult {
    /// Another thread has notified the waiter.
    Ok = 0,
    /// The address did not hold the expected value, so there was no wait.
    Mismatch = 1,
    /// The timeout has passed.
    TimedOut = 2,
}

/// The wait of a thread that takes turns, as its scheduler sees it.
#[derive(Clone)]
pub struct Wait {
    ticket: Arc<Ticket>,
    /// The nanoseconds after which the wait ends by itself, if it does.
    pub timeout: Option<u64>,
}

impl Wait {
    /// Whether another thread has notified this one.
    pub fn is_notified(&self) -> bool {
        self.ticket.is_notified()
    }
}

/// Takes the step `Next::Wait`. The fiber's stack holds the address, the expected value and the
/// timeout, and the result replaces them. After an error they stay, for the next try.
pub(crate) fn wait<T>(store: &mut Store<T>, memory: MemAddr) -> Result<()> {
    let result = match store.thread.as_mut().and_then(|thread| thread.ticket.take()) {
        Some(ticket) => leave(&ticket),
        None => begin_wait(store, memory)?,
    };
    store.fibers.values().discard(3);
    store.fibers.values().push(result as u32);
    Ok(())
}

fn begin_wait<T>(store: &mut Store<T>, memory: MemAddr) -> Result<WaitResult> {
    let Store { raw, fibers, thread, .. } = store;
    let [.., Value::I64(address), expected, Value::I64(timeout)] = &mut fibers.values().0[..]
    else {
        unreachable!("`Executor::atomic` has pushed the operands")
    };
    let size = if let Value::I32(_) = expected { 4 } else { 8 };
    let ([expected, _], memory) = (expected.to_slots(), &raw.memories[memory]);
    let shared = memory.shared().expect("`Executor::atomic` has checked the memory");
    let Some(ticket) = shared.enqueue(memory.atomic_range(*address, size)?, expected) else {
        return Ok(WaitResult::Mismatch);
    };
    // A negative timeout never ends.
    let nanoseconds = u64::try_from(timeout.cast_signed()).ok();

    if let Some(thread) = thread.as_mut().filter(|_| raw.engine.0.take_turns) {
        let ticket = thread.ticket.insert(Arc::new(ticket)).clone();
        thread.pause = Some(Pause::Wait(Wait { ticket, timeout: nanoseconds }));
        return Err(Error::from(Trap::Interrupted).suspend());
    }
    let deadline = nanoseconds.and_then(|it| Instant::now().checked_add(Duration::from_nanos(it)));
    block(&ticket, deadline, raw.fuel.interrupt.as_ref()).map_err(|interrupted| {
        // If the call is resumed, the wait begins again with the time that it had left. To the
        // other threads, that looks as if this one had reached the instruction later.
        if let Some(deadline) = deadline {
            *timeout = deadline.saturating_duration_since(Instant::now()).as_nanos() as u64;
        }
        Error::from(interrupted).suspend()
    })
}

/// Parks the OS thread until `ticket` is notified, `deadline` passes or an `interrupt` comes.
pub(crate) fn block(
    ticket: &Ticket,
    deadline: Option<Instant>,
    interrupt: Option<&InterruptHandle>,
) -> Result<WaitResult, Trap> {
    if let Some(interrupt) = interrupt {
        interrupt.unpark_on_interrupt(thread::current());
    }
    // A parked thread may wake for no reason, but the instruction must not, so we check each cause.
    while !ticket.is_notified() {
        if let Some(interrupt) = interrupt.filter(|interrupt| interrupt.is_pending()) {
            // A notification that has just come wins, and the interrupt stays for later.
            if ticket.leave() {
                return Ok(WaitResult::Ok);
            }
            interrupt.take();
            return Err(Trap::Interrupted);
        }
        match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
            None => thread::park(),
            Some(Duration::ZERO) => break,
            Some(left) => thread::park_timeout(left),
        }
    }
    Ok(leave(ticket))
}

fn leave(ticket: &Ticket) -> WaitResult {
    if ticket.leave() { WaitResult::Ok } else { WaitResult::TimedOut }
}
