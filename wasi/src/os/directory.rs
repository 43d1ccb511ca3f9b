//! Creates, links, renames and removes the entries of a host directory, and reads symbolic links.
//!
//! Each function takes an open directory and a [`Name`], which is one path component: it has no
//! slash and is never `..`. None of these calls follows a symbolic link at that name, so none can
//! reach outside the directory. The caller is [`crate::fs::host`].
//!
//! [`syscall`] makes a call and turns its return value into a `Result`. The names after `SAFETY`
//! are invariants, which the top of [`crate::os`] states.

use std::ffi::c_int;
use std::os::fd::{AsRawFd, BorrowedFd};

use super::invariants::checked_count;
use super::syscall;
use crate::resource::{AnyPath, Name, Result};

/// The permissions of a new directory. The host then clears the bits that are in its *umask*.
const DIRECTORY_MODE: libc::mode_t = 0o777;

/// Returns the target of the symbolic link `name`.
pub(crate) fn read_link_at(dir: BorrowedFd<'_>, name: &Name) -> Result<Vec<u8>> {
    let name = name.as_c_str();
    let mut target = [0_u8; libc::PATH_MAX as usize];
    // SAFETY: BORROWED.
    let len = syscall("readlinkat", || unsafe {
        libc::readlinkat(dir.as_raw_fd(), name.as_ptr(), target.as_mut_ptr().cast(), target.len())
    })?;
    Ok(target[..checked_count(len, &[&target[..]])].to_vec())
}

pub(crate) fn create_directory_at(dir: BorrowedFd<'_>, name: &Name) -> Result {
    let name = name.as_c_str();
    // SAFETY: BORROWED.
    syscall("mkdirat", || unsafe { libc::mkdirat(dir.as_raw_fd(), name.as_ptr(), DIRECTORY_MODE) })
        .map(drop)
}

pub(crate) fn remove_directory_at(dir: BorrowedFd<'_>, name: &Name) -> Result {
    unlinkat(dir, name, libc::AT_REMOVEDIR)
}

pub(crate) fn unlink_file_at(dir: BorrowedFd<'_>, name: &Name) -> Result {
    unlinkat(dir, name, 0)
}

fn unlinkat(dir: BorrowedFd<'_>, name: &Name, flags: c_int) -> Result {
    // SAFETY: BORROWED.
    syscall("unlinkat", || unsafe {
        libc::unlinkat(dir.as_raw_fd(), name.as_c_str().as_ptr(), flags)
    })
    .map(drop)
}

/// Creates the symbolic link `name`. The target is only stored here, and may be any path. It is
/// confined when a guest follows the link.
pub(crate) fn symlink_at(dir: BorrowedFd<'_>, name: &Name, target: &AnyPath) -> Result {
    let (name, target) = (name.as_c_str(), target.as_c_str());
    // SAFETY: BORROWED.
    syscall("symlinkat", || unsafe {
        libc::symlinkat(target.as_ptr(), dir.as_raw_fd(), name.as_ptr())
    })
    .map(drop)
}

/// Creates a hard link: `new` in the directory `to` becomes another name for `old` in `from`. The
/// flags are 0, without `AT_SYMLINK_FOLLOW`, so a symbolic link at `old` is not followed.
pub(crate) fn link_at(from: BorrowedFd<'_>, old: &Name, to: BorrowedFd<'_>, new: &Name) -> Result {
    let (old, new) = (old.as_c_str().as_ptr(), new.as_c_str().as_ptr());
    // SAFETY: BORROWED.
    syscall("linkat", || unsafe { libc::linkat(from.as_raw_fd(), old, to.as_raw_fd(), new, 0) })
        .map(drop)
}

pub(crate) fn rename_at(
    from: BorrowedFd<'_>,
    old: &Name,
    to: BorrowedFd<'_>,
    new: &Name,
) -> Result {
    let (old, new) = (old.as_c_str().as_ptr(), new.as_c_str().as_ptr());
    // SAFETY: BORROWED.
    syscall("renameat", || unsafe { libc::renameat(from.as_raw_fd(), old, to.as_raw_fd(), new) })
        .map(drop)
}
