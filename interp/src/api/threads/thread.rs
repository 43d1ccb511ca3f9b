//! [`Thread`]: a spawned thread, from the making of its store to the end of its last call.
//!
//! A thread is made by the host function that spawns it. Its instances are set up at once, so that
//! the guest learns of a failure. But guest code, even a start function, runs only later and as the
//! new thread, since it may wait for the thread that has spawned it.
//!
//! Threads that take turns also pass the *baton*: the store's fuel, its interrupt, its observer and
//! its profiler. Only the running thread holds them. So one limit, one debugger and one profile
//! cover all threads, and none of those needs to know that there is more than one store.

use alloc::collections::VecDeque;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;
use std::panic::{self, AssertUnwindSafe};

use super::copy::copy_instance;
use super::{Current, Pause, Scheduler, ThreadEvent, Turn, abandon_step, fail};
use crate::api::{Caller, Error, Func, Instance, Paused, Progress, Result, Store, Val};
use crate::diagnostics::Backtrace;
use crate::limits::{InterruptHandle, turn};

/// The exports that a new thread calls.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// A function of the spawning module, of the type `(i32, i32) -> ()`.
    pub name: &'a str,
    /// The arguments of that function.
    pub args: [i32; 2],
    /// A function that sets a library up. It is called first in each other module that the thread
    /// needs, unless that module has a shared memory, whose contents are set up already.
    pub initializer: &'a str,
}

/// A thread that a guest has spawned.
pub struct Thread<T> {
    store: Store<T>,
    id: u32,
    /// The calls that have not begun, with their arguments.
    calls: VecDeque<(Func, Vec<Val>)>,
    /// The call that the thread's last turn has left unfinished.
    paused: Option<Paused<Vec<Val>>>,
}

impl<T> Thread<T> {
    /// Makes a thread with a new instance of the module that has called `caller`, in a store with
    /// the embedder's `data`. The store has the same budgets as the caller's.
    ///
    /// The caller pays fuel for the size of the instance. Fails if it has too little, if the instance
    /// cannot be made, or if the module lacks the entry function.
    pub fn new(caller: &mut Caller<'_, T>, id: u32, data: T, entry: Entry<'_>) -> Result<Self> {
        let parent = &mut *caller.store;
        let spawner = caller.instance.ok_or_else(|| Error::usage("only a guest can spawn"))?;
        // This check comes first, because making the instance writes to the shared memories.
        Instance(parent.raw.id.handle(spawner))
            .get_typed_func::<(i32, i32), ()>(&*parent, entry.name)?;
        let mut store = Store::new(&parent.raw.engine, data);
        store.raw.account = parent.raw.account.sibling();
        store.raw.fuel.join_pool_of(&parent.raw.fuel);
        let instances = paid_by(parent, &mut store, |from, to| copy_instance(from, spawner, to))?;
        // If threads take turns, the new one may run before its parent's next turn point.
        parent.raw.fuel.turn.points_left = 0;

        let mut thread = Self { store, id, calls: VecDeque::new(), paused: None };
        let (&spawner, libraries) = instances.split_last().expect("the spawner is copied");
        for &library in libraries {
            thread.queue_start(library, Some(entry.initializer))?;
        }
        thread.queue_start(spawner, None)?;
        let func = spawner.get_func(&thread.store, entry.name);
        thread.calls.extend(func.map(|func| (func, entry.args.map(Val::I32).into())));
        parent.show_thread_event(id, ThreadEvent::Spawned);
        Ok(thread)
    }

    /// Queues the start function of `instance`, and then its `initializer` if that applies.
    fn queue_start(&mut self, instance: Instance, initializer: Option<&str>) -> Result<()> {
        let store = &self.store.raw;
        let inst = &store.instances[store.id.resolve(instance.0)?];
        let syntax = &inst.module.0.syntax;
        let start = syntax.start.map(|start| Func(store.id.handle(inst.funcs[start.index()])));
        let initializer = initializer
            .filter(|_| !inst.module.has_shared_memory())
            .and_then(|name| instance.get_func(&self.store, name));
        self.calls.extend(start.into_iter().chain(initializer).map(|func| (func, Vec::new())));
        Ok(())
    }

    /// The id that the thread was made with.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The embedder's data in the thread's store.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.store.data
    }

    /// Returns the handle that stops [`Thread::run`]. Fails unless the engine is interruptible.
    pub fn interrupt_handle(&self) -> Result<InterruptHandle> {
        self.store.interrupt_handle()
    }

    /// Runs the thread to its end, on the calling OS thread. The `scheduler` hears of each pause,
    /// and of the error if the thread fails.
    pub fn run(mut self, scheduler: Arc<dyn Scheduler<T>>) -> Result<()> {
        self.store.become_thread(self.id, Some(scheduler));
        self.advance().map(drop)
    }

    /// Runs the thread for one `turn`, while the `main` thread is paused. Returns the reason why it
    /// has paused, or `None` if it has ended.
    pub fn take_turn(&mut self, main: &mut Current<'_, T>, turn: Turn) -> Result<Option<Pause>> {
        if self.store.thread.is_none() {
            self.store.become_thread(self.id, None);
        }
        main.begin_turn(turn);
        pass_baton(main.0, &mut self.store);
        let outcome = self.advance();
        if let Ok(None) = outcome {
            self.store.show_thread_event(self.id, ThreadEvent::Ended);
        }
        pass_baton(&mut self.store, main.0);
        outcome
    }

    /// Returns where the thread is, if it is paused in a `memory.atomic.wait`.
    pub fn backtrace(&self) -> Option<&Backtrace> {
        self.paused.as_ref()?.cause().backtrace()
    }

    /// Runs the thread until it pauses or ends. A panic in the embedder's code becomes an error, so
    /// that the other threads are not left to wait for this one, or for its fuel or the baton.
    fn advance(&mut self) -> Result<Option<Pause>> {
        panic::catch_unwind(AssertUnwindSafe(|| self.make_calls())).unwrap_or_else(|_| {
            abandon_step(&mut self.store);
            let error = Error::msg("the host has panicked").in_thread(Some(self.id));
            Err(fail(&mut self.store, error))
        })
    }

    /// Makes the thread's calls in order, until one pauses or none is left.
    fn make_calls(&mut self) -> Result<Option<Pause>> {
        loop {
            let progress = if let Some(paused) = self.paused.take() {
                paused.resume(&mut self.store)?
            } else if let Some((func, args)) = self.calls.pop_front() {
                func.call_resumable(&mut self.store, &args)?
            } else {
                return Ok(None);
            };
            if let Progress::Paused(paused) = progress {
                self.paused = Some(paused);
                let pause = self.store.thread_state().pause.take();
                return Ok(Some(pause.expect("`step_failed` suspends a thread only to pause it")));
            }
        }
    }
}

/// Does `work` in `store` with the fuel of `payer`. The work cannot be paused, so an interrupt and
/// the end of the turn have to wait until it is done.
fn paid_by<T, R>(
    payer: &mut Store<T>,
    store: &mut Store<T>,
    work: impl FnOnce(&Store<T>, &mut Store<T>) -> R,
) -> R {
    let interrupt = payer.raw.fuel.interrupt.take();
    let turn = mem::replace(&mut payer.raw.fuel.turn, turn::Turn::ENDLESS);
    mem::swap(&mut payer.raw.fuel, &mut store.raw.fuel);
    let result = work(payer, store);
    mem::swap(&mut payer.raw.fuel, &mut store.raw.fuel);
    let fuel = &mut payer.raw.fuel;
    (fuel.interrupt, fuel.turn) = (interrupt, turn);
    // The next charge takes a new batch, and so sees both again.
    fuel.start_batch(0);
    fuel.give_back_to_pool();
    result
}

fn pass_baton<T>(from: &mut Store<T>, to: &mut Store<T>) {
    mem::swap(&mut from.raw.fuel, &mut to.raw.fuel);
    mem::swap(&mut from.observer, &mut to.observer);
    mem::swap(&mut from.profiler, &mut to.profiler);
}
