//! Opening: one name with `openat`, or a whole path with `openat2`.

use std::ffi::{CString, c_int};
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::{fs, io};

use super::file::FDFLAGS;
use super::new_fd;
use super::platform::{LOOKUP_ONLY, openat2};
use crate::resource::{Access, Name, Oflags, OpenOptions, Permissions, RelativePath, Result};

/// Preview1 has no permissions. The host's umask decides, as it does for any program.
const FILE_MODE: u32 = 0o666;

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

/// Opens the file behind `fd` again. On Linux the new descriptor has an offset and flags of its own.
pub(crate) fn reopen(fd: BorrowedFd<'_>, options: OpenOptions) -> Result<OwnedFd> {
    let path = CString::new(format!("/dev/fd/{}", fd.as_raw_fd())).expect("a number holds no NUL");
    // SAFETY: BORROWED, FRESH-FD.
    unsafe { new_fd("open", || libc::open(path.as_ptr(), open_flags(options), mode(options))) }
}

pub(crate) fn open_at(dir: BorrowedFd<'_>, name: &Name, options: OpenOptions) -> Result<OwnedFd> {
    openat(dir, name, open_flags(options), mode(options))
}

pub(crate) fn enter_at(dir: BorrowedFd<'_>, name: &Name) -> Result<OwnedFd> {
    openat(dir, name, LOOKUP_ONLY, 0)
}

pub(crate) fn open_beneath(
    dir: BorrowedFd<'_>,
    path: &RelativePath,
    follow: bool,
    options: OpenOptions,
) -> Result<OwnedFd> {
    openat2(
        dir,
        path,
        open_flags(options) | if follow { 0 } else { libc::O_NOFOLLOW },
        mode(options),
    )
}

pub(crate) fn enter_beneath(dir: BorrowedFd<'_>, path: &RelativePath) -> Result<OwnedFd> {
    openat2(dir, path, LOOKUP_ONLY, 0)
}

fn mode(options: OpenOptions) -> u32 {
    options.permissions.map_or(FILE_MODE, Permissions::bits)
}

/// Always non-blocking, or opening a named pipe would wait for its other end.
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

fn openat(dir: BorrowedFd<'_>, name: &Name, flags: c_int, mode: u32) -> Result<OwnedFd> {
    let (name, flags) = (name.as_c_str(), flags | libc::O_NOFOLLOW);
    let shown = format_args!("openat({name:?}, O_NOFOLLOW)");
    // SAFETY: BORROWED, FRESH-FD.
    unsafe { new_fd(shown, || libc::openat(dir.as_raw_fd(), name.as_ptr(), flags, mode)) }
}
