//! Ends a run from outside: at its deadline, or on Ctrl-C.

use std::io::{self, Read};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{process, thread};

use signal_hook::consts::SIGINT;

use crate::report::Failure;

/// How long an interrupted run may take to end by itself, and how long our last words may take.
const GRACE: Duration = Duration::from_millis(35);

/// A run, to the thread that ends it.
pub(crate) trait Watched: Send + Sync + 'static {
    /// Asks the guest to stop.
    fn interrupt(&self, why: &Failure);
    /// Whether it has stopped, and must be left to finish.
    fn is_spared(&self) -> bool;
    /// Records the end, in place of the thread that is stuck.
    fn last_words(&self, why: &Failure);
}

pub(crate) fn at_deadline(run: Arc<impl Watched>, deadline: Instant) -> io::Result<()> {
    let watch = move || {
        thread::sleep(deadline.saturating_duration_since(Instant::now()));
        end(run, Failure::Timeout);
    };
    thread::Builder::new().spawn(watch).map(drop)
}

pub(crate) fn on_ctrl_c(run: Arc<impl Watched>) -> io::Result<()> {
    let (mut reader, writer) = io::pipe()?;
    let watch = move || reader.read_exact(&mut [0]).map(|()| end(run, Failure::Cancelled));
    thread::Builder::new().spawn(watch)?;
    signal_hook::low_level::pipe::register(SIGINT, writer).map(drop)
}

/// An interrupt cannot stop everything: loading a huge module, one huge `memory.fill`, a write to a
/// frozen terminal. So if the process is still there a moment later, this ends it.
fn end(run: Arc<impl Watched>, why: Failure) {
    run.interrupt(&why);
    thread::sleep(GRACE);
    if run.is_spared() {
        return;
    }
    // On a thread of their own, because stderr may be just what is stuck.
    let (status, (done, said)) = (why.status(), mpsc::channel::<()>());
    let speak = move || {
        run.last_words(&why);
        why.report();
        drop(done);
    };
    if thread::Builder::new().spawn(speak).is_ok() {
        let _ = said.recv_timeout(GRACE);
    }
    process::exit(status.into());
}
