//! The terminal, if stdio is one.

use std::io::IoSliceMut;
use std::os::fd::BorrowedFd;
use std::sync::atomic::Ordering::Relaxed;

use super::{Call, timeout};
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::os::RawMode;
use crate::resource::Errno::ENOTTY;
use crate::resource::{Direction, Fd, Filetype, PollState, Readiness, Result, Rights, Size, lock};
use crate::system::wait::Condition;
use crate::system::{CallResult, WasiCtx};

const STDIN: Fd = Fd(0);

impl Call<'_> {
    pub(crate) fn isatty(&mut self, fd: Fd) -> CallResult<u32> {
        Ok(u32::from(fd.0 <= 2 && self.terminal(fd).is_ok()))
    }

    pub(crate) fn tty_read(
        &mut self,
        buf: Buffer,
        timeout_ms: i32,
    ) -> CallResult<ReturnValue<Size>> {
        let WasiCtx { fds, waiter, clocks, .. } = &mut self.ctx.wasi;
        let stdin = fds.get(STDIN)?.stream(Rights::FD_READ)?;
        let ready = [Condition::Ready(stdin, Direction::Read)];
        if !stdin.hides_waiting()
            && waiter.wait_at_most(ready, timeout(timeout_ms), clocks.as_deref())?
                == [PollState::Pending]
        {
            return Ok(ReturnValue(0));
        }
        let buffer = IoSliceMut::new(self.memory.get_mut(buf.0));
        Ok(ReturnValue(self.ctx.wasi.read(STDIN, &mut [buffer])? as Size))
    }

    pub(crate) fn set_raw_mode(&mut self, on: u32) -> CallResult {
        let (terminal, mut mode) = (self.terminal(STDIN)?, lock(&self.ctx.shared.raw_mode));
        if on == 0 {
            *mode = None;
        } else if mode.is_none() {
            *mode = Some(RawMode::enter(terminal)?);
            self.ctx.shared.is_interactive.store(true, Relaxed);
        }
        Ok(())
    }

    /// Other devices of the host are files to us.
    fn terminal(&self, fd: Fd) -> Result<BorrowedFd<'_>> {
        let descriptor = self.ctx.wasi.fds.get(fd)?;
        let stream = descriptor.stream(Rights::empty())?;
        match (stream.filetype(), stream.readiness(), descriptor.file(Rights::empty())) {
            (Filetype::CharacterDevice, Readiness::Host(fd), Err(_)) => Ok(fd),
            _ => Err(ENOTTY),
        }
    }
}
