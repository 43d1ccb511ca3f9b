//! The mode of a terminal.

use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use super::invariants::zeroed;
use super::syscall;
use crate::resource::Result;

/// While this lives, a terminal passes each key on at once, and does not echo it.
pub(crate) struct RawMode {
    terminal: OwnedFd,
    saved: libc::termios,
}

impl RawMode {
    pub(crate) fn enter(terminal: BorrowedFd<'_>) -> Result<Self> {
        let mut saved = zeroed();
        // SAFETY: BORROWED.
        syscall("tcgetattr", || unsafe { libc::tcgetattr(terminal.as_raw_fd(), &mut saved) })?;
        let (mode, mut raw) = (Self { terminal: terminal.try_clone_to_owned()?, saved }, saved);
        // SAFETY: BORROWED.
        unsafe { libc::cfmakeraw(&mut raw) };
        // Processes in the background still end their lines with a plain newline.
        raw.c_oflag = saved.c_oflag;
        mode.set(&raw).map(|()| mode)
    }

    fn set(&self, mode: &libc::termios) -> Result {
        // SAFETY: BORROWED.
        syscall("tcsetattr", || unsafe {
            libc::tcsetattr(self.terminal.as_raw_fd(), libc::TCSANOW, mode)
        })
        .map(drop)
    }
}

impl Drop for RawMode {
    /// It can fail only because the terminal has gone.
    fn drop(&mut self) {
        let _ = self.set(&self.saved);
    }
}
