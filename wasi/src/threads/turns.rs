//! The scheduler that makes races repeat: the threads take turns on one OS thread, and a seed
//! decides who runs next and for how long.
//!
//! Nothing else has a say. The runtime ends a turn at a place that depends only on the guest's code
//! (see `interp/src/limits/turn.rs`), and with virtual clocks even a timeout passes at the same turn
//! on every run. So a seed stands for one interleaving of the threads.
//!
//! The main thread runs in the embedder's call. Whenever it pauses, [`Turns::pause`] gives turns to
//! the other threads until the dice choose the main thread again. A thread that cannot run has a
//! [`Blocker`]. If all have one, the scheduler lets time pass until the first of those ends. If none
//! can ever end, that is a *deadlock*, which only a scheduler that sees every thread can report.
//!
//! # Input
//!
//! A deterministic guest must not learn when its input arrives, so its read of stdin blocks the OS
//! thread, and with that every other thread. They may have work to do first, such as printing the
//! prompt or ending the program. So the read is put off until no other thread can run, but at most
//! by one second. That rule does not ask whether the input is there yet, so it repeats too.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::{io, iter};

use interp::threads::{self, Current, MAIN_THREAD, Pause, Scheduler, Thread, Turn, Wait};
use interp::{Error, InterruptHandle};

use super::Runner;
use super::dice::Dice;
use super::roster::Member;
use crate::resource::{Clock, Timestamp, lock};
use crate::system::clocks::Clocks;
use crate::system::deterministic::VirtualClocks;
use crate::system::wait::{Waiter, is_blocked_call};
use crate::system::{CallError, WasiCtx};

/// The nanoseconds by which virtual clocks advance for each unit of fuel that is burnt while some
/// thread sleeps. Without that, a thread that spins until the sleeper wakes would spin for ever.
const NANOSECONDS_PER_FUEL: u64 = 10;

pub(super) struct Turns<T> {
    ctx: fn(&mut T) -> &mut WasiCtx,
    /// The guest's clocks. If it was granted none, its waits time out on clocks of our own.
    clocks: Arc<dyn Clocks>,
    /// This lock is free during a turn, because the thread may spawn another.
    state: Mutex<State<T>>,
}

struct State<T> {
    /// The spawned threads by their ids, but for the one whose turn it is.
    threads: BTreeMap<u32, Thread<T>>,
    /// The roster's entry for each spawned thread, by its id.
    members: BTreeMap<u32, Member>,
    /// What each thread that cannot run waits for, by its id. The main thread is listed here too.
    blockers: BTreeMap<u32, Blocker>,
    dice: Dice,
    /// Blocks the OS thread when no thread can run.
    waiter: Waiter,
    /// The fuel that had been burnt when the last turn began.
    fuel_burnt: u64,
    has_ended: bool,
}

/// What keeps a thread from running.
struct Blocker {
    cause: Cause,
    /// The time on the monotonic clock at which the thread may run anyway.
    deadline: Option<Timestamp>,
}

enum Cause {
    /// `memory.atomic.wait`.
    Wait(Wait),
    /// A WASI call, which sleeps or waits for a descriptor of the host.
    Call,
    /// A call that lets the others go first: a read of stdin, or a spawn at the limit.
    PutOff,
}

impl<T: Send> Turns<T> {
    /// Returns the scheduler for the guest whose main thread has the context `wasi`, and the length
    /// of that thread's first turn.
    pub(super) fn new(
        wasi: &WasiCtx,
        ctx: fn(&mut T) -> &mut WasiCtx,
        interrupt: Option<InterruptHandle>,
    ) -> (Self, Turn) {
        let mut state = State {
            threads: BTreeMap::new(),
            members: BTreeMap::new(),
            blockers: BTreeMap::new(),
            dice: Dice::new(wasi.seed.unwrap_or(0)),
            waiter: Waiter::default(),
            fuel_burnt: 0,
            has_ended: false,
        };
        if let Some(interrupt) = &interrupt {
            state.waiter.set_interrupt(interrupt);
        }
        let first_turn = state.dice.turn();
        let clocks = wasi.clocks.clone().unwrap_or_else(|| Arc::new(VirtualClocks::default()));
        (Self { ctx, clocks, state: Mutex::new(state) }, first_turn)
    }

    // ANCHOR: turns
    /// Gives turns to the spawned threads until it is the main thread's turn again.
    fn run_others(&self, main: &mut Current<'_, T>) -> Result<(), Error> {
        loop {
            let (id, turn) = self.choose(main)?;
            let Some(mut thread) = lock(&self.state).threads.remove(&id) else {
                main.begin_turn(turn);
                return Ok(());
            };
            let outcome = thread.take_turn(main, turn);
            match outcome.inspect_err(|_| self.abandon_step(thread.data_mut()))? {
                Some(pause) => {
                    self.note_pause(id, pause, thread.data_mut())?;
                    lock(&self.state).threads.insert(id, thread);
                }
                None => drop(lock(&self.state).members.remove(&id)),
            }
        }
    }
    // ANCHOR_END: turns

    /// Records what the thread `id`, whose store has `data`, waits for. Fails if it was the
    /// embedder's own host function that has suspended the thread.
    fn note_pause(&self, id: u32, pause: Pause, data: &mut T) -> Result<(), Error> {
        let waiter = &(self.ctx)(data).waiter;
        let (timeout, cause) = match pause {
            Pause::TurnOver => return Ok(()),
            Pause::Wait(wait) => (wait.timeout, Cause::Wait(wait)),
            Pause::Host(error) if !is_blocked_call(&error) => return Err(error),
            Pause::Host(_) if waiter.is_put_off() => (waiter.timeout(), Cause::PutOff),
            Pause::Host(_) => (waiter.timeout(), Cause::Call),
        };
        let deadline = match timeout {
            Some(timeout) => Some(self.now()?.saturating_add(timeout)),
            None => None,
        };
        lock(&self.state).blockers.insert(id, Blocker { cause, deadline });
        Ok(())
    }

    /// Chooses the next thread and the length of its turn. If no thread can run, waits until one can.
    fn choose(&self, main: &mut Current<'_, T>) -> Result<(u32, Turn), Error> {
        let state = &mut *lock(&self.state);
        if state.has_ended {
            // The grant may have been dropped during a turn, whose thread was out of its reach.
            state.end();
        }
        let burnt = main.fuel_burnt().wrapping_sub(state.fuel_burnt);
        state.fuel_burnt = main.fuel_burnt();
        if state.first_deadline().is_some() {
            self.clocks.skip(burnt.saturating_mul(NANOSECONDS_PER_FUEL));
        }
        loop {
            self.unblock(state, main)?;
            let State { threads, blockers, dice, .. } = state;
            let ids = iter::once(MAIN_THREAD).chain(threads.keys().copied());
            let ready = (1 + threads.len() - blockers.len()) as u64;
            let nth = (ready > 0).then(|| dice.below(ready) as usize);
            match nth.and_then(|nth| ids.filter(|id| !blockers.contains_key(id)).nth(nth)) {
                Some(id) => return Ok((id, dice.turn())),
                None => self.idle(state, main)?,
            }
        }
    }

    /// Removes the blockers that have ended.
    fn unblock(&self, state: &mut State<T>, main: &mut Current<'_, T>) -> Result<(), Error> {
        // Reading virtual clocks advances them, so we read them only if a thread depends on them.
        let now = state.first_deadline().map(|_| self.now()).transpose()?;
        state.blockers.retain(|id, Blocker { cause, deadline }| {
            let data = state.threads.get_mut(id).map_or_else(|| main.data_mut(), Thread::data_mut);
            let has_ended = match cause {
                _ if deadline.is_some() && *deadline <= now => true,
                Cause::Wait(wait) => wait.is_notified(),
                Cause::Call => (self.ctx)(data).waiter.has_ready_descriptor(),
                Cause::PutOff => false,
            };
            !has_ended
        });
        Ok(())
    }

    /// Passes the time while every thread is blocked, until that may have changed.
    fn idle(&self, state: &mut State<T>, main: &mut Current<'_, T>) -> Result<(), Error> {
        let first = state.first_deadline();
        if let Some((id, Blocker { cause: Cause::PutOff, .. })) = first {
            // Nobody is left to go first, so the call need not be put off any longer.
            state.blockers.remove(&id);
            return Ok(());
        }
        let timeout = match first.and_then(|(_, blocker)| blocker.deadline) {
            Some(deadline) => Some(deadline.saturating_sub(self.now()?)),
            None => None,
        };
        let State { threads, blockers, waiter, .. } = state;
        let others = threads.iter_mut().map(|(&id, thread)| (id, thread.data_mut()));
        let in_calls: Vec<_> = iter::once((MAIN_THREAD, main.data_mut()))
            .chain(others)
            .filter(|(id, _)| matches!(blockers[id].cause, Cause::Call))
            .map(|(_, data)| &(self.ctx)(data).waiter)
            .collect();
        if timeout.is_none() && !in_calls.iter().any(|waiter| waiter.waits_for_host()) {
            let backtrace = |thread: &Thread<T>| thread.backtrace().cloned().unwrap_or_default();
            return Err(threads::deadlock(
                threads.values().map(|it| (it.id(), backtrace(it))).collect(),
            ));
        }
        let waited = waiter.wait_for_any(in_calls.into_iter(), None, timeout, Some(&*self.clocks));
        waited.map_err(CallError::into_error)
    }

    fn now(&self) -> Result<Timestamp, Error> {
        self.clocks.now(Clock::Monotonic).map_err(Error::host)
    }
}

impl<T> State<T> {
    /// Drops the spawned threads, and refuses further ones.
    fn end(&mut self) {
        self.has_ended = true;
        self.blockers.retain(|&id, _| id == MAIN_THREAD);
        self.threads.clear();
        self.members.clear();
    }

    /// Returns the thread whose deadline comes first, if any has one.
    fn first_deadline(&self) -> Option<(u32, &Blocker)> {
        let timed = self.blockers.iter().filter(|(_, blocker)| blocker.deadline.is_some());
        timed.map(|(&id, blocker)| (id, blocker)).min_by_key(|(_, blocker)| blocker.deadline)
    }
}

impl<T: Send> Scheduler<T> for Turns<T> {
    fn pause(&self, mut main: Current<'_, T>, pause: Pause) -> Result<(), Error> {
        // After a panic in one of its calls, the main thread still has the table.
        (self.ctx)(main.data_mut()).put_descriptors_back();
        self.note_pause(MAIN_THREAD, pause, main.data_mut())?;
        self.run_others(&mut main).inspect_err(|_| {
            let mut state = lock(&self.state);
            state.end();
            state.blockers.remove(&MAIN_THREAD);
        })
    }

    fn abandon_step(&self, data: &mut T) {
        (self.ctx)(data).abandon_call();
    }

    fn fail(&self, _: u32, error: Error) -> Error {
        lock(&self.state).end();
        error
    }
}

impl<T: Send> Runner<T> for Turns<T> {
    fn start(self: Arc<Self>, thread: Thread<T>, member: Member) -> io::Result<()> {
        let mut state = lock(&self.state);
        if state.has_ended {
            return Err(io::ErrorKind::Interrupted.into());
        }
        state.dice.note_spawn();
        state.members.insert(thread.id(), member);
        state.threads.insert(thread.id(), thread);
        Ok(())
    }

    fn end(&self) {
        lock(&self.state).end();
    }

    /// A thread runs only during the main thread's call, which has therefore reported any error.
    fn join(&self) -> Result<(), Error> {
        Ok(())
    }
}
