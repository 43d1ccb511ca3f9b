//! Waiting for processes, and signalling them.

use super::Call;
use crate::extensions::agentos::process_table::{ExitReason, Pid};
use crate::extensions::agentos::signal::{Action, Signal, SignalSet};
use crate::resource::Errno::EINVAL;
use crate::resource::Timestamp;
use crate::system::CallResult;
use crate::system::wait::Pause;

const WNOHANG: u32 = 1;
const SA_RESTART: u32 = 0x1000_0000;

impl Call<'_> {
    pub(crate) fn proc_getpid(&mut self) -> CallResult<u32> {
        Ok(self.ctx.pid.0)
    }

    pub(crate) fn proc_getppid(&mut self) -> CallResult<u32> {
        Ok(self.ctx.shared.table().entry(self.ctx.pid).parent.map_or(0, |parent| parent.0))
    }

    pub(crate) fn proc_waitpid_v2(
        &mut self,
        which: i32,
        options: u32,
    ) -> CallResult<(u32, u32, u32, u32)> {
        Ok(match self.reap(which, options)? {
            (pid, ExitReason::Exit(status)) => (status & 0xff, 0, pid.0, 0),
            (pid, ExitReason::Signal(signal)) => (0, signal.number(), pid.0, 0),
        })
    }

    pub(crate) fn proc_waitpid(&mut self, which: i32, options: u32) -> CallResult<(u32, u32)> {
        self.reap(which, options).map(|(pid, end)| (end.status() & 0xff, pid.0))
    }

    /// The pid is 0 if no child has ended, and the caller does not want to wait.
    fn reap(&mut self, which: i32, options: u32) -> CallResult<(Pid, ExitReason)> {
        if options & !WNOHANG != 0 {
            return Err(EINVAL.into());
        }
        let (mut table, waiter) = (self.ctx.shared.table(), &mut self.ctx.wasi.waiter);
        let which = table.selector(which, self.ctx.pid);
        match table.reap(which, self.ctx.pid)? {
            Some(ended) => Ok(ended),
            None if options == WNOHANG => {
                waiter.pause_after(Pause::Polled);
                Ok((Pid(0), ExitReason::Exit(0)))
            }
            None => waiter.wait_for_others(),
        }
    }

    pub(crate) fn sleep_ms(&mut self, milliseconds: u32) -> CallResult {
        self.ctx.wasi.sleep(Timestamp::from(milliseconds) * 1_000_000)
    }

    /// The caller may be among the targets, and must then have the signal before this returns.
    pub(crate) fn proc_kill(&mut self, which: i32, signal: u32) -> CallResult {
        let signal = (signal != 0).then(|| Signal::new(signal)).transpose()?;
        let mut table = self.ctx.shared.table();
        let which = table.selector(which, self.ctx.pid);
        table.kill(which, signal, self.ctx.pid)?;
        self.ctx.wasi.waiter.pause_after(Pause::Done);
        Ok(())
    }

    pub(crate) fn proc_signal_mask_v2(
        &mut self,
        how: u32,
        low: u32,
        high: u32,
    ) -> CallResult<(u32, u32)> {
        let (old, given) = (self.ctx.signals.blocked(), SignalSet::from_words(low, high));
        let new = match how {
            0 => old | given,
            1 => old & !given,
            2 => given,
            3 => old,
            _ => return Err(EINVAL.into()),
        };
        self.ctx.signals.set_blocked(new);
        if self.ctx.shared.table().entry(self.ctx.pid).pending & old & !new != SignalSet::default()
        {
            self.ctx.wasi.waiter.pause_after(Pause::Done);
        }
        Ok(old.words())
    }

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
