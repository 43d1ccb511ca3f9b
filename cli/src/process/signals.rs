//! Decides which signals the command may handle. `watchdog.rs`, the debugger and the code for
//! `--abi agentos` ask here before they install a handler.
//!
//! A process inherits the set of signals that its parent ignores. `nohup` relies on that for
//! `SIGHUP`, and a shell for the `SIGINT` of a background job. Installing a handler would make such
//! a signal effective again, so the command installs none for an ignored signal. Only
//! `interp serve` does, for the two signals that ask a server to stop.

use std::ffi::c_int;
use std::fs;
use std::sync::LazyLock;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{
    SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
};

/// The signals with which a user, a supervisor or a resource limit ends a process.
pub(crate) const TERMINATING: [c_int; 8] =
    [SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM, SIGXCPU];

/// Returns whether the process inherited `signal` as ignored.
///
/// `sigaction` would tell, but only through `unsafe`. Linux also shows the set in `/proc`, as a
/// mask whose lowest bit is signal 1. Without `/proc`, no signal counts as ignored.
pub(crate) fn is_ignored(signal: c_int) -> bool {
    static MASK: LazyLock<Option<u128>> = LazyLock::new(|| {
        let status = fs::read("/proc/self/status").ok()?;
        let status = String::from_utf8_lossy(&status);
        let digits = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        u128::from_str_radix(digits.trim(), 16).ok()
    });
    MASK.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// Makes a write past the limit on file size, set by `ulimit -f`, fail with the error `EFBIG`. By
/// default, the signal `SIGXFSZ` would end the process.
///
/// The handler only sets a flag that nobody reads. That is as good as ignoring the signal, so there
/// is no need to ask [`is_ignored`] first.
pub(crate) fn survive_file_size_limit() {
    static NEVER_READ: AtomicBool = AtomicBool::new(false);
    let _ = signal_hook::flag::register(SIGXFSZ, &NEVER_READ);
}
