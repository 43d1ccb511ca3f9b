//! Reads and changes the status flags of an open host file, and sets its size.
//!
//! Status flags, such as `O_APPEND` and `O_NONBLOCK`, say how reads and writes behave. WASI calls
//! them [`Fdflags`]. On the host they are shared by all duplicates of a descriptor, even those in
//! other processes, so [`crate::fs::host`] takes care which descriptors it changes.
//!
//! [`syscall`] makes a call and turns its return value into a `Result`. The names after `SAFETY`
//! are invariants, which the top of [`crate::os`] states.

use std::ffi::c_int;
use std::os::fd::{AsRawFd, BorrowedFd};

use super::{host_offset, platform, syscall};
use crate::resource::{Fdflags, Filesize, Result};

/// Each of WASI's flags, with the host's bits for it.
pub(super) const FDFLAGS: [(Fdflags, c_int); 5] = [
    (Fdflags::APPEND, libc::O_APPEND),
    (Fdflags::DSYNC, libc::O_DSYNC),
    (Fdflags::NONBLOCK, libc::O_NONBLOCK),
    (Fdflags::RSYNC, platform::RSYNC),
    (Fdflags::SYNC, libc::O_SYNC),
];

/// Returns the status flags that the host has set on `fd`.
pub(crate) fn fdflags(fd: BorrowedFd<'_>) -> Result<Fdflags> {
    let status = status_flags(fd)?;
    // A flag may have several bits, and all must be set. Linux's `O_SYNC` includes `O_DSYNC`.
    Ok(FDFLAGS.iter().filter(|&&(_, host)| status & host == host).map(|&(flag, _)| flag).collect())
}

pub(crate) fn set_append(fd: BorrowedFd<'_>, on: bool) -> Result {
    set_status_flag(fd, libc::O_APPEND, on)
}

pub(crate) fn set_nonblocking(fd: BorrowedFd<'_>) -> Result {
    set_status_flag(fd, libc::O_NONBLOCK, true)
}

fn status_flags(fd: BorrowedFd<'_>) -> Result<c_int> {
    // SAFETY: BORROWED.
    syscall("fcntl", || unsafe { libc::fcntl(fd.as_raw_fd(), libc::F_GETFL) })
        .map(|flags| flags as c_int)
}

fn set_status_flag(fd: BorrowedFd<'_>, flag: c_int, on: bool) -> Result {
    let flags = if on { status_flags(fd)? | flag } else { status_flags(fd)? & !flag };
    // SAFETY: BORROWED.
    syscall("fcntl", || unsafe { libc::fcntl(fd.as_raw_fd(), libc::F_SETFL, flags) }).map(drop)
}

/// Truncates the file to `size` bytes, or extends it with zeros.
pub(crate) fn set_size(fd: BorrowedFd<'_>, size: Filesize) -> Result {
    let size = host_offset(size)?;
    // SAFETY: BORROWED.
    syscall("ftruncate", || unsafe { libc::ftruncate(fd.as_raw_fd(), size) }).map(drop)
}
