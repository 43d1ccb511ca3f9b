//! Listing a directory, and changing its entries. None of these calls follows a link.

use std::ffi::{CStr, c_int};
use std::mem::offset_of;
use std::os::fd::{AsRawFd, BorrowedFd};

use super::stat::{filetype, stat, stat_listed};
use super::syscall;
use crate::abi::{Dirent, Errno, Filetype, Result};
use crate::resolve::{AnyPath, Name};

const DIRECTORY_MODE: libc::mode_t = 0o777;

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
        let mut records = &buffer[..len];
        while !records.is_empty() {
            entries.push(take_entry(dir, dev, &mut records).ok_or(Errno::EIO)?);
        }
    }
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
        libc::DT_UNKNOWN => stat_listed(dir, name).map_or(Filetype::Unknown, |stat| stat.filetype),
        // The type is the top four bits of a mode.
        known => filetype(libc::mode_t::from(known) << 12),
    };
    Some(Dirent { dev, ino, filetype, name: name.to_bytes().into() })
}

pub(crate) fn read_link_at(dir: BorrowedFd<'_>, name: &Name) -> Result<Vec<u8>> {
    let (name, mut target) = (name.as_c_str(), [0_u8; libc::PATH_MAX as usize]);
    // SAFETY: BORROWED.
    let len = syscall("readlinkat", || unsafe {
        libc::readlinkat(dir.as_raw_fd(), name.as_ptr(), target.as_mut_ptr().cast(), target.len())
    })?;
    Ok(target[..len].to_vec())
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

pub(crate) fn symlink_at(dir: BorrowedFd<'_>, name: &Name, target: &AnyPath) -> Result {
    let (name, target) = (name.as_c_str(), target.as_c_str());
    // SAFETY: BORROWED.
    syscall("symlinkat", || unsafe {
        libc::symlinkat(target.as_ptr(), dir.as_raw_fd(), name.as_ptr())
    })
    .map(drop)
}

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
