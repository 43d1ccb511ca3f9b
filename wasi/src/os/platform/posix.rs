//! The same with POSIX alone. Where that has no such call, the callers have a slower way.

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

/// Unlike on Linux, passing through a directory needs the permission to read it.
pub(crate) const LOOKUP_ONLY: c_int = libc::O_RDONLY | libc::O_DIRECTORY | libc::O_CLOEXEC;

/// It promises more than `O_RSYNC`, which not every system has.
pub(crate) const RSYNC: c_int = libc::O_SYNC;

/// So every path is walked.
pub(crate) fn openat2(_: BorrowedFd<'_>, _: &RelativePath, _: c_int, _: u32) -> Result<OwnedFd> {
    Err(Errno::ENOSYS)
}

const _: () = assert!(
    libc::dirent::ZEROED.d_name.len() > 255,
    "NAME-FITS: this system's `dirent` is too small for `readdir_r`"
);

/// An open directory stream, which nothing else uses.
struct DirStream(NonNull<libc::DIR>);

impl DirStream {
    fn new(fd: OwnedFd) -> io::Result<Self> {
        // SAFETY: BORROWED. The stream owns the descriptor if it is made, and then `fd` lets go of it.
        let stream = NonNull::new(unsafe { libc::fdopendir(fd.as_raw_fd()) });
        stream.map(Self).ok_or_else(io::Error::last_os_error).inspect(|_| _ = fd.into_raw_fd())
    }

    /// `readdir` tells an error from the end only by `errno`, which there is no portable way to clear.
    fn next_name(&mut self) -> io::Result<Option<Vec<u8>>> {
        let (mut entry, mut found): (libc::dirent, _) = (zeroed(), null_mut());
        // SAFETY: BORROWED, NAME-FITS.
        match unsafe { libc::readdir_r(self.0.as_ptr(), &mut entry, &mut found) } {
            0 => Ok((!found.is_null()).then(|| entry.d_name.map(|byte| byte as u8).into())),
            errno => Err(io::Error::from_raw_os_error(errno)),
        }
    }
}

impl Drop for DirStream {
    fn drop(&mut self) {
        // SAFETY: BORROWED, and for the last time.
        unsafe { libc::closedir(self.0.as_ptr()) };
    }
}

/// The entries from the descriptor's offset on. POSIX promises no type in an entry, so each is looked up.
pub(crate) fn read_directory(dir: BorrowedFd<'_>) -> Result<Vec<Dirent>> {
    let Filestat { dev, nlink: 1.., .. } = stat(dir)? else {
        // It has been removed.
        return Err(Errno::ENOENT);
    };
    let (mut listing, mut entries) = (DirStream::new(dir.try_clone_to_owned()?)?, Vec::new());
    while let Some(padded) = listing.next_name()? {
        let name = CStr::from_bytes_until_nul(&padded).or(Err(Errno::EIO))?;
        let (ino, filetype) = stat_listed_name(dir, name)
            .map_or((0, Filetype::Unknown), |stat| (stat.ino, stat.filetype));
        entries.push(Dirent { dev, ino, filetype, name: name.to_bytes().into() });
    }
    Ok(entries)
}

/// Makes the file long enough, but reserves no room on the disk.
pub(crate) fn allocate(fd: BorrowedFd<'_>, start: Filesize, len: Filesize) -> Result {
    if host_offset(start).and(host_offset(len))? == 0 {
        return Err(Errno::EINVAL);
    }
    if start + len > stat(fd)?.size { set_size(fd, start + len) } else { Ok(()) }
}

/// Advice may be ignored.
pub(crate) fn advise(_: BorrowedFd<'_>, start: Filesize, len: Filesize, _: Advice) -> Result {
    host_offset(start).and(host_offset(len)).map(drop)
}

pub(crate) fn read_without_waiting(_: BorrowedFd<'_>, _: &mut [IoSliceMut<'_>]) -> Result<usize> {
    Err(Errno::ENOTSUP)
}

pub(crate) fn write_without_waiting(_: BorrowedFd<'_>, _: &[IoSlice<'_>]) -> Result<usize> {
    Err(Errno::ENOTSUP)
}

pub(crate) fn accept(listener: BorrowedFd<'_>) -> Result<OwnedFd> {
    // SAFETY: BORROWED, FRESH-FD. The null pointers decline the peer's address.
    let socket =
        unsafe { new_fd("accept", || libc::accept(listener.as_raw_fd(), null_mut(), null_mut())) }?;
    // SAFETY: BORROWED.
    syscall("fcntl", || unsafe {
        libc::fcntl(socket.as_raw_fd(), libc::F_SETFD, libc::FD_CLOEXEC)
    })?;
    set_nonblocking(socket.as_fd()).map(|()| socket)
}

/// The timeout is rounded up to a millisecond.
pub(crate) fn poll(entries: &mut [libc::pollfd], timeout: Option<Timestamp>) -> Result<usize> {
    let millis =
        timeout.map_or(-1, |time| time.div_ceil(1_000_000).try_into().unwrap_or(c_int::MAX));
    // SAFETY: BORROWED.
    let result =
        count_or_errno(unsafe { libc::poll(entries.as_mut_ptr(), entries.len() as _, millis) });
    crate::observe::call_details::host_call("poll", result);
    result
}
