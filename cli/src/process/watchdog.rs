//! Ends a run from another thread: at the deadline of `--timeout`, or on a signal such as Ctrl-C's.
//!
//! The guest (the WebAssembly program) runs on the main thread. `commands/run` starts a watchdog
//! thread with [`at_deadline`] or [`on_signals`], and that thread ends the run in two stages:
//!
//! 1. It *interrupts* the guest. The runtime checks for an interrupt as it runs, and stops the
//!    guest with an error. The main thread then writes its output files and exits in the usual way.
//! 2. If the process is still alive after a grace period, [`force_exit`] ends it.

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

/// How long a run may take to end by itself after its deadline. Reporting a forced exit may take as
/// long again.
const DEADLINE_GRACE: Duration = Duration::from_millis(35);
/// The grace period after a signal. It can be generous, because no time limit has been promised.
const SIGNAL_GRACE: Duration = Duration::from_secs(10);
/// Signals within this time count as one request. The `timeout` command signals both its child and
/// its whole process group, and a closed terminal brings a `SIGHUP` from the shell and the kernel.
pub(crate) const REPEAT_WINDOW: Duration = Duration::from_millis(250);

/// The view that a watchdog thread has of a run. `RunState` in `commands/run` implements it.
pub(crate) trait WatchedRun: Send + Sync + 'static {
    /// Asks the guest to stop. Returns false if the guest cannot be interrupted, or does not exist
    /// yet.
    fn interrupt(&self) -> bool;
    /// Returns whether the run may be waiting at the debugger's prompt, where no interrupt reaches
    /// it.
    fn has_prompt(&self) -> bool;
    /// Returns whether the guest has stopped and a tool, such as the profiler, is writing its
    /// output, which must not be cut short.
    fn is_saving(&self) -> bool;
    /// Writes the end of the run to the log of `--audit`, in place of the stuck main thread.
    fn record_forced_end(&self, why: &Failure);
}

/// Starts a thread that ends `run` at `deadline`.
pub(crate) fn at_deadline(run: Arc<impl WatchedRun>, deadline: Instant) -> io::Result<()> {
    let watch = move || {
        thread::sleep(deadline.saturating_duration_since(Instant::now()));
        run.interrupt();
        thread::sleep(DEADLINE_GRACE);
        force_exit(run, Failure::Timeout);
    };
    thread::Builder::new().spawn(watch).map(drop)
}

/// The number of the signal that has cancelled a run, or 0. The signal handler stores it here.
#[derive(Clone, Default)]
pub(crate) struct Cancellation(Arc<AtomicUsize>);

impl Cancellation {
    /// Returns the failure to end with, if a signal has arrived.
    pub(crate) fn failure(&self) -> Option<Failure> {
        match self.0.load(SeqCst) as c_int {
            0 => None,
            signal => Some(Failure::Cancelled(signal)),
        }
    }
}

/// Starts a thread that ends `run` when one of the `signals` arrives.
///
/// The first signal sets `cancellation`, and lets the run finish its output files. A signal that
/// comes more than [`REPEAT_WINDOW`] later kills the process at once.
pub(crate) fn on_signals(
    run: Arc<impl WatchedRun>,
    signals: impl Iterator<Item = c_int>,
    cancellation: &Cancellation,
) -> io::Result<()> {
    let cause = cancellation.clone();
    on_first_signal(signals.filter(|&it| !signals::is_ignored(it)), cancellation, move || {
        // A run that cannot be interrupted would not end by itself, so it gets no grace period. A
        // run that may be waiting at a prompt gets only a short one.
        if run.interrupt() {
            thread::sleep(if run.has_prompt() { REPEAT_WINDOW } else { SIGNAL_GRACE });
        }
        if let Some(why) = cause.failure() {
            force_exit(run, why);
        }
    })
}

/// Starts a thread that calls `action` when the first of `signals` arrives. Otherwise it treats
/// signals as [`on_signals`] does, but also handles those that the process inherited as ignored.
pub(crate) fn on_first_signal(
    signals: impl IntoIterator<Item = c_int>,
    cancellation: &Cancellation,
    action: impl FnOnce() + Send + 'static,
) -> io::Result<()> {
    let (mut reader, writer) = io::pipe()?;
    let next_signal_kills = Arc::new(AtomicBool::new(false));
    // A signal handler may do very little, so it only stores flags and wakes our thread through a
    // pipe. The actions run in this order. The first kills the process if `next_signal_kills` is
    // set.
    for signal in signals {
        flag::register_conditional_default(signal, next_signal_kills.clone())?;
        flag::register_usize(signal, cancellation.0.clone(), signal as usize)?;
        low_level::pipe::register(signal, writer.try_clone()?)?;
    }
    let watch = move || {
        // Wait for the first signal. The read fails if no handler was installed to hold the pipe.
        if reader.read_exact(&mut [0]).is_err() {
            return;
        }
        // If this thread cannot start, a second signal does not kill at once. The run still ends.
        let _ = thread::Builder::new().spawn(move || {
            thread::sleep(REPEAT_WINDOW);
            next_signal_kills.store(true, SeqCst);
        });
        action();
    };
    thread::Builder::new().spawn(watch).map(drop)
}

/// Reports `why` and ends the process, unless the run is saving its output.
///
/// This is needed because an interrupt cannot stop everything. Examples are the loading of a huge
/// module, one `memory.fill` instruction over a huge range, and a write to a frozen terminal.
fn force_exit(run: Arc<impl WatchedRun>, why: Failure) {
    if run.is_saving() {
        return;
    }
    // The report gets a thread of its own and a time limit, because stderr may be what is stuck.
    // Nothing is sent on the channel: dropping `done` is what ends the wait.
    let (done, reported) = mpsc::channel::<()>();
    let status = why.status();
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
