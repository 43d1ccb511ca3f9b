//! Reading and writing. Each function is one system call, whatever the number of buffers.

use std::ffi::c_int;
use std::io::{IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, BorrowedFd};

use super::invariants::checked_count;
use super::{host_offset, syscall, transfer};
use crate::resource::{Filesize, Result};

pub(crate) fn read(fd: BorrowedFd<'_>, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
    // SAFETY: BORROWED, IOVEC.
    transfer("readv", buffers, |iov, count| unsafe { libc::readv(fd.as_raw_fd(), iov, count) })
}

// ANCHOR: write
pub(crate) fn write(fd: BorrowedFd<'_>, buffers: &[IoSlice<'_>]) -> Result<usize> {
    // The kernel takes one buffer faster than a list of one.
    if let [only] = buffers {
        let (start, len) = (only.as_ptr().cast(), only.len());
        // SAFETY: BORROWED.
        let written = syscall("write", || unsafe { libc::write(fd.as_raw_fd(), start, len) })?;
        return Ok(checked_count(written, buffers));
    }
    // SAFETY: BORROWED, IOVEC.
    transfer("writev", buffers, |iov, count| unsafe { libc::writev(fd.as_raw_fd(), iov, count) })
}
// ANCHOR_END: write

pub(crate) fn read_at(
    fd: BorrowedFd<'_>,
    buffers: &mut [IoSliceMut<'_>],
    at: Filesize,
) -> Result<usize> {
    let at = host_offset(at)?;
    // SAFETY: BORROWED, IOVEC.
    transfer("preadv", buffers, |iov, count| unsafe {
        libc::preadv(fd.as_raw_fd(), iov, count, at)
    })
}

pub(crate) fn write_at(fd: BorrowedFd<'_>, buffers: &[IoSlice<'_>], at: Filesize) -> Result<usize> {
    let at = host_offset(at)?;
    // SAFETY: BORROWED, IOVEC.
    transfer("pwritev", buffers, |iov, count| unsafe {
        libc::pwritev(fd.as_raw_fd(), iov, count, at)
    })
}

pub(crate) fn bytes_to_read(fd: BorrowedFd<'_>) -> Result<Filesize> {
    let mut count: c_int = 0;
    // SAFETY: BORROWED; this request writes one `int`.
    syscall("ioctl", || unsafe { libc::ioctl(fd.as_raw_fd(), libc::FIONREAD, &raw mut count) })?;
    Ok(count.try_into().unwrap_or(0))
}
