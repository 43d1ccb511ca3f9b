//! The scheduler for threads that run at the same time. Each gets an OS thread, and the operating
//! system decides when it runs.
//!
//! What is left to do here is to end them together. Each thread's store has an *interrupt*, a flag
//! that stops it within one batch of fuel, and that also wakes it from `memory.atomic.wait` or from
//! a WASI call that blocks. The first thread to fail interrupts all the others:
//!
//! ```text
//! thread 2      divides by zero    fail: keep this error, and interrupt threads 0 and 1
//! thread 1      is interrupted     fail: the guest has ended already, so nothing is left to do
//! main thread   is interrupted     fail: return the kept error to the embedder
//! ```

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::{io, thread};

use interp::threads::{Current, MAIN_THREAD, Pause, Scheduler, Thread};
use interp::{Error, InterruptHandle, Trap};

use super::Runner;
use super::roster::{Member, Roster};
use crate::resource::lock;
use crate::system::wait::is_blocked_call;
use crate::system::{CallError, WasiCtx};

pub(super) struct Parallel<T> {
    ctx: fn(&mut T) -> &mut WasiCtx,
    roster: Arc<Roster>,
    main_interrupt: InterruptHandle,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The interrupt of each spawned thread that is running, by the thread's id.
    interrupts: BTreeMap<u32, InterruptHandle>,
    has_ended: bool,
    /// The error of the spawned thread that has ended the guest, until the embedder gets it.
    error: Option<Error>,
}

impl State {
    /// Interrupts the spawned threads. Returns `false` if that has been done before.
    fn end(&mut self) -> bool {
        let is_first = !self.has_ended;
        if is_first {
            self.interrupts.values().for_each(InterruptHandle::interrupt);
        }
        self.has_ended = true;
        is_first
    }
}

impl<T> Parallel<T> {
    pub(super) fn new(
        ctx: fn(&mut T) -> &mut WasiCtx,
        roster: Arc<Roster>,
        main_interrupt: InterruptHandle,
    ) -> Self {
        Self { ctx, roster, main_interrupt, state: Mutex::default() }
    }

    /// Takes the error of the spawned thread that has ended the guest, if there is one.
    fn take_error(&self, state: &mut State) -> Option<Error> {
        // The main thread may not have noticed its interrupt, which must not stop a later call.
        state.error.take().inspect(|_| _ = self.main_interrupt.take())
    }
}

impl<T> Scheduler<T> for Parallel<T> {
    fn pause(&self, mut current: Current<'_, T>, pause: Pause) -> Result<(), Error> {
        match pause {
            // The call has put the descriptors back, so we can block without holding anybody up.
            Pause::Host(error) if is_blocked_call(&error) => {
                let WasiCtx { waiter, clocks, .. } = (self.ctx)(current.data_mut());
                waiter.wait_until_unblocked(clocks.as_deref()).map_err(CallError::into_error)
            }
            Pause::Host(error) => Err(error),
            Pause::TurnOver | Pause::Wait(_) => unreachable!("these threads take no turns"),
        }
    }

    fn abandon_step(&self, data: &mut T) {
        (self.ctx)(data).abandon_call();
    }

    fn fail(&self, id: u32, error: Error) -> Error {
        let mut state = lock(&self.state);
        let is_first = state.end();
        if id == MAIN_THREAD {
            return self.take_error(&mut state).unwrap_or(error);
        }
        if is_first {
            state.error = Some(error);
            self.main_interrupt.interrupt();
        }
        // Nobody looks at the outcome of a spawned thread.
        Trap::Interrupted.into()
    }
}

impl<T: Send + 'static> Runner<T> for Parallel<T> {
    fn start(self: Arc<Self>, thread: Thread<T>, member: Member) -> io::Result<()> {
        let (id, interrupt) = (thread.id(), thread.interrupt_handle().map_err(io::Error::other)?);
        let scheduler = self.clone();
        let run = move || {
            // `fail` has kept the error, if there is one.
            _ = thread.run(scheduler.clone());
            lock(&scheduler.state).interrupts.remove(&id);
            drop(member);
        };
        // The lock is held until the thread is listed, so that the guest cannot end without it.
        let mut state = lock(&self.state);
        if state.has_ended {
            return Err(io::ErrorKind::Interrupted.into());
        }
        thread::Builder::new().name(format!("guest thread {id}")).spawn(run)?;
        state.interrupts.insert(id, interrupt);
        Ok(())
    }

    fn end(&self) {
        lock(&self.state).end();
    }

    fn join(&self) -> Result<(), Error> {
        self.roster.wait_until_empty();
        self.take_error(&mut lock(&self.state)).map_or(Ok(()), Err)
    }
}
