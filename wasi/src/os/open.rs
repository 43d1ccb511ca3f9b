//! Opens files and directories of the host, for [`crate::fs::host`].
//!
//! The functions differ in whose path they take, and so in how far they trust it:
//!
//! | Functions | Take | Symbolic links |
//! | --- | --- | --- |
//! | `*_host_*` | A path from the embedder | Are followed anywhere. |
//! | `*_at` | One [`Name`] in an open directory | Are never followed. |
//! | `*_beneath` | A guest's whole [`RelativePath`] | Are followed within the directory. |
//!
//! To *enter* a directory is to open it only in order to look up names in it. On Linux, that needs
//! no permission to list the directory.
//!
//! [`new_fd`] makes a call and takes ownership of the descriptor that it returns. The names after
//! `SAFETY` are invariants, which the top of [`crate::os`] states.

use std::ffi::{CString, c_int};
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::{fs, io};

use super::file::FDFLAGS;
use super::new_fd;
use super::platform::{LOOKUP_ONLY, openat2};
use crate::resource::{Access, Name, Oflags, OpenOptions, Permissions, RelativePath, Result};

/// The permissions of a new file, if the guest gives none. A WASI guest cannot give any. The host
/// then clears the bits that are in its *umask*, as it does for any program.
const FILE_MODE: u32 = 0o666;

/// Each of WASI's flags for opening, with the host's bit for it.
const OFLAGS: [(Oflags, c_int); 4] = [
    (Oflags::CREAT, libc::O_CREAT),
    (Oflags::DIRECTORY, libc::O_DIRECTORY),
    (Oflags::EXCL, libc::O_EXCL),
    (Oflags::TRUNC, libc::O_TRUNC),
];

pub(crate) fn open_host_directory(path: &Path) -> io::Result<OwnedFd> {
    fs::File::options().read(true).custom_flags(libc::O_DIRECTORY).open(path).map(OwnedFd::from)
}

pub(crate) fn enter_host_directory(path: &Path) -> io::Result<OwnedFd> {
    fs::File::options().read(true).custom_flags(LOOKUP_ONLY).open(path).map(OwnedFd::from)
}

pub(crate) fn open_host_file(path: &Path, access: Access) -> io::Result<OwnedFd> {
    let mut options = fs::File::options();
    options.read(access != Access::Write).write(access != Access::Read);
    options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path).map(OwnedFd::from)
}

/// Opens the file behind `fd` again. On Linux, the new descriptor has its own offset and flags,
/// unlike one from `dup`. The path `/dev/fd/N` is a link there, so this open must follow links.
pub(crate) fn reopen(fd: BorrowedFd<'_>, options: OpenOptions) -> Result<OwnedFd> {
    let path = CString::new(format!("/dev/fd/{}", fd.as_raw_fd())).expect("a number holds no NUL");
    // SAFETY: BORROWED, FRESH-FD.
    unsafe { new_fd("open", || libc::open(path.as_ptr(), open_flags(options), mode(options))) }
}

/// Opens the directory `dir` again, wherever it has moved, with a position of its own for listing.
pub(crate) fn reopen_directory(dir: BorrowedFd<'_>) -> Result<OwnedFd> {
    let flags = libc::O_RDONLY | libc::O_DIRECTORY | libc::O_CLOEXEC;
    // SAFETY: BORROWED, FRESH-FD.
    unsafe { new_fd("openat", || libc::openat(dir.as_raw_fd(), c".".as_ptr(), flags)) }
}

pub(crate) fn open_at(dir: BorrowedFd<'_>, name: &Name, options: OpenOptions) -> Result<OwnedFd> {
    openat(dir, name, open_flags(options), mode(options))
}

pub(crate) fn enter_at(dir: BorrowedFd<'_>, name: &Name) -> Result<OwnedFd> {
    openat(dir, name, LOOKUP_ONLY, 0)
}

/// Has the kernel resolve `path` and open the file, without ever leaving `dir`. `follow` says
/// whether to follow a symbolic link in the last component.
///
/// Fails with `ENOTCAPABLE` if the path leads outside, and with `ENOSYS` if the host has no
/// `openat2`.
pub(crate) fn open_beneath(
    dir: BorrowedFd<'_>,
    path: &RelativePath,
    follow: bool,
    options: OpenOptions,
) -> Result<OwnedFd> {
    let no_follow = if follow { 0 } else { libc::O_NOFOLLOW };
    openat2(dir, path, open_flags(options) | no_follow, mode(options))
}

pub(crate) fn enter_beneath(dir: BorrowedFd<'_>, path: &RelativePath) -> Result<OwnedFd> {
    openat2(dir, path, LOOKUP_ONLY, 0)
}

/// Returns the permissions to give the file if the call creates it.
fn mode(options: OpenOptions) -> u32 {
    options.permissions.map_or(FILE_MODE, Permissions::bits)
}

/// Translates `options` to the host's flags, and adds three. `O_NONBLOCK` keeps the opening of a
/// named pipe from waiting for its other end. `O_CLOEXEC` keeps the descriptor from child
/// processes. `O_NOCTTY` keeps a terminal from becoming the controlling terminal of this process.
fn open_flags(options: OpenOptions) -> c_int {
    let access = match options.access {
        Access::Read => libc::O_RDONLY,
        Access::Write => libc::O_WRONLY,
        Access::ReadWrite => libc::O_RDWR,
    };
    let oflags =
        OFLAGS.iter().filter(|(flag, _)| options.oflags.contains(*flag)).map(|pair| pair.1);
    let fdflags =
        FDFLAGS.iter().filter(|(flag, _)| options.fdflags.contains(*flag)).map(|pair| pair.1);
    let always = libc::O_NONBLOCK | libc::O_CLOEXEC | libc::O_NOCTTY;
    oflags.chain(fdflags).fold(access | always, |all, flag| all | flag)
}

/// Opens one entry of `dir`. Confinement rests on the `O_NOFOLLOW` here, since the target of a
/// symbolic link may lie outside the guest's directories.
fn openat(dir: BorrowedFd<'_>, name: &Name, flags: c_int, mode: u32) -> Result<OwnedFd> {
    let name = name.as_c_str();
    let flags = flags | libc::O_NOFOLLOW;
    let shown = format_args!("openat({name:?}, O_NOFOLLOW)");
    // SAFETY: BORROWED, FRESH-FD.
    unsafe { new_fd(shown, || libc::openat(dir.as_raw_fd(), name.as_ptr(), flags, mode)) }
}
