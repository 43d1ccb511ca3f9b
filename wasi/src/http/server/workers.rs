//! The threads that run the handler. A request goes to a thread that is idle, or else to a new one,
//! or else waits in a queue.
//!
//! Why more threads than cores? A guest that waits for a timer, for its client or for another
//! server blocks its thread, and the cores would then have nothing to do.

use std::collections::BTreeMap;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use super::Exchange;
use crate::resource::lock;

/// A worker gets the usual stack of a main thread, so that a handler can do what `main` can.
const STACK_SIZE: usize = 8 << 20;

type Handler = Box<dyn Fn(Exchange) + Send + Sync>;

pub(super) struct Workers {
    handler: Handler,
    max_threads: usize,
    state: Mutex<State>,
    has_changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The waiting requests, by the numbers of their [`Ticket`]s. A connection holds at most one
    /// ticket, so the limit on connections bounds the queue.
    queue: BTreeMap<u64, Exchange>,
    tickets_issued: u64,
    threads: Vec<JoinHandle<()>>,
    idle: usize,
    is_finishing: bool,
}

/// A request's place in the queue. Dropping it withdraws the request, unless a worker has taken it.
pub(super) struct Ticket<'a> {
    workers: &'a Workers,
    number: u64,
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        lock(&self.workers.state).queue.remove(&self.number);
    }
}

impl Workers {
    pub(super) fn new(max_threads: usize, handler: Handler) -> Arc<Self> {
        let (state, has_changed) = Default::default();
        Arc::new(Self { handler, max_threads, state, has_changed })
    }

    pub(super) fn submit(self: &Arc<Self>, exchange: Exchange) -> Ticket<'_> {
        let mut state = lock(&self.state);
        state.tickets_issued += 1;
        let number = state.tickets_issued;
        state.queue.insert(number, exchange);
        if state.queue.len() > state.idle && state.threads.len() < self.max_threads {
            let workers = self.clone();
            let builder = thread::Builder::new().name("http worker".into()).stack_size(STACK_SIZE);
            match builder.spawn(move || workers.work()) {
                Ok(thread) => state.threads.push(thread),
                // No thread will ever take the request, so dropping it gives the client a 500.
                Err(_) if state.threads.is_empty() => state.queue.clear(),
                Err(_) => {}
            }
        }
        drop(state);
        self.has_changed.notify_one();
        Ticket { workers: self, number }
    }

    /// Waits until every request has been handled, and the threads have ended.
    pub(super) fn finish(&self) {
        let mut state = lock(&self.state);
        state.is_finishing = true;
        let threads = mem::take(&mut state.threads);
        drop(state);
        self.has_changed.notify_all();
        for thread in threads {
            thread.join().expect("a worker catches the panics of the handler");
        }
    }

    fn work(&self) {
        while let Some(exchange) = self.next() {
            // The panic has been printed, and has dropped the exchange. Only its request fails.
            let _ = catch_unwind(AssertUnwindSafe(|| (self.handler)(exchange)));
        }
    }

    /// Waits for a request. Returns `None` if there will be no more.
    fn next(&self) -> Option<Exchange> {
        let mut state = lock(&self.state);
        state.idle += 1;
        let woken =
            self.has_changed.wait_while(state, |it| it.queue.is_empty() && !it.is_finishing);
        let mut state = woken.unwrap_or_else(PoisonError::into_inner);
        state.idle -= 1;
        state.queue.pop_first().map(|(_, exchange)| exchange)
    }
}
