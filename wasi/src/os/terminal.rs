//! Puts a terminal of the host into raw mode, and restores its settings afterwards.
//!
//! A terminal normally collects a whole line and echoes it. In raw mode it passes each key on at
//! once and echoes nothing, as an editor needs. Only the `agentos` extension lets a guest ask for
//! that.
//!
//! A `termios` holds a terminal's settings. [`syscall`] makes a call and turns its return value
//! into a `Result`. The names after `SAFETY` are invariants, which the top of [`crate::os`] states.

use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use super::invariants::zeroed;
use super::syscall;
use crate::resource::Result;

/// A guard that keeps a terminal in raw mode until it is dropped.
pub(crate) struct RawMode {
    terminal: OwnedFd,
    /// The settings to restore.
    saved: libc::termios,
}

impl RawMode {
    pub(crate) fn enter(terminal: BorrowedFd<'_>) -> Result<Self> {
        let mut saved = zeroed();
        // SAFETY: BORROWED.
        syscall("tcgetattr", || unsafe { libc::tcgetattr(terminal.as_raw_fd(), &mut saved) })?;
        let guard = Self { terminal: terminal.try_clone_to_owned()?, saved };
        let mut raw = saved;
        // SAFETY: BORROWED.
        unsafe { libc::cfmakeraw(&mut raw) };
        // Output processing stays as it was, because background processes still end their lines
        // with a plain newline.
        raw.c_oflag = saved.c_oflag;
        guard.set(&raw)?;
        Ok(guard)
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
    /// Ignores an error, since restoring can fail only if the terminal has gone.
    fn drop(&mut self) {
        let _ = self.set(&self.saved);
    }
}
