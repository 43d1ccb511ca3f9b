//! Calls from the host into a guest, and back out.
//!
//! Each call from the host gets a thread: a stack of its own. An engine runs the thread until it
//! returns or needs a host function. So the engine is off the native stack while the host runs, and
//! a nested call cannot disturb the frames of an outer one.

use alloc::vec::Vec;
use core::mem;

use crate::api::{Caller, Store};
use crate::config::EngineKind;
use crate::error::{Error, Result};
use crate::store::{FuncAddr, InstanceAddr, RawStore};
use crate::trap::Trap;
use crate::value::Stack;
use crate::{fast, reference};

/// What all the threads of a store may use together.
const ROOM: Room = Room { frames: 100_000, slots: 4 << 20 };
/// How often the host and guests may call each other in turn. Each round takes native stack.
const MAX_NESTING: usize = 64;

/// An amount of call stack.
#[derive(Clone, Copy, Default)]
pub(crate) struct Room {
    pub(crate) frames: usize,
    pub(crate) slots: usize,
}

/// Why an engine hands control back.
pub(crate) enum Event {
    /// The results are on the thread's stack of values.
    Returned,
    /// The arguments are on the thread's stack of values, where the results are expected.
    HostCall { index: u32, caller: Option<InstanceAddr> },
}

#[derive(Default)]
struct Thread {
    values: Stack,
    room: Room,
    reference: reference::Machine,
    fast: fast::Machine,
}

/// The threads in progress, outermost first, then idle ones whose allocations are reused.
#[derive(Default)]
pub(crate) struct Threads {
    all: Vec<Thread>,
    active: usize,
}

impl Threads {
    /// The values of the innermost thread, through which arguments and results pass.
    #[inline]
    pub(crate) fn values(&mut self) -> &mut Stack {
        &mut self.all[self.active - 1].values
    }
}

/// A call in progress. It gives its thread back when dropped, even if a host function panics.
pub(crate) struct Call<'a, T> {
    store: &'a mut Store<T>,
}

impl<'a, T> Call<'a, T> {
    pub(crate) fn begin(store: &'a mut Store<T>) -> Result<Self> {
        let RawStore { threads, engine, .. } = &mut store.raw;
        if threads.active == MAX_NESTING {
            return Err(Trap::CallStackExhausted.into());
        }
        let room = threads.all[..threads.active].last().map_or(ROOM, |outer| {
            let used = match engine.0.kind {
                EngineKind::Fast => outer.fast.used(),
                EngineKind::Reference => outer.reference.used(&outer.values),
            };
            Room {
                frames: outer.room.frames.saturating_sub(used.frames),
                slots: outer.room.slots.saturating_sub(used.slots),
            }
        });
        if threads.active == threads.all.len() {
            threads.all.push(Thread::default());
        }
        threads.all[threads.active].room = room;
        threads.active += 1;
        Ok(Self { store })
    }

    pub(crate) fn raw(&mut self) -> &mut RawStore {
        &mut self.store.raw
    }

    /// Turns the arguments on the thread's stack into results.
    pub(crate) fn run(&mut self, func: FuncAddr) -> Result<()> {
        let mut callee = Some(func);
        let error = loop {
            match self.store.raw.run_thread(callee.take()) {
                Ok(Event::Returned) => return Ok(()),
                Ok(Event::HostCall { index, caller }) => {
                    let host = self.store.host_funcs[index as usize].clone();
                    if let Err(error) = host(Caller { store: self.store, instance: caller }) {
                        break error;
                    }
                }
                Err(trap) => break trap.into(),
            }
        };
        Err(self.store.raw.with_backtrace(error))
    }
}

impl<T> Drop for Call<'_, T> {
    fn drop(&mut self) {
        let threads = &mut self.store.raw.threads;
        threads.active -= 1;
        let thread = &mut threads.all[threads.active];
        thread.values.0.clear();
        thread.reference.reset();
        thread.fast.reset();
    }
}

impl RawStore {
    fn run_thread(&mut self, callee: Option<FuncAddr>) -> Result<Event, Trap> {
        // No host function runs meanwhile, so nobody misses the threads.
        let mut threads = mem::take(&mut self.threads);
        let Thread { values, room, reference, fast } = &mut threads.all[threads.active - 1];
        let outcome = match self.engine.0.kind {
            EngineKind::Fast => fast.run(self, values, *room, callee),
            EngineKind::Reference => reference.run(self, values, *room, callee),
        };
        self.threads = threads;
        outcome
    }

    #[cold]
    fn with_backtrace(&self, error: Error) -> Error {
        let thread = &self.threads.all[self.threads.active - 1];
        error.unwinding(match self.engine.0.kind {
            EngineKind::Fast => thread.fast.backtrace(self),
            EngineKind::Reference => thread.reference.backtrace(self),
        })
    }
}
