//! Reading and writing. Each function is one system call, whatever the number of buffers.

use std::ffi::c_int;
use std::io::{IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, BorrowedFd};

use super::{host_offset, syscall};
use crate::resource::{Filesize, Result};

pub(crate) fn read(fd: BorrowedFd<'_>, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
    let (iov, count) = (buffers.as_ptr().cast(), buffers.len() as c_int);
    // SAFETY: BORROWED, IOVEC.
    syscall("readv", || unsafe { libc::readv(fd.as_raw_fd(), iov, count) })
}

// ANCHOR: write
pub(crate) fn write(fd: BorrowedFd<'_>, buffers: &[IoSlice<'_>]) -> Result<usize> {
    // The kernel takes one buffer faster than a list of one.
    if let [only] = buffers {
        let (start, len) = (only.as_ptr().cast(), only.len());
        // SAFETY: BORROWED.
        return syscall("write", || unsafe { libc::write(fd.as_raw_fd(), start, len) });
    }
    let (iov, count) = (buffers.as_ptr().cast(), buffers.len() as c_int);
    // SAFETY: BORROWED, IOVEC.
    syscall("writev", || unsafe { libc::writev(fd.as_raw_fd(), iov, count) })
}
// ANCHOR_END: write

pub(crate) fn read_at(
    fd: BorrowedFd<'_>,
    buffers: &mut [IoSliceMut<'_>],
    at: Filesize,
) -> Result<usize> {
    let (iov, count, at) = (buffers.as_ptr().cast(), buffers.len() as c_int, host_offset(at)?);
    // SAFETY: BORROWED, IOVEC.
    syscall("preadv", || unsafe { libc::preadv(fd.as_raw_fd(), iov, count, at) })
}

pub(crate) fn write_at(fd: BorrowedFd<'_>, buffers: &[IoSlice<'_>], at: Filesize) -> Result<usize> {
    let (iov, count, at) = (buffers.as_ptr().cast(), buffers.len() as c_int, host_offset(at)?);
    // SAFETY: BORROWED, IOVEC.
    syscall("pwritev", || unsafe { libc::pwritev(fd.as_raw_fd(), iov, count, at) })
}

pub(crate) fn bytes_to_read(fd: BorrowedFd<'_>) -> Result<Filesize> {
    let mut count: c_int = 0;
    // SAFETY: BORROWED; this request writes one `int`.
    syscall("ioctl", || unsafe { libc::ioctl(fd.as_raw_fd(), libc::FIONREAD, &raw mut count) })?;
    Ok(count.try_into().unwrap_or(0))
}
