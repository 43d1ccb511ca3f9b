//! The mode and the size of an open file.

use std::ffi::c_int;
use std::os::fd::{AsRawFd, BorrowedFd};

use super::{host_offset, platform, syscall};
use crate::resource::{Fdflags, Filesize, Result};

pub(super) const FDFLAGS: [(Fdflags, c_int); 5] = [
    (Fdflags::APPEND, libc::O_APPEND),
    (Fdflags::DSYNC, libc::O_DSYNC),
    (Fdflags::NONBLOCK, libc::O_NONBLOCK),
    (Fdflags::RSYNC, platform::RSYNC),
    (Fdflags::SYNC, libc::O_SYNC),
];

pub(crate) fn fdflags(fd: BorrowedFd<'_>) -> Result<Fdflags> {
    let status = status_flags(fd)?;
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

pub(crate) fn set_size(fd: BorrowedFd<'_>, size: Filesize) -> Result {
    let size = host_offset(size)?;
    // SAFETY: BORROWED.
    syscall("ftruncate", || unsafe { libc::ftruncate(fd.as_raw_fd(), size) }).map(drop)
}
