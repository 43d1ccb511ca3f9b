//! The functions of [`crate::os`] that `linux.rs` defines for Linux, here with POSIX calls alone.
//!
//! Where no suitable call is portable, the function either does part of the job, or fails with
//! `ENOSYS` or `ENOTSUP` so that its caller falls back on a slower method.
//!
//! [`syscall`] and [`new_fd`] each make a call and turn its return value into a `Result`. The names
//! after `SAFETY` are invariants, which the top of [`crate::os`] states.

use std::ffi::{CStr, c_int};
use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd, OwnedFd};
use std::ptr::{NonNull, null_mut};

use crate::os::invariants::{PlainData, zeroed};
use crate::os::stat::{stat, stat_listed_name};
use crate::os::{count_or_errno, host_offset, new_fd, set_nonblocking, set_size, syscall};
use crate::resource::{
    Advice, Dirent, Errno, Filesize, Filestat, Filetype, RelativePath, Result, Timestamp,
};

/// The flags that open a directory only to look up names in it. Unlike on Linux, that needs the
/// permission to read the directory.
pub(crate) const LOOKUP_ONLY: c_int = libc::O_RDONLY | libc::O_DIRECTORY | libc::O_CLOEXEC;

/// Not every system has `O_RSYNC`, so we use `O_SYNC`, which promises more.
pub(crate) const RSYNC: c_int = libc::O_SYNC;

/// Always fails, so that [`crate::fs::resolve`] walks every path one component at a time.
pub(crate) fn openat2(_: BorrowedFd<'_>, _: &RelativePath, _: c_int, _: u32) -> Result<OwnedFd> {
    Err(Errno::ENOSYS)
}

const _: () = assert!(
    libc::dirent::ZEROED.d_name.len() > 255,
    "NAME-FITS: this system's `dirent` is too small for `readdir_r`"
);

/// An open directory stream of the C library. This value is its only owner, and cannot be cloned,
/// so the pointer is valid until `drop` closes the stream.
struct DirStream(NonNull<libc::DIR>);

impl DirStream {
    fn new(fd: OwnedFd) -> io::Result<Self> {
        // SAFETY: BORROWED. On success the stream owns the descriptor, so `fd` gives it up below.
        let stream = NonNull::new(unsafe { libc::fdopendir(fd.as_raw_fd()) });
        let Some(stream) = stream else { return Err(io::Error::last_os_error()) };
        let _ = fd.into_raw_fd();
        Ok(Self(stream))
    }

    /// Returns the next name, padded with NULs, or `None` at the end of the directory.
    ///
    /// Why not call `readdir`? It tells an error from the end only through `errno`, and there is no
    /// portable way to clear `errno` before the call.
    fn next_name(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut entry: libc::dirent = zeroed();
        let mut found = null_mut();
        // SAFETY: BORROWED, NAME-FITS.
        match unsafe { libc::readdir_r(self.0.as_ptr(), &mut entry, &mut found) } {
            0 => Ok((!found.is_null()).then(|| entry.d_name.map(|byte| byte as u8).into())),
            errno => Err(io::Error::from_raw_os_error(errno)),
        }
    }
}

impl Drop for DirStream {
    fn drop(&mut self) {
        // SAFETY: BORROWED. Nothing uses the stream after this call.
        unsafe { libc::closedir(self.0.as_ptr()) };
    }
}

/// Returns the entries of `dir`, from the descriptor's offset to the end. POSIX does not promise
/// that an entry has the file's type, so each name costs one `stat` call.
pub(crate) fn read_directory(dir: BorrowedFd<'_>) -> Result<Vec<Dirent>> {
    let Filestat { dev, nlink: 1.., .. } = stat(dir)? else {
        // A directory with no links has been removed.
        return Err(Errno::ENOENT);
    };
    // The stream closes its descriptor when it is dropped, so it gets a duplicate.
    let mut listing = DirStream::new(dir.try_clone_to_owned()?)?;
    let mut entries = Vec::new();
    while let Some(padded) = listing.next_name()? {
        let name = CStr::from_bytes_until_nul(&padded).or(Err(Errno::EIO))?;
        // An entry that `stat` fails on, perhaps because it was just removed, is still listed.
        let (ino, filetype) = stat_listed_name(dir, name)
            .map_or((0, Filetype::Unknown), |stat| (stat.ino, stat.filetype));
        entries.push(Dirent { dev, ino, filetype, name: name.to_bytes().into() });
    }
    Ok(entries)
}

/// Extends the file to `start + len` bytes if it is shorter, but reserves no space on the disk.
pub(crate) fn allocate(fd: BorrowedFd<'_>, start: Filesize, len: Filesize) -> Result {
    host_offset(start)?;
    if host_offset(len)? == 0 {
        return Err(Errno::EINVAL);
    }
    if start + len > stat(fd)?.size { set_size(fd, start + len) } else { Ok(()) }
}

/// Only checks the range. A host is free to ignore advice on how a file will be used.
pub(crate) fn advise(_: BorrowedFd<'_>, start: Filesize, len: Filesize, _: Advice) -> Result {
    host_offset(start).and(host_offset(len)).map(drop)
}

/// Always fails, so that the caller polls before it reads.
pub(crate) fn read_without_waiting(_: BorrowedFd<'_>, _: &mut [IoSliceMut<'_>]) -> Result<usize> {
    Err(Errno::ENOTSUP)
}

/// Always fails, so that the caller polls before it writes.
pub(crate) fn write_without_waiting(_: BorrowedFd<'_>, _: &[IoSlice<'_>]) -> Result<usize> {
    Err(Errno::ENOTSUP)
}

/// Accepts a connection. The new socket is non-blocking, and is closed on `exec`.
pub(crate) fn accept(listener: BorrowedFd<'_>) -> Result<OwnedFd> {
    // SAFETY: BORROWED, FRESH-FD. The null pointers mean that we want no peer address.
    let socket =
        unsafe { new_fd("accept", || libc::accept(listener.as_raw_fd(), null_mut(), null_mut())) }?;
    // SAFETY: BORROWED.
    syscall("fcntl", || unsafe {
        libc::fcntl(socket.as_raw_fd(), libc::F_SETFD, libc::FD_CLOEXEC)
    })?;
    set_nonblocking(socket.as_fd()).map(|()| socket)
}

/// Waits for at most `timeout` nanoseconds, rounded up to whole milliseconds, and returns how many
/// entries have events. A signal gives `EINTR`.
pub(crate) fn poll(entries: &mut [libc::pollfd], timeout: Option<Timestamp>) -> Result<usize> {
    let millis =
        timeout.map_or(-1, |time| time.div_ceil(1_000_000).try_into().unwrap_or(c_int::MAX));
    // SAFETY: BORROWED.
    let result =
        count_or_errno(unsafe { libc::poll(entries.as_mut_ptr(), entries.len() as _, millis) });
    crate::observe::call_details::host_call("poll", result);
    result
}
