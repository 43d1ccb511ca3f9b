//! The mode of an open file, and the storage behind it.

use std::ffi::c_int;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};

use super::{offset, syscall};
use crate::abi::{Advice, Fdflags, Filesize, Result};

pub(super) const FDFLAGS: [(Fdflags, c_int); 5] = [
    (Fdflags::APPEND, libc::O_APPEND),
    (Fdflags::DSYNC, libc::O_DSYNC),
    (Fdflags::NONBLOCK, libc::O_NONBLOCK),
    (Fdflags::RSYNC, libc::O_RSYNC),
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
    let size = offset(size)?;
    // SAFETY: BORROWED.
    syscall("ftruncate", || unsafe { libc::ftruncate(fd.as_raw_fd(), size) }).map(drop)
}

pub(crate) fn allocate(fd: BorrowedFd<'_>, start: Filesize, len: Filesize) -> Result {
    let (start, len) = (offset(start)?, offset(len)?);
    // SAFETY: BORROWED.
    syscall("fallocate", || unsafe { libc::fallocate(fd.as_raw_fd(), 0, start, len) }).map(drop)
}

pub(crate) fn advise(fd: BorrowedFd<'_>, start: Filesize, len: Filesize, advice: Advice) -> Result {
    let (start, len) = (offset(start)?, offset(len)?);
    let advice = match advice {
        Advice::Normal => libc::POSIX_FADV_NORMAL,
        Advice::Sequential => libc::POSIX_FADV_SEQUENTIAL,
        Advice::Random => libc::POSIX_FADV_RANDOM,
        Advice::WillNeed => libc::POSIX_FADV_WILLNEED,
        Advice::DontNeed => libc::POSIX_FADV_DONTNEED,
        Advice::NoReuse => libc::POSIX_FADV_NOREUSE,
    };
    // SAFETY: BORROWED.
    match unsafe { libc::posix_fadvise(fd.as_raw_fd(), start, len, advice) } {
        0 => Ok(()),
        // Unlike the others, this call returns its error number.
        errno => Err(io::Error::from_raw_os_error(errno).into()),
    }
}
