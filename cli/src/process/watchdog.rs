//! Ends a run from outside: at its deadline, or on a signal such as that of Ctrl-C.

use std::ffi::c_int;
use std::io::{self, Read};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{process, thread};

use signal_hook::{flag, low_level};

use crate::process::Failure;
use crate::process::signals;

/// How long a run may take to end by itself after its deadline, and how long our last words may take.
const DEADLINE_GRACE: Duration = Duration::from_millis(35);
/// The same after a signal, where no time is promised.
const SIGNAL_GRACE: Duration = Duration::from_secs(10);
/// Signals within this time count as one request. `timeout` signals both its child and its whole process
/// group, and a closed terminal brings a `SIGHUP` from both the shell and the kernel.
const REPEAT_WINDOW: Duration = Duration::from_millis(250);

/// A run, to the thread that ends it.
pub(crate) trait WatchedRun: Send + Sync + 'static {
    /// Asks the guest to stop, and says whether it can hear that.
    fn interrupt(&self) -> bool;
    /// Whether the run may be waiting for the user, who will not answer a signal.
    fn has_prompt(&self) -> bool;
    /// Whether it has stopped, and must be left to finish.
    fn is_saving(&self) -> bool;
    /// Records the end, in place of the thread that is stuck.
    fn record_forced_end(&self, why: &Failure);
}

pub(crate) fn at_deadline(run: Arc<impl WatchedRun>, deadline: Instant) -> io::Result<()> {
    let watch = move || {
        thread::sleep(deadline.saturating_duration_since(Instant::now()));
        run.interrupt();
        thread::sleep(DEADLINE_GRACE);
        force_exit(run, Failure::Timeout);
    };
    thread::Builder::new().spawn(watch).map(drop)
}

/// The signal that has cancelled a run, or 0.
#[derive(Clone, Default)]
pub(crate) struct Cancellation(Arc<AtomicUsize>);

impl Cancellation {
    pub(crate) fn failure(&self) -> Option<Failure> {
        Some(self.0.load(SeqCst) as c_int).filter(|&signal| signal != 0).map(Failure::Cancelled)
    }
}

/// The first of the `signals` sets `cancellation` and lets the run finish its files. A later one kills
/// at once.
pub(crate) fn on_signals(
    run: Arc<impl WatchedRun>,
    signals: impl Iterator<Item = c_int>,
    cancellation: &Cancellation,
) -> io::Result<()> {
    let ((mut reader, writer), next_signal_kills) = (io::pipe()?, Arc::new(AtomicBool::new(false)));
    for signal in signals.filter(|&signal| !signals::is_ignored(signal)) {
        flag::register_conditional_default(signal, next_signal_kills.clone())?;
        flag::register_usize(signal, cancellation.0.clone(), signal as usize)?;
        low_level::pipe::register(signal, writer.try_clone()?)?;
    }
    let cancellation = cancellation.clone();
    let watch = move || {
        reader.read_exact(&mut [0]).ok()?;
        // If this thread cannot start, a second signal does not kill at once. The run still ends.
        let _ = thread::Builder::new().spawn(move || {
            thread::sleep(REPEAT_WINDOW);
            next_signal_kills.store(true, SeqCst);
        });
        if run.interrupt() {
            thread::sleep(if run.has_prompt() { REPEAT_WINDOW } else { SIGNAL_GRACE });
        }
        cancellation.failure().map(|why| force_exit(run, why))
    };
    thread::Builder::new().spawn(watch).map(drop)
}

/// An interrupt cannot stop everything: loading a huge module, one huge `memory.fill`, a write to a
/// frozen terminal. So if the process is still there, this ends it.
fn force_exit(run: Arc<impl WatchedRun>, why: Failure) {
    if run.is_saving() {
        return;
    }
    // On a thread of their own, because stderr may be just what is stuck.
    let (status, (done, reported)) = (why.status(), mpsc::channel::<()>());
    let wait = if let Failure::Cancelled(_) = why { SIGNAL_GRACE } else { DEADLINE_GRACE };
    let report = move || {
        run.record_forced_end(&why);
        why.report_and_exit();
        drop(done);
    };
    if thread::Builder::new().spawn(report).is_ok() {
        let _ = reported.recv_timeout(wait);
    }
    process::exit(status.into());
}
