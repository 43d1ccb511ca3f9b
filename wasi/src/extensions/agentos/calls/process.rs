//! agentOS's calls that wait for processes, and that send, block and handle signals.
//!
//! Each public method serves the import of the same name, and `self.ctx` is the calling process.
//! The parameter `which` selects processes as in POSIX: a positive number is one pid, 0 is the
//! caller's process group, -1 is all, and any other `-n` is the group `n`.
//!
//! All processes share one thread, on which a scheduler lets each run for a *turn* at a time. So no
//! call here blocks. A call that must wait suspends the guest, through the process's `waiter`, and
//! is made again in its next turn. A call that succeeds can also end the turn, with `pause_after`.
//! The scheduler delivers signals only between turns, so that is how a signal takes effect before
//! the guest sees the call return.

use super::Call;
use crate::extensions::agentos::process_table::{ExitReason, Pid};
use crate::extensions::agentos::signal::{Action, Signal, SignalSet};
use crate::resource::Errno::EINVAL;
use crate::resource::Timestamp;
use crate::system::CallResult;
use crate::system::wait::Pause;

/// The option of `waitpid` that makes it return at once if no child has ended.
const WNOHANG: u32 = 1;
/// The flag of `sigaction` that lets a wait go on after the handler, rather than fail with `EINTR`.
const SA_RESTART: u32 = 0x1000_0000;

impl Call<'_> {
    /// Returns the caller's pid.
    pub(crate) fn proc_getpid(&mut self) -> CallResult<u32> {
        Ok(self.ctx.pid.0)
    }

    /// Returns the pid of the caller's parent, or 0 if the caller has no parent.
    pub(crate) fn proc_getppid(&mut self) -> CallResult<u32> {
        Ok(self.ctx.shared.table().entry(self.ctx.pid).parent.map_or(0, |parent| parent.0))
    }

    /// Waits for a child to end. Returns its exit code, the signal that killed it or 0, its pid,
    /// and whether it dumped core, which is always 0.
    pub(crate) fn proc_waitpid_v2(
        &mut self,
        which: i32,
        options: u32,
    ) -> CallResult<(u32, u32, u32, u32)> {
        // As on Unix, a parent sees only the low 8 bits of an exit status.
        Ok(match self.reap(which, options)? {
            (pid, ExitReason::Exit(status)) => (status & 0xff, 0, pid.0, 0),
            (pid, ExitReason::Signal(signal)) => (0, signal.number(), pid.0, 0),
        })
    }

    /// The older form of [`Self::proc_waitpid_v2`]. Returns the child's status, in which a signal
    /// counts as 128 plus its number, and its pid.
    pub(crate) fn proc_waitpid(&mut self, which: i32, options: u32) -> CallResult<(u32, u32)> {
        self.reap(which, options).map(|(pid, end)| (end.status() & 0xff, pid.0))
    }

    /// Waits until a selected child has ended, and removes it from the process table. With
    /// [`WNOHANG`] this does not wait, and returns the pid 0 if no child has ended.
    fn reap(&mut self, which: i32, options: u32) -> CallResult<(Pid, ExitReason)> {
        if options & !WNOHANG != 0 {
            return Err(EINVAL.into());
        }
        let mut table = self.ctx.shared.table();
        let waiter = &mut self.ctx.wasi.waiter;
        let which = table.selector(which, self.ctx.pid);
        match table.reap(which, self.ctx.pid)? {
            Some(ended) => Ok(ended),
            None if options == WNOHANG => {
                // The shell asks in a tight loop, so its children need a turn before it asks again.
                waiter.pause_after(Pause::Polled);
                Ok((Pid(0), ExitReason::Exit(0)))
            }
            None => waiter.wait_for_others(),
        }
    }

    /// Suspends the caller for this long, while the other processes run.
    pub(crate) fn sleep_ms(&mut self, milliseconds: u32) -> CallResult {
        self.ctx.wasi.sleep(Timestamp::from(milliseconds) * 1_000_000)
    }

    /// Sends `signal` to the selected processes. The signal 0 only checks that there are any.
    pub(crate) fn proc_kill(&mut self, which: i32, signal: u32) -> CallResult {
        let signal = if signal == 0 { None } else { Some(Signal::new(signal)?) };
        let mut table = self.ctx.shared.table();
        let which = table.selector(which, self.ctx.pid);
        table.kill(which, signal, self.ctx.pid)?;
        // The caller may be among the targets, and must then get the signal before this returns.
        self.ctx.wasi.waiter.pause_after(Pause::Done);
        Ok(())
    }

    /// Changes the set of blocked signals, whose delivery is put off, and returns the old set. A
    /// set comes in two 32-bit halves. `how` is 0 to block the given signals, 1 to unblock them, 2
    /// to block exactly those, and 3 to change nothing.
    pub(crate) fn proc_signal_mask_v2(
        &mut self,
        how: u32,
        low: u32,
        high: u32,
    ) -> CallResult<(u32, u32)> {
        let old = self.ctx.signals.blocked();
        let given = SignalSet::from_words(low, high);
        let new = match how {
            0 => old | given,
            1 => old & !given,
            2 => given,
            3 => old,
            _ => return Err(EINVAL.into()),
        };
        self.ctx.signals.set_blocked(new);
        // A pending signal that has just been unblocked is delivered before this returns.
        let pending = self.ctx.shared.table().entry(self.ctx.pid).pending;
        let unblocked = old & !new;
        if pending & unblocked != SignalSet::default() {
            self.ctx.wasi.waiter.pause_after(Pause::Done);
        }
        Ok(old.words())
    }

    /// Chooses what `signal` does: `action` is 0 for the default, 1 to ignore the signal, and 2 to
    /// call the guest's handler. `low` and `high` are the halves of the set of signals that are
    /// blocked while the handler runs.
    pub(crate) fn proc_sigaction(
        &mut self,
        signal: Signal,
        action: u32,
        low: u32,
        high: u32,
        flags: u32,
    ) -> CallResult {
        let action = match action {
            0 => None,
            1 => Some(Action::Ignore),
            2 => Some(Action::Handle {
                mask: SignalSet::from_words(low, high),
                restarts: flags & SA_RESTART != 0,
            }),
            _ => return Err(EINVAL.into()),
        };
        Ok(self.ctx.signals.set_action(signal, action)?)
    }
}
