//! Enforces `--timeout` for each request, with one thread for all of them.
//!
//! All requests have the same timeout, so their deadlines come in the order in which they began.
//! The thread sleeps until the first. With no request running it sleeps for a whole timeout,
//! because no request that begins meanwhile can be due sooner. So nobody ever has to wake it.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use interp::InterruptHandle;

/// Keeps a timeout of 0 from making the thread spin.
const SHORTEST_SLEEP: Duration = Duration::from_millis(1);

/// The interrupts of the running requests, by when they began and their numbers.
#[derive(Clone, Default)]
pub(super) struct Deadlines(Arc<Mutex<BTreeMap<(Instant, u64), InterruptHandle>>>);

/// Takes a request off the list when it is dropped.
pub(super) struct Watched<'a>(&'a Deadlines, (Instant, u64));

impl Deadlines {
    pub(super) fn start(timeout: Duration) -> io::Result<Self> {
        let deadlines = Self::default();
        let watched = deadlines.clone();
        thread::Builder::new().spawn(move || {
            loop {
                thread::sleep(watched.interrupt_overdue(timeout).max(SHORTEST_SLEEP));
            }
        })?;
        Ok(deadlines)
    }

    /// Starts the time of the request with this `number`.
    pub(super) fn watch(&self, number: u64, interrupt: InterruptHandle) -> Watched<'_> {
        let mut running = self.running();
        let key = (Instant::now(), number);
        running.insert(key, interrupt);
        Watched(self, key)
    }

    /// Interrupts the requests whose time is up, and returns how long it is until the next one's
    /// is.
    fn interrupt_overdue(&self, timeout: Duration) -> Duration {
        let mut running = self.running();
        while let Some(first) = running.first_entry() {
            match timeout.checked_sub(first.key().0.elapsed()) {
                Some(left) => return left,
                None => first.remove().interrupt(),
            }
        }
        timeout
    }

    fn running(&self) -> MutexGuard<'_, BTreeMap<(Instant, u64), InterruptHandle>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Watched<'_> {
    fn drop(&mut self) {
        self.0.running().remove(&self.1);
    }
}
