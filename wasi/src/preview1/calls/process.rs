//! Ending and yielding. A guest is not a process of the host, so nothing here touches that.

use super::Call;
use crate::bind::params::Signal;
use crate::resource::Errno::{EINVAL, ENOTSUP};
use crate::system::{CallResult, Exit};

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

    /// A guest has no handlers, so each signal takes the action that the specification lists for
    /// it.
    pub(crate) fn proc_raise(&mut self, signal: Signal) -> CallResult {
        match signal {
            SIGNONE | SIGPIPE | SIGCHLD | SIGCONT | SIGURG | SIGWINCH => Ok(()),
            // These would stop the guest, and nothing could continue it.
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
