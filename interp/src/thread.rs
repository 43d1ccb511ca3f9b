//! Calls from the host into a guest, and back out.
//!
//! Each call from the host gets a thread: a stack of its own. An engine runs the thread until it
//! returns or needs a host function. So the engine is off the native stack while the host runs, and
//! a nested call cannot disturb the frames of an outer one.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::api::{Caller, ExnRef, Store};
use crate::config::EngineKind;
use crate::error::{Error, Result};
use crate::store::{FuncAddr, InstanceAddr, Marker, ObjectAddr, RawStore, Roots};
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
    /// The frames are as they were, so that an exception which nothing catches has a backtrace.
    Throw(ObjectAddr),
}

#[derive(Default)]
struct Thread {
    values: Stack,
    room: Room,
    reference: reference::Machine,
    fast: fast::Machine,
}

/// The threads that wait for the host. One that runs is taken out meanwhile.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "a thread moves on each call, and is large")]
pub(crate) struct Threads {
    /// Outermost first.
    active: Vec<Box<Thread>>,
    /// Kept for the sake of their allocations.
    idle: Vec<Box<Thread>>,
}

impl Roots for Threads {
    fn trace(&self, store: &RawStore, marker: &mut Marker) {
        self.active.iter().for_each(|thread| (&thread.values, &thread.fast).trace(store, marker));
    }
}

impl Threads {
    /// The values of the innermost thread, through which arguments and results pass.
    #[inline]
    pub(crate) fn values(&mut self) -> &mut Stack {
        &mut self.active.last_mut().expect("a call is in progress").values
    }
}

/// A call in progress. It gives its thread back when dropped, even if a host function panics.
pub(crate) struct Call<'a, T> {
    store: &'a mut Store<T>,
    /// How many threads lie below its own.
    depth: usize,
}

impl<'a, T> Call<'a, T> {
    pub(crate) fn begin(store: &'a mut Store<T>) -> Result<Self> {
        let RawStore { threads, engine, .. } = &mut store.raw;
        if threads.active.len() == MAX_NESTING {
            return Err(Trap::CallStackExhausted.into());
        }
        let room = threads.active.last().map_or(ROOM, |outer| {
            let used = match engine.0.kind {
                EngineKind::Fast => outer.fast.used(),
                EngineKind::Reference => outer.reference.used(&outer.values),
            };
            Room {
                frames: outer.room.frames.saturating_sub(used.frames),
                slots: outer.room.slots.saturating_sub(used.slots),
            }
        });
        let (depth, mut thread) = (threads.active.len(), threads.idle.pop().unwrap_or_default());
        thread.room = room;
        threads.active.push(thread);
        Ok(Self { store, depth })
    }

    pub(crate) fn raw(&mut self) -> &mut RawStore {
        &mut self.store.raw
    }

    /// Turns the arguments on the thread's stack into results.
    pub(crate) fn run(&mut self, func: FuncAddr) -> Result<()> {
        let mut callee = Some(func);
        loop {
            let outcome = match self.store.raw.run_thread(callee.take()) {
                Ok(Event::Returned) => return Ok(()),
                Ok(Event::HostCall { index, caller }) => self.call_host(index, caller),
                Ok(Event::Throw(exception)) => self.store.raw.throw(exception, None),
                Err(trap) => Err(trap.into()),
            };
            outcome.map_err(|error| self.store.raw.with_backtrace(error))?;
        }
    }

    fn call_host(&mut self, index: u32, caller: Option<InstanceAddr>) -> Result<()> {
        let host = self.store.host_funcs[index as usize].clone();
        host(Caller { store: self.store, instance: caller }).or_else(|error| {
            match error.exception().map(|exception| exception.addr(&self.store.raw)) {
                Some(Ok(exception)) => self.store.raw.throw(exception, Some(error)),
                // To this store, an exception of another is an error like any other.
                _ => Err(error),
            }
        })
    }
}

impl<T> Drop for Call<'_, T> {
    fn drop(&mut self) {
        let Threads { active, idle } = &mut self.store.raw.threads;
        // It is gone already if a host value's destructor panicked while the thread ran.
        if active.len() > self.depth
            && let Some(mut thread) = active.pop()
        {
            thread.values.0.clear();
            thread.reference.reset();
            thread.fast.reset();
            idle.push(thread);
        }
    }
}

impl RawStore {
    /// Lends `work` the innermost thread together with the rest of the store.
    #[inline]
    fn with_thread<R>(&mut self, work: impl FnOnce(&mut Self, &mut Thread) -> R) -> R {
        let mut thread = self.threads.active.pop().expect("a call is in progress");
        let outcome = work(self, &mut thread);
        self.threads.active.push(thread);
        outcome
    }

    fn run_thread(&mut self, callee: Option<FuncAddr>) -> Result<Event, Trap> {
        self.with_thread(|store, Thread { values, room, reference, fast }| {
            match store.engine.0.kind {
                EngineKind::Fast => fast.run(store, values, *room, callee),
                EngineKind::Reference => reference.run(store, values, *room, callee),
            }
        })
    }

    /// Unwinds to the handler of an exception. Without one it fails, with the host's `error` if
    /// there is one, because that may have the start of a backtrace.
    fn throw(&mut self, exception: ObjectAddr, error: Option<Error>) -> Result<()> {
        let caught =
            self.with_thread(|store, Thread { values, reference, fast, .. }| {
                match store.engine.0.kind {
                    EngineKind::Fast => fast.catch(store, values, exception),
                    EngineKind::Reference => reference.catch(store, values, exception),
                }
            });
        if caught? {
            return Ok(());
        }
        let handle = ExnRef::root(self, exception);
        let description = handle.describe(self)?;
        let mut error = error.unwrap_or_else(|| handle.into());
        error.describe(&description);
        Err(error)
    }

    #[cold]
    fn with_backtrace(&self, error: Error) -> Error {
        let thread = self.threads.active.last().expect("a call is in progress");
        error.unwinding(match self.engine.0.kind {
            EngineKind::Fast => thread.fast.backtrace(self),
            EngineKind::Reference => thread.reference.backtrace(self),
        })
    }
}
