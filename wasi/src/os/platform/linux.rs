//! The calls that only Linux has.

use std::ffi::{CStr, c_int};
use std::io::{self, IoSlice, IoSliceMut};
use std::mem::offset_of;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::ptr::{self, null_mut};

use crate::os::clock::timespec;
use crate::os::invariants::{checked_count, zeroed};
use crate::os::stat::{filetype, stat, stat_listed_name};
use crate::os::{count_or_errno, host_offset, new_fd, syscall, transfer};
use crate::resource::{Advice, Dirent, Errno, Filesize, Filetype, RelativePath, Result, Timestamp};

/// `O_PATH` needs no permission to read the directory, just as passing through it needs none.
pub(crate) const LOOKUP_ONLY: c_int = libc::O_PATH | libc::O_DIRECTORY | libc::O_CLOEXEC;

pub(crate) const RSYNC: c_int = libc::O_RSYNC;

/// To `preadv2` and `pwritev2`, this offset means the descriptor's own.
const CURRENT_OFFSET: libc::off_t = -1;

// ANCHOR: openat2
pub(crate) fn openat2(
    dir: BorrowedFd<'_>,
    path: &RelativePath,
    flags: c_int,
    mode: u32,
) -> Result<OwnedFd> {
    let mut how: libc::open_how = zeroed();
    how.flags = flags as u64;
    // Unlike `openat`, this call refuses a mode that it has no use for.
    how.mode = if flags & libc::O_CREAT == 0 { 0 } else { mode.into() };
    // A magic link, such as those in `/proc/self/fd`, jumps to its file without any path.
    how.resolve = libc::RESOLVE_BENEATH | libc::RESOLVE_NO_MAGICLINKS;
    let (dir, text, size) = (dir.as_raw_fd(), path.as_c_str(), size_of_val(&how));
    let path = text.as_ptr();
    let shown = format_args!("openat2({text:?}, RESOLVE_BENEATH)");
    // SAFETY: BORROWED, FRESH-FD.
    match unsafe {
        new_fd(shown, || libc::syscall(libc::SYS_openat2, dir, path, &raw const how, size))
    } {
        // Here, and only here, this means that the path led out.
        Err(Errno::EXDEV) => Err(Errno::ENOTCAPABLE),
        opened => opened,
    }
}
// ANCHOR_END: openat2

/// The entries from the descriptor's offset on.
pub(crate) fn read_directory(dir: BorrowedFd<'_>) -> Result<Vec<Dirent>> {
    let dev = stat(dir)?.dev;
    let (mut entries, mut buffer) = (Vec::new(), vec![0_u8; 32 << 10]);
    loop {
        // SAFETY: BORROWED.
        let len = syscall("getdents64", || unsafe {
            libc::syscall(libc::SYS_getdents64, dir.as_raw_fd(), buffer.as_mut_ptr(), buffer.len())
        })?;
        if len == 0 {
            return Ok(entries);
        }
        let records = &buffer[..checked_count(len, &[&buffer[..]])];
        decode_records(dir, dev, records, &mut entries)?;
    }
}

/// Appends an entry for each of the `records` that one `getdents64` returned.
fn decode_records(
    dir: BorrowedFd<'_>,
    dev: u64,
    mut records: &[u8],
    entries: &mut Vec<Dirent>,
) -> Result {
    while !records.is_empty() {
        let entry = take_entry(dir, dev, &mut records);
        debug_assert!(entry.is_some(), "RECORD-IN-BUFFER: a directory record is cut off");
        entries.push(entry.ok_or(Errno::EIO)?);
    }
    Ok(())
}

/// Decodes the first of the `dirent64` records, which vary in length.
fn take_entry(dir: BorrowedFd<'_>, dev: u64, records: &mut &[u8]) -> Option<Dirent> {
    let len = records.get(offset_of!(libc::dirent64, d_reclen)..)?.first_chunk()?;
    let record = records.split_off(..u16::from_ne_bytes(*len).into())?;
    let name =
        CStr::from_bytes_until_nul(record.get(offset_of!(libc::dirent64, d_name)..)?).ok()?;
    let ino = u64::from_ne_bytes(*record[offset_of!(libc::dirent64, d_ino)..].first_chunk()?);
    let filetype = match record[offset_of!(libc::dirent64, d_type)] {
        // Some file systems keep no types in their directories.
        libc::DT_UNKNOWN => {
            stat_listed_name(dir, name).map_or(Filetype::Unknown, |stat| stat.filetype)
        }
        // The type is the top four bits of a mode.
        known => filetype(libc::mode_t::from(known) << 12),
    };
    Some(Dirent { dev, ino, filetype, name: name.to_bytes().into() })
}

pub(crate) fn allocate(fd: BorrowedFd<'_>, start: Filesize, len: Filesize) -> Result {
    let (start, len) = (host_offset(start)?, host_offset(len)?);
    // SAFETY: BORROWED.
    syscall("fallocate", || unsafe { libc::fallocate(fd.as_raw_fd(), 0, start, len) }).map(drop)
}

pub(crate) fn advise(fd: BorrowedFd<'_>, start: Filesize, len: Filesize, advice: Advice) -> Result {
    let (start, len) = (host_offset(start)?, host_offset(len)?);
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

/// Does not wait, even in blocking mode. `ENOTSUP` if the kernel cannot promise that for `fd`.
pub(crate) fn read_without_waiting(
    fd: BorrowedFd<'_>,
    buffers: &mut [IoSliceMut<'_>],
) -> Result<usize> {
    // SAFETY: BORROWED, IOVEC.
    transfer("preadv2", buffers, |iov, count| unsafe {
        libc::preadv2(fd.as_raw_fd(), iov, count, CURRENT_OFFSET, libc::RWF_NOWAIT)
    })
}

/// The counterpart of [`read_without_waiting`].
pub(crate) fn write_without_waiting(fd: BorrowedFd<'_>, buffers: &[IoSlice<'_>]) -> Result<usize> {
    // SAFETY: BORROWED, IOVEC.
    transfer("pwritev2", buffers, |iov, count| unsafe {
        libc::pwritev2(fd.as_raw_fd(), iov, count, CURRENT_OFFSET, libc::RWF_NOWAIT)
    })
}

pub(crate) fn accept(listener: BorrowedFd<'_>) -> Result<OwnedFd> {
    let flags = libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC;
    // SAFETY: BORROWED, FRESH-FD. The null pointers decline the peer's address.
    unsafe {
        new_fd("accept4", || libc::accept4(listener.as_raw_fd(), null_mut(), null_mut(), flags))
    }
}

pub(crate) fn poll(entries: &mut [libc::pollfd], timeout: Option<Timestamp>) -> Result<usize> {
    let timeout = timeout.map(timespec);
    let timeout = timeout.as_ref().map_or(ptr::null(), ptr::from_ref);
    // SAFETY: BORROWED. The null pointers mean no timeout, and no change to the signal mask.
    let result = count_or_errno(unsafe {
        libc::ppoll(entries.as_mut_ptr(), entries.len() as _, timeout, ptr::null())
    });
    crate::observe::call_details::host_call("ppoll", result);
    result
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use std::os::fd::AsFd;

    use super::*;

    #[test]
    #[should_panic(expected = "RECORD-IN-BUFFER")]
    fn a_record_that_is_longer_than_the_buffer_is_caught() {
        let mut records = [0; 24];
        records[offset_of!(libc::dirent64, d_reclen)..][..2].copy_from_slice(&32_u16.to_ne_bytes());
        let _ = decode_records(io::stdin().as_fd(), 0, &records, &mut Vec::new());
    }
}
