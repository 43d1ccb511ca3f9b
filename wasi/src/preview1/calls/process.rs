//! The calls with which a guest exits, raises a signal, or yields the processor.
//!
//! A guest is not a process of the host, so these calls never end or signal the host's process. To
//! end the guest, a call fails with the error [`Exit`], which reaches the embedder as the result of
//! running the guest.

use super::Call;
use crate::bind::params::Signal;
use crate::resource::Errno::{EINVAL, ENOTSUP};
use crate::system::{CallResult, Exit};

// These are preview1's numbers for the signals. From 16 on, they differ from those of Linux.
const SIGNONE: Signal = 0;
const SIGPIPE: Signal = 13;
const SIGCHLD: Signal = 16;
const SIGCONT: Signal = 17;
const SIGSTOP: Signal = 18;
const SIGTTOU: Signal = 21;
const SIGURG: Signal = 22;
const SIGWINCH: Signal = 27;
const LAST_SIGNAL: Signal = 30;

impl Call<'_> {
    pub(crate) fn proc_exit(&mut self, status: u32) -> CallResult {
        Err(Exit(status).into())
    }

    /// Raises a signal in the guest. A guest cannot install handlers, so each signal takes the
    /// default action that the specification lists for it: to ignore it, to stop, or to terminate.
    pub(crate) fn proc_raise(&mut self, signal: Signal) -> CallResult {
        match signal {
            SIGNONE | SIGPIPE | SIGCHLD | SIGCONT | SIGURG | SIGWINCH => Ok(()),
            // These signals, with `SIGTSTP` and `SIGTTIN` between them, would stop the guest, and
            // nothing could make it continue.
            SIGSTOP..=SIGTTOU => Err(ENOTSUP.into()),
            // The status is the one that a shell reports for a process that a signal has ended.
            _ if signal <= LAST_SIGNAL => Err(Exit(128 + signal).into()),
            _ => Err(EINVAL.into()),
        }
    }

    pub(crate) fn sched_yield(&mut self) -> CallResult {
        self.ctx.yield_now();
        Ok(())
    }
}
