//! The mechanisms with which a scheduler runs the threads of one guest.
//!
//! WebAssembly has shared memories and atomics, but no instruction that starts a thread. That is
//! left to the host. A guest thread is a store with an instance of its own, which imports the same
//! shared memories as the others. This folder makes and runs such stores, and leaves every decision
//! to a [`Scheduler`]: which threads exist, which runs next, and what ends them. The crate
//! `interp-wasi` has the two schedulers, and only it and the command's tools use these items, so
//! they are not part of the supported API.
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | [`Scheduler`], and what happens when a step of a thread's call cannot go on |
//! | `wait.rs` | `memory.atomic.wait`, with or without a scheduler |
//! | `copy.rs` | Gives a new thread its own instance, with the imports of the one that spawns it |
//! | `thread.rs` | [`Thread`]: a spawned thread, which runs to its end or for one turn |
//!
//! # Pauses
//!
//! The *main thread* is the store that the embedder made, and runs in the embedder's own call. When
//! it cannot go on, the call loop does not fail, but calls [`Scheduler::pause`], and then tries the
//! step again. If the threads take turns, the others run inside that method, each as a resumable
//! call on the same OS thread:
//!
//! ```text
//! embedder: start.call(..)
//!   main thread runs, until its turn is over
//!   Scheduler::pause
//!     thread 2: Thread::take_turn  ->  Pause::TurnOver
//!     thread 1: Thread::take_turn  ->  Pause::Wait
//!   main thread runs on
//! ```
//!
//! Why not make the main thread a resumable call too? The embedder would have to call the guest in
//! a special way, and a start function, which cannot be paused, could not wait for a thread.

mod copy;
mod thread;
pub(crate) mod wait;

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

pub use self::thread::{Entry, Thread};
pub use self::wait::Wait;
pub use super::observer::threads::ThreadEvent;
use crate::api::{Error, Result, Store};
use crate::diagnostics::Backtrace;
use crate::store::Ticket;
use crate::values::{ErrorKind, Trap};

/// The id of the thread that the embedder has started.
pub const MAIN_THREAD: u32 = 0;

/// The time that is added to a turn which cannot end yet, before it tries to end again.
const OVERTIME: Turn = Turn { fuel: 1000, points: 100 };

/// Decides what happens when a thread cannot go on.
pub trait Scheduler<T>: Send + Sync {
    /// Passes the time until the `current` thread can go on. An error stops that thread instead.
    fn pause(&self, current: Current<'_, T>, pause: Pause) -> Result<()>;

    /// Learns that the thread whose store has `data` has stopped. A host function that has suspended
    /// it, or that has panicked, will not be called again, and must not keep anything.
    fn abandon_step(&self, data: &mut T);

    /// Learns that `error` has stopped the thread `id`, and returns the error for its caller.
    fn fail(&self, id: u32, error: Error) -> Error;
}

/// The reason why a thread cannot go on for now.
pub enum Pause {
    /// The thread has used up its [`Turn`].
    TurnOver,
    /// The thread has run `memory.atomic.wait`. Only threads that take turns pause for this. When
    /// one goes on, its wait has timed out unless it was notified.
    Wait(Wait),
    /// A host function has [suspended](Error::suspend) the thread with this error. When the thread
    /// goes on, that function is called again.
    Host(Error),
}

/// The length of a turn, which ends when either allowance runs out. `limits/turn.rs` explains them.
#[derive(Clone, Copy)]
pub struct Turn {
    /// The fuel that the thread may burn.
    pub fuel: u64,
    /// The number of *turn points*, such as accesses to a shared memory, that it may pass.
    pub points: u64,
}

/// The part of a store that makes it a thread.
pub(crate) struct ThreadState<T> {
    /// `None` for a spawned thread that takes turns, which pauses by returning from its turn.
    scheduler: Option<Arc<dyn Scheduler<T>>>,
    /// The pause that a step has asked for, until the scheduler gets it.
    pause: Option<Pause>,
    /// The thread's place in a queue, while it is paused in a `memory.atomic.wait`.
    ticket: Option<Arc<Ticket>>,
}

impl<T> Store<T> {
    fn become_thread(&mut self, id: u32, scheduler: Option<Arc<dyn Scheduler<T>>>) {
        self.raw.thread = Some(id);
        self.thread = Some(Box::new(ThreadState { scheduler, pause: None, ticket: None }));
    }

    fn thread_state(&mut self) -> &mut ThreadState<T> {
        self.thread.as_mut().expect("the store is a thread")
    }
}

/// Makes `store` the main thread of a guest. Threads that run at the same time draw on the store's
/// fuel from then on. For threads that take turns, `first_turn` is the length of the store's first.
pub fn adopt<T>(
    store: &mut Store<T>,
    scheduler: Arc<dyn Scheduler<T>>,
    first_turn: Option<Turn>,
) -> Result<()> {
    if store.thread.is_some() {
        return Err(Error::usage("the store has been granted threads already"));
    }
    store.become_thread(MAIN_THREAD, Some(scheduler));
    match first_turn {
        Some(turn) => Current(store).begin_turn(turn),
        None => store.raw.fuel.move_to_pool(),
    }
    Ok(())
}

/// Returns whether the engine of `store` makes threads [take turns](crate::Config::take_turns).
pub fn takes_turns<T>(store: &Store<T>) -> bool {
    store.raw.engine.0.take_turns
}

/// Makes the error for a guest whose threads all wait for ever. `others` has the id and the
/// backtrace of each but the main thread.
pub fn deadlock(others: Vec<(u32, Backtrace)>) -> Error {
    Error::from(Trap::Deadlock).with_waiting_threads(others)
}

/// The thread that has paused, as [`Scheduler::pause`] sees it.
pub struct Current<'a, T>(&'a mut Store<T>);

impl<T> Current<'_, T> {
    /// The embedder's data in the thread's store.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.0.data
    }

    /// Starts the thread's next turn.
    pub fn begin_turn(&mut self, turn: Turn) {
        self.0.raw.fuel.begin_turn(turn.fuel, turn.points);
    }

    /// The fuel that all threads have burnt in their turns, whether or not there is a limit.
    pub fn fuel_burnt(&self) -> u64 {
        self.0.raw.fuel.consumed()
    }
}

/// Handles the `error` of a step in a thread's call. Returns `Ok` if the step is to be tried again,
/// and otherwise the error with which the call pauses or fails.
pub(super) fn step_failed<T>(store: &mut Store<T>, error: Error) -> Result<()> {
    let is_outermost = store.fibers.nesting() == 1;
    let outcome = match (as_pause(store, error), store.thread_state().scheduler.clone()) {
        (Err(error), _) => Err(error),
        (Ok(pause), Some(scheduler)) => {
            store.show_pause(&pause);
            scheduler.pause(Current(store), pause).inspect_err(|error| {
                if error.trap() == Some(Trap::Deadlock) {
                    store.show_deadlock();
                }
            })
        }
        (Ok(pause), None) if is_outermost => {
            store.show_pause(&pause);
            // A wait may turn out to be a deadlock, and the scheduler may refuse a suspension. Both
            // need the thread's frames, which are out of reach once it has paused.
            let mut error = Error::from(Trap::Interrupted).suspend();
            let pause = match pause {
                Pause::TurnOver => pause,
                Pause::Wait(_) => {
                    error = locate(store, error);
                    pause
                }
                Pause::Host(suspension) => Pause::Host(locate(store, suspension)),
            };
            store.thread_state().pause = Some(pause);
            return Err(error);
        }
        // A pause cannot cross the host function that has called back into the guest.
        (Ok(Pause::TurnOver), None) => {
            Current(store).begin_turn(OVERTIME);
            Ok(())
        }
        (Ok(_), None) => Err(Error::msg("a thread that takes turns cannot wait in a nested call")),
    };
    outcome.map_err(|error| stop(store, error, is_outermost))
}

/// Finds out whether `error` only pauses the thread. Returns it unchanged otherwise.
fn as_pause<T>(store: &mut Store<T>, error: Error) -> Result<Pause> {
    if core::mem::take(&mut store.raw.fuel.turn.is_over) {
        Ok(Pause::TurnOver)
    } else if let Some(pause) = store.thread_state().pause.take() {
        Ok(pause)
    } else if is_host_suspension(&error) {
        Ok(Pause::Host(error))
    } else {
        Err(error)
    }
}

fn is_host_suspension(error: &Error) -> bool {
    error.is_suspension() && error.kind() == ErrorKind::Host
}

/// Adds the thread's id and frames to `error`. The error of another thread, which the scheduler may
/// pass on, keeps that thread's.
fn locate<T>(store: &Store<T>, error: Error) -> Error {
    if error.thread().is_some() && error.thread() != store.raw.thread {
        return error;
    }
    let frames = Backtrace::capture(&store.raw, &store.fibers);
    error.with_outer_frames(frames).in_thread(store.raw.thread)
}

/// Completes the error that stops the thread's call, and tells the scheduler if it ends the thread.
fn stop<T>(store: &mut Store<T>, error: Error, is_outermost: bool) -> Error {
    abandon_step(store);
    // Stopping a call clears the interrupt, also where the scheduler was the one to notice it.
    if error.trap() == Some(Trap::Interrupted) {
        store.raw.fuel.take_interrupt();
    }
    let error = locate(store, error);
    // A suspension that the scheduler has passed on is the embedder's own. The embedder can resume
    // only the main thread, so only there does it end nothing.
    let is_in_main = store.raw.thread == Some(MAIN_THREAD) && error.thread() == Some(MAIN_THREAD);
    if !is_outermost || (is_host_suspension(&error) && is_in_main) {
        return error;
    }
    // The other threads end with this one, so not even running out of fuel can be resumed.
    fail(store, error.without_suspension())
}

/// Gives up whatever the thread holds for a step that will not be tried again.
fn abandon_step<T>(store: &mut Store<T>) {
    store.thread_state().ticket = None;
    store.raw.fuel.give_back_to_pool();
    if let Some(scheduler) = store.thread_state().scheduler.clone() {
        scheduler.abandon_step(&mut store.data);
    }
}

/// Tells the thread's scheduler, if it has one, that `error` has ended the thread.
fn fail<T>(store: &mut Store<T>, error: Error) -> Error {
    match store.raw.thread.zip(store.thread_state().scheduler.as_ref()) {
        Some((id, scheduler)) => scheduler.fail(id, error),
        None => error,
    }
}
