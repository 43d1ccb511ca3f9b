//! agentOS's calls for the terminal, with which an interactive shell edits its command line.
//!
//! A terminal normally collects and echoes a whole line before a program can read it. In *raw mode*
//! it hands over each key at once, and the shell does the editing. The only terminal that a guest
//! can have is the host's, if that was granted as stdio. Each public method serves one import, and
//! `self.ctx` is the calling process.

use std::os::fd::BorrowedFd;
use std::sync::atomic::Ordering::Relaxed;

use super::{Call, timeout};
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::os::RawMode;
use crate::resource::Errno::ENOTTY;
use crate::resource::{
    Direction, Fd, Filetype, PollState, Readiness, Result, Riflags, Rights, Size, lock,
};
use crate::system::wait::Condition;
use crate::system::{CallResult, WasiCtx};

const STDIN: Fd = Fd(0);

impl Call<'_> {
    /// Returns 1 if `fd` is one of the three stdio descriptors and is a terminal, and otherwise 0.
    pub(crate) fn isatty(&mut self, fd: Fd) -> CallResult<u32> {
        Ok(u32::from(fd.0 <= 2 && self.terminal(fd).is_ok()))
    }

    /// Serves `host_tty.read`: reads from stdin, and waits at most `timeout_ms` for the first byte.
    /// A negative timeout waits without limit.
    ///
    /// The guest gets the count, which is 0 after a timeout, at the end of the input, and on an
    /// error.
    pub(crate) fn tty_read(
        &mut self,
        buf: Buffer,
        timeout_ms: i32,
    ) -> CallResult<ReturnValue<Size>> {
        let WasiCtx { fds, waiter, clocks, .. } = &mut self.ctx.wasi;
        // The waiter suspends the process while it waits, so that other processes can run.
        let stdin = fds.get(STDIN)?.stream(Rights::FD_READ)?;
        let ready = [Condition::Ready(stdin, Direction::Read)];
        // In a deterministic run, stdin hides how long its input takes, so it never times out.
        if !stdin.hides_waiting()
            && waiter.wait_at_most(ready, timeout(timeout_ms), clocks.as_deref())?
                == [PollState::Pending]
        {
            return Ok(ReturnValue(0));
        }
        self.scatter(STDIN, &buf.0.into(), Riflags::empty(), |wasi, buffers, _| {
            wasi.read(STDIN, buffers)
        })
        .map(ReturnValue)
    }

    /// Puts the terminal on stdin in raw mode, or restores its earlier mode if `on` is 0.
    pub(crate) fn set_raw_mode(&mut self, on: u32) -> CallResult {
        let terminal = self.terminal(STDIN)?;
        let mut mode = lock(&self.ctx.shared.raw_mode);
        if on == 0 {
            // Dropping the `RawMode` restores the terminal.
            *mode = None;
        } else if mode.is_none() {
            *mode = Some(RawMode::enter(terminal)?);
            self.ctx.shared.is_interactive.store(true, Relaxed);
        }
        Ok(())
    }

    /// Returns the host's descriptor behind `fd` if that is a terminal, and otherwise `ENOTTY`.
    ///
    /// A terminal is a character device that is open as a stream. The host's other devices are open
    /// as files.
    fn terminal(&self, fd: Fd) -> Result<BorrowedFd<'_>> {
        let descriptor = self.ctx.wasi.fds.get(fd)?;
        let stream = descriptor.stream(Rights::empty())?;
        match (stream.filetype(), stream.readiness(), descriptor.file(Rights::empty())) {
            (Filetype::CharacterDevice, Readiness::Host(fd), Err(_)) => Ok(fd),
            _ => Err(ENOTTY),
        }
    }
}
