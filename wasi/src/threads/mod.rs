//! wasi-threads: lets a guest start threads, which share its memory, its grants and its budgets.
//!
//! The proposal has one import. `thread-spawn(arg)` makes a new instance of the calling module,
//! with the same shared memory, and calls that instance's export `wasi_thread_start(id, arg)` on a
//! new thread. Locks, joining and thread-local storage are the work of the guest's own library,
//! which builds them from atomic instructions.
//!
//! A thread ends by returning from that export. Anything else that stops a thread, such as a trap
//! or `proc_exit`, ends all of them. The runtime's `interp::threads` makes and runs the threads'
//! stores, and asks one of the two schedulers here what to do whenever a thread cannot go on.
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | [`Threads`], the embedder's grant. |
//! | `spawn.rs` | The import `thread-spawn`. |
//! | `roster.rs` | The ids of the threads that exist, and the limit on their number. |
//! | `parallel.rs` | The scheduler that gives each thread an OS thread. |
//! | `turns.rs` | The scheduler that runs the threads in turns, in an order that repeats. |
//! | `dice.rs` | The choices that a seed makes for that scheduler. |
//!
//! `system/thread.rs` says how the threads share one table of descriptors.

mod dice;
mod parallel;
mod roster;
mod spawn;
mod turns;

use std::any::Any;
use std::sync::{Arc, Weak};
use std::{fmt, io};

use interp::threads::{self, MAIN_THREAD, Scheduler, Thread};
use interp::{Error, Store};

use self::parallel::Parallel;
use self::roster::{Member, Roster};
pub use self::spawn::add_threads_to_linker;
use self::turns::Turns;
use crate::system::WasiCtx;

/// The grant that lets one guest spawn threads. Dropping it ends them.
///
/// The guest also needs the import from [`add_threads_to_linker`], a
/// [`SharedMemory`](interp::SharedMemory), and an engine that
/// [allows blocking](interp::Config::allow_blocking), since its threads wait for each other.
///
/// ```
/// use interp::{Config, Engine, Linker, MemoryType, Module, SharedMemory, Store};
/// use interp_wasi::{Threads, WasiCtx};
///
/// let engine = Engine::new(Config::new().interruptible(true).allow_blocking(true));
/// let module = Module::new(&engine, r#"(module
///     (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
///     (import "env" "memory" (memory 1 1 shared))
///     (func (export "wasi_thread_start") (param $id i32) (param $arg i32)
///         (i32.atomic.store (i32.const 0) (local.get $arg))
///         (drop (memory.atomic.notify (i32.const 0) (i32.const 1))))
///     (func (export "run") (result i32)
///         (drop (call $spawn (i32.const 42)))
///         (drop (memory.atomic.wait32 (i32.const 0) (i32.const 0) (i64.const -1)))
///         (i32.atomic.load (i32.const 0))))"#)?;
///
/// let mut linker = Linker::new(&engine);
/// interp_wasi::add_threads_to_linker(&mut linker, |ctx| ctx)?;
/// let memory = SharedMemory::new(&engine, MemoryType::new(1, Some(1)).shared())?;
/// linker.shared_memory("env", "memory", &memory)?;
///
/// let mut store = Store::new(&engine, WasiCtx::default());
/// let threads = Threads::grant(&mut store, |ctx| ctx, |ctx| ctx)?;
/// let instance = linker.instantiate(&mut store, &module)?;
/// assert_eq!(instance.get_typed_func::<(), i32>(&store, "run")?.call(&mut store, ())?, 42);
/// threads.finish()?;
/// # Ok::<(), interp::Error>(())
/// ```
///
/// The store is the guest's *main thread*. Each other thread has a store of its own, which draws on
/// the same fuel, memory budget and [`Budget`](crate::Budget)s. [`Budget::Threads`] limits their
/// number.
///
/// A trap, an exit, an interrupt or a lack of fuel in any thread ends them all, and none of these
/// can be resumed. The main thread's call then fails with that error, whose
/// [`thread`](Error::thread) says where it arose. A panic of the host in a spawned thread becomes
/// such an error too. One in the main thread reaches the embedder, and the other threads end when
/// the grant is dropped.
///
/// Each thread runs on an OS thread of its own, unless the engine makes them [take
/// turns](interp::Config::take_turns). They then run only during the embedder's calls, in an order
/// that the [seed](crate::WasiCtxBuilder::deterministic) decides, which is 0 if there is none.
///
/// [`Budget::Threads`]: crate::Budget::Threads
#[must_use = "dropping the grant ends the threads"]
pub struct Threads<T>(Arc<Group<T>>);

/// The threads of one guest.
struct Group<T> {
    /// Makes the data of a new thread's store from that thread's context.
    new_data: Box<dyn Fn(WasiCtx) -> T + Send + Sync>,
    roster: Arc<Roster>,
    runner: Arc<dyn Runner<T>>,
}

/// A way to run threads: one of the two schedulers.
trait Runner<T>: Scheduler<T> {
    /// Lets `thread` run, from now on or later. `member` is kept until the thread's store is gone.
    fn start(self: Arc<Self>, thread: Thread<T>, member: Member) -> io::Result<()>;

    /// Makes all spawned threads stop soon, and refuses further ones.
    fn end(&self);

    /// Waits until they have stopped. Returns the error that has ended them, unless the main thread
    /// has reported it already.
    fn join(&self) -> Result<(), Error>;
}

impl<T: Send + 'static> Threads<T> {
    /// Lets the guest in `store` spawn threads. `ctx` finds the context in the store's data, and
    /// `new_data` makes the data for a new thread's store around that thread's context. If the data
    /// is just a [`WasiCtx`], both are `|ctx| ctx`.
    ///
    /// # Errors
    ///
    /// Fails in these cases:
    ///
    /// - The store has been granted threads before.
    /// - The threads would run at the same time, and the engine is not
    ///   [interruptible](interp::Config::interruptible). Nothing could then end a thread that spins.
    /// - The context is deterministic, and the engine does not make threads take turns.
    pub fn grant(
        store: &mut Store<T>,
        ctx: fn(&mut T) -> &mut WasiCtx,
        new_data: impl Fn(WasiCtx) -> T + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let interrupt = store.interrupt_handle();
        let takes_turns = threads::takes_turns(store);
        let wasi = ctx(store.data_mut());
        let roster = Arc::new(Roster::new(wasi.usage.clone(), !takes_turns));
        let (runner, first_turn): (Arc<dyn Runner<T>>, _) = if takes_turns {
            let (turns, first_turn) = Turns::new(wasi, ctx, interrupt.ok());
            (Arc::new(turns), Some(first_turn))
        } else if wasi.seed.is_some() {
            return Err(Error::msg("threads are deterministic only with `Config::take_turns`"));
        } else {
            (Arc::new(Parallel::new(ctx, roster.clone(), interrupt?)), None)
        };
        threads::adopt(store, runner.clone(), first_turn)?;
        let group = Arc::new(Group { new_data: Box::new(new_data), roster, runner });
        let weak: Weak<Group<T>> = Arc::downgrade(&group);
        ctx(store.data_mut()).become_thread(MAIN_THREAD, weak as Weak<dyn Any + Send + Sync>);
        Ok(Self(group))
    }
}

impl<T> Threads<T> {
    /// Ends the spawned threads, and waits until they have stopped. Call this when the guest's
    /// `_start` has returned. The store's fuel then shows what all threads have left.
    ///
    /// A thread cannot be stopped inside the embedder's own code, such as a host function or a
    /// [reader](crate::WasiCtxBuilder::stdin_reader). If that may block for ever, drop the grant
    /// instead, which does not wait.
    ///
    /// # Errors
    ///
    /// Returns the trap or the [`Exit`](crate::Exit) of a thread, if the main thread's call was over
    /// before that could stop it.
    pub fn finish(self) -> Result<(), Error> {
        self.0.runner.end();
        self.0.runner.join()
    }
}

/// Tells the threads to stop, but does not wait for them. If they take turns and all are blocked,
/// a drop on another OS thread waits until one can run; an interrupt is the way to end those.
impl<T> Drop for Threads<T> {
    fn drop(&mut self) {
        self.0.runner.end();
    }
}

impl<T> fmt::Debug for Threads<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Threads").finish_non_exhaustive()
    }
}
