//! Reads and sets the attributes of the host's files: type, size, times and permissions.
//!
//! The host's `stat` struct is translated to WASI's [`Filestat`] for [`crate::fs::host`]. A
//! function that ends in `_at` acts on one [`Name`] in an open directory. If that name is a
//! symbolic link, it acts on the link itself, because the target may lie outside the guest's
//! directories.
//!
//! [`syscall`] makes a call and turns its return value into a `Result`. The names after `SAFETY`
//! are invariants, which the top of [`crate::os`] states.

use std::ffi::CStr;
use std::os::fd::{AsRawFd, BorrowedFd};

use super::clock::{timespec, timestamp};
use super::invariants::zeroed;
use super::syscall;
use crate::resource::{
    FileSystemSpace, Filestat, Filetype, HostClockTimes, Name, NewTime, Permissions, Result, Times,
};

pub(crate) fn stat(fd: BorrowedFd<'_>) -> Result<Filestat> {
    // SAFETY: BORROWED.
    filestat("fstat", |stat| unsafe { libc::fstat(fd.as_raw_fd(), stat) })
}

pub(crate) fn stat_at(dir: BorrowedFd<'_>, name: &Name) -> Result<Filestat> {
    stat_listed_name(dir, name.as_c_str())
}

/// Like [`stat_at`], for a name from the listing of `dir`. Unlike a [`Name`], that may be `..`.
pub(super) fn stat_listed_name(dir: BorrowedFd<'_>, name: &CStr) -> Result<Filestat> {
    let flags = libc::AT_SYMLINK_NOFOLLOW;
    // SAFETY: BORROWED.
    filestat("fstatat", |stat| unsafe {
        libc::fstatat(dir.as_raw_fd(), name.as_ptr(), stat, flags)
    })
}

/// Makes the system call `name` through `fill`, and translates the struct that it fills in.
fn filestat(name: &str, fill: impl Fn(&mut libc::stat) -> i32) -> Result<Filestat> {
    let mut stat = zeroed();
    syscall(name, || fill(&mut stat))?;
    let filetype = filetype(stat.st_mode);
    let is_stored =
        matches!(filetype, Filetype::RegularFile | Filetype::Directory | Filetype::SymbolicLink);
    Ok(Filestat {
        dev: stat.st_dev as _,
        ino: stat.st_ino as _,
        filetype,
        permissions: Permissions::new(stat.st_mode as _),
        nlink: stat.st_nlink as _,
        size: stat.st_size as _,
        atim: timestamp(stat.st_atime, stat.st_atime_nsec),
        mtim: timestamp(stat.st_mtime, stat.st_mtime_nsec),
        ctim: timestamp(stat.st_ctime, stat.st_ctime_nsec),
        // The times of a pipe, a socket or a terminal say only when it was last used, which gives
        // away the current time. They are marked so that a guest that was granted no clock sees 0.
        host_clock_times: if is_stored { HostClockTimes::empty() } else { HostClockTimes::all() },
    })
}

/// Returns the file type in the host's `mode`. WASI has no type for a pipe, so a pipe is `Unknown`.
/// The mode does not tell the kinds of socket apart, so every socket is a `SocketStream`.
pub(super) fn filetype(mode: libc::mode_t) -> Filetype {
    match mode & libc::S_IFMT {
        libc::S_IFBLK => Filetype::BlockDevice,
        libc::S_IFCHR => Filetype::CharacterDevice,
        libc::S_IFDIR => Filetype::Directory,
        libc::S_IFREG => Filetype::RegularFile,
        libc::S_IFSOCK => Filetype::SocketStream,
        libc::S_IFLNK => Filetype::SymbolicLink,
        _ => Filetype::Unknown,
    }
}

pub(crate) fn set_times(fd: BorrowedFd<'_>, times: Times) -> Result {
    let times = timespecs(times);
    // SAFETY: BORROWED.
    syscall("futimens", || unsafe { libc::futimens(fd.as_raw_fd(), times.as_ptr()) }).map(drop)
}

pub(crate) fn set_times_at(dir: BorrowedFd<'_>, name: &Name, times: Times) -> Result {
    let name = name.as_c_str();
    let times = timespecs(times);
    let flags = libc::AT_SYMLINK_NOFOLLOW;
    // SAFETY: BORROWED.
    syscall("utimensat", || unsafe {
        libc::utimensat(dir.as_raw_fd(), name.as_ptr(), times.as_ptr(), flags)
    })
    .map(drop)
}

pub(crate) fn set_permissions_at(
    dir: BorrowedFd<'_>,
    name: &Name,
    permissions: Permissions,
) -> Result {
    let name = name.as_c_str();
    let flags = libc::AT_SYMLINK_NOFOLLOW;
    // SAFETY: BORROWED.
    syscall("fchmodat", || unsafe {
        libc::fchmodat(dir.as_raw_fd(), name.as_ptr(), permissions.bits() as _, flags)
    })
    .map(drop)
}

/// Returns the size and the free space of the file system that holds `fd`.
pub(crate) fn space(fd: BorrowedFd<'_>) -> Result<FileSystemSpace> {
    let mut stat: libc::statvfs = zeroed();
    // SAFETY: BORROWED.
    syscall("fstatvfs", || unsafe { libc::fstatvfs(fd.as_raw_fd(), &mut stat) })?;
    let [total, free, available]: [u64; 3] = [stat.f_blocks, stat.f_bfree, stat.f_bavail]
        .map(|blocks| u64::saturating_mul(blocks as _, stat.f_frsize as _));
    Ok(FileSystemSpace {
        total,
        used: total.saturating_sub(free),
        available,
        inodes: stat.f_files as _,
        free_inodes: stat.f_ffree as _,
    })
}

fn timespecs(times: Times) -> [libc::timespec; 2] {
    [times.accessed, times.modified].map(|time| match time {
        NewTime::Unchanged => libc::timespec { tv_sec: 0, tv_nsec: libc::UTIME_OMIT },
        NewTime::Now => libc::timespec { tv_sec: 0, tv_nsec: libc::UTIME_NOW },
        NewTime::At(time) => timespec(time),
    })
}
