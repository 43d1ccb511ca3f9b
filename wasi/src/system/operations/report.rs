//! Telling the embedder about a guest's calls, and about those that were refused.
//!
//! A *refusal* is a failure that the embedder's own choices caused: a missing grant, a missing
//! right, or a budget that has run out. A file that does not exist, for example, is not one. The
//! reports themselves are defined in [`crate::observe`].

use std::ffi::OsString;

use crate::observe::call_details::Detail;
use crate::observe::call_record::CallRecord;
use crate::observe::refusal::{Refusal, is_refusal, reported_path};
use crate::resource::Errno::EBADF;
use crate::resource::{Fd, lock};
use crate::system::{CallError, WasiCtx};

impl WasiCtx {
    /// Gives the record of a finished call to each of the embedder's listeners.
    pub(crate) fn report_call(&self, summary: String, details: Vec<Detail>) {
        // Only a guest that a scheduler runs as one of several processes has a process ID.
        let pid = self.waiter.scheduler.as_ref().map(|scheduler| scheduler.pid);
        let thread = self.thread.as_ref().map(|thread| thread.id);
        let record = CallRecord { pid, thread, summary, details };
        for listener in &self.call_listeners {
            lock(listener)(&record);
        }
    }

    /// Tells the embedder's observer that `call` failed with `error`, if that is a refusal. `fd` is
    /// the descriptor that the call was made on, and `paths` are its paths or network addresses.
    pub(crate) fn report_if_refused(
        &self,
        call: &'static str,
        fd: Option<Fd>,
        paths: impl IntoIterator<Item = OsString>,
        error: &CallError,
    ) {
        let Some(refusal_observer) = &self.refusal_observer else { return };
        // `EBADF` is usually the guest's own mistake, but not on stdio that was never granted.
        let is_ungranted_stdio =
            |fd| self.ungranted_stdio.contains(&fd) && self.fds.get(fd).is_err();
        let (errno, budget) = match *error {
            CallError::Budget(budget) => (budget.errno(), Some(budget)),
            CallError::Errno(errno) if is_refusal(errno) => (errno, None),
            CallError::Errno(EBADF) if fd.is_some_and(is_ungranted_stdio) => (EBADF, None),
            CallError::Errno(_) | CallError::Blocked | CallError::Stop(_) => return,
        };
        let preopen = fd.and_then(|fd| self.preopen_name(fd).ok());
        lock(refusal_observer)(&Refusal {
            call,
            fd: fd.map(|fd| fd.0),
            preopen: preopen.map(reported_path),
            paths: paths.into_iter().collect(),
            errno: errno.name(),
            budget,
        });
    }
}
