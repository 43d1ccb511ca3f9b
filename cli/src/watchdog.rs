//! Ends a run from outside: at its deadline, or on Ctrl-C.

use std::io::{self, Read};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{process, thread};

use signal_hook::consts::SIGINT;
use signal_hook::{flag, low_level};

use crate::report::Failure;

/// How long a run may take to end by itself after its deadline, and how long our last words may take.
const GRACE: Duration = Duration::from_millis(35);
/// The same after Ctrl-C, where no time is promised.
const PATIENCE: Duration = Duration::from_secs(10);

/// A run, to the thread that ends it.
pub(crate) trait Watched: Send + Sync + 'static {
    /// Asks the guest to stop, and says whether it can hear that.
    fn interrupt(&self) -> bool;
    /// Whether it has stopped, and must be left to finish.
    fn is_spared(&self) -> bool;
    /// Records the end, in place of the thread that is stuck.
    fn last_words(&self, why: &Failure);
}

pub(crate) fn at_deadline(run: Arc<impl Watched>, deadline: Instant) -> io::Result<()> {
    let watch = move || {
        thread::sleep(deadline.saturating_duration_since(Instant::now()));
        run.interrupt();
        thread::sleep(GRACE);
        end(run, Failure::Timeout);
    };
    thread::Builder::new().spawn(watch).map(drop)
}

/// The first Ctrl-C sets `is_cancelled`, and a second kills at once.
pub(crate) fn on_ctrl_c(run: Arc<impl Watched>, is_cancelled: &Arc<AtomicBool>) -> io::Result<()> {
    let (mut reader, writer) = io::pipe()?;
    let watch = move || {
        reader.read_exact(&mut [0]).map(|()| {
            thread::sleep(if run.interrupt() { PATIENCE } else { Duration::ZERO });
            end(run, Failure::Cancelled);
        })
    };
    thread::Builder::new().spawn(watch)?;
    flag::register_conditional_default(SIGINT, is_cancelled.clone())?;
    flag::register(SIGINT, is_cancelled.clone())?;
    low_level::pipe::register(SIGINT, writer).map(drop)
}

/// An interrupt cannot stop everything: loading a huge module, one huge `memory.fill`, a write to a
/// frozen terminal. So if the process is still there, this ends it.
fn end(run: Arc<impl Watched>, why: Failure) {
    if run.is_spared() {
        return;
    }
    // On a thread of their own, because stderr may be just what is stuck.
    let (status, (done, said)) = (why.status(), mpsc::channel::<()>());
    let wait = if let Failure::Cancelled = why { PATIENCE } else { GRACE };
    let speak = move || {
        run.last_words(&why);
        why.conclude();
        drop(done);
    };
    if thread::Builder::new().spawn(speak).is_ok() {
        let _ = said.recv_timeout(wait);
    }
    process::exit(status.into());
}
