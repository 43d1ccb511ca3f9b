//! The traits of [`crate::resource`], implemented on the host's file descriptors.
//!
//! A *resource* is something that a guest has open: a directory, a file, a stream or a socket. Each
//! resource of the host is a [`HostFd`], whose type parameter says what kind it is and so which
//! traits it has. This file wraps a descriptor in the right kind, and implements what all kinds
//! share. The system calls themselves are in [`crate::os`].
//!
//! | File | Holds |
//! | --- | --- |
//! | `directory` | A directory. |
//! | `file` | A regular file, or a device that is not a terminal. |
//! | `output_file` | A regular file that is the guest's stdout or stderr. |
//! | `pipe` | A pipe or a terminal. |
//! | `socket` | A socket. |
//! | `unnamed_file` | A granted file that lies in no directory, such as `/dev/stdin`. |

mod directory;
mod file;
mod output_file;
mod pipe;
mod socket;
mod unnamed_file;

use std::fs;
use std::io::{self, ErrorKind, IsTerminal};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;

use self::directory::Dir;
pub(crate) use self::directory::reopen_directory;
use self::file::Seekable;
use self::pipe::Pipe;
use self::socket::Sock;
pub(crate) use self::unnamed_file::UnnamedFile;
use crate::os;
use crate::resource::Errno::ENOTSUP;
use crate::resource::{
    Directory, Fdflags, FileOrDirectory, Filestat, Filetype, OpenResource, Resource, Result, Times,
};

/// A descriptor of the host. Which further traits it has depends on its `Kind`.
struct HostFd<Kind> {
    file: fs::File,
    filetype: Filetype,
    origin: Origin,
    /// The bits of the [`Fdflags`], such as `APPEND`, as the guest sees them. The guest's
    /// `NONBLOCK` is kept only here. If we set it on the host's stdin, it would stay set after the
    /// guest exits and break the user's shell.
    flags: AtomicU16,
    kind: Kind,
}

/// Where a descriptor came from, which decides whether we may change its flags on the host.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    /// We opened the descriptor in non-blocking mode, and nobody else has it.
    Opened,
    /// The embedder handed the descriptor over. Other processes may share its flags and its offset.
    Adopted,
}

/// Opens a directory that the embedder grants. `path` is not confined, so it must never come from a
/// guest.
pub(crate) fn open_directory(path: &Path) -> io::Result<Arc<dyn Directory>> {
    os::open_host_directory(path).map(HostFd::directory)
}

/// Like [`open_directory`], but the directory is opened only to look up names in it.
pub(crate) fn enter_directory(path: &Path) -> io::Result<Arc<dyn Directory>> {
    os::enter_host_directory(path).map(HostFd::directory)
}

/// Wraps a descriptor from the embedder as a resource, and leaves its flags on the host unchanged.
pub(crate) fn adopt(fd: OwnedFd) -> io::Result<Resource> {
    let flags = adopted_flags(fd.as_fd())?;
    Ok(into_resource(fd, Origin::Adopted, flags)?)
}

/// Like [`adopt`], for the guest's stdout or stderr. If the descriptor is a regular file, the guest
/// cannot overwrite what the file already holds.
pub(crate) fn adopt_output(fd: OwnedFd) -> io::Result<Resource> {
    let flags = adopted_flags(fd.as_fd())?;
    let filetype = os::stat(fd.as_fd())?.filetype;
    // A file that is open for appending needs no guard: the host sends every write to its end.
    if filetype == Filetype::RegularFile && !flags.contains(Fdflags::APPEND) {
        return HostFd::output(fd.into(), flags).map(Resource::File);
    }
    Ok(into_resource_of_type(fd, filetype, Origin::Adopted, flags)?)
}

/// Returns the flags that a guest first sees on an adopted descriptor. To the guest it starts in
/// blocking mode, whatever its mode on the host.
fn adopted_flags(fd: BorrowedFd<'_>) -> Result<Fdflags> {
    Ok(os::fdflags(fd)? - Fdflags::NONBLOCK)
}

/// Like [`adopt`], for a socket. The socket is made non-blocking on the host, because `accept` has
/// no other way to avoid waiting.
pub(crate) fn adopt_socket(fd: OwnedFd) -> io::Result<Resource> {
    if os::socket_type(fd.as_fd()).is_err() {
        return Err(io::Error::new(ErrorKind::InvalidInput, "the descriptor is not a socket"));
    }
    os::set_nonblocking(fd.as_fd())?;
    adopt(fd)
}

/// Asks the host for the type of `fd`, and wraps it as the matching kind of resource.
fn into_resource(fd: OwnedFd, origin: Origin, flags: Fdflags) -> Result<Resource> {
    let filetype = os::stat(fd.as_fd())?.filetype;
    into_resource_of_type(fd, filetype, origin, flags)
}

fn into_resource_of_type(
    fd: OwnedFd,
    filetype: Filetype,
    origin: Origin,
    flags: Fdflags,
) -> Result<Resource> {
    Ok(match filetype {
        Filetype::Directory => {
            Resource::Directory(HostFd::new(fd, filetype, origin, flags, Dir::default()))
        }
        // `stat` reports every socket as a stream socket, so ask the socket which kind it is.
        Filetype::SocketStream => {
            let filetype = os::socket_type(fd.as_fd())?;
            Resource::Socket(HostFd::new(fd, filetype, origin, flags, Sock))
        }
        // WASI has no file type for a pipe, so a pipe's type is `Unknown`.
        _ if filetype == Filetype::Unknown
            || (filetype == Filetype::CharacterDevice && fd.is_terminal()) =>
        {
            Resource::Stream(HostFd::new(fd, filetype, origin, flags, Pipe::new(origin)))
        }
        // A guest's C library takes a character device that cannot seek for a terminal. So other
        // devices, such as `/dev/null`, count as files, which can seek.
        _ => Resource::File(HostFd::new(fd, filetype, origin, flags, Seekable)),
    })
}

impl<Kind> HostFd<Kind> {
    fn new(
        fd: OwnedFd,
        filetype: Filetype,
        origin: Origin,
        flags: Fdflags,
        kind: Kind,
    ) -> Arc<Self> {
        Arc::new(Self { file: fd.into(), filetype, origin, flags: flags.bits().into(), kind })
    }

    fn fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl<Kind: Send + Sync> OpenResource for HostFd<Kind> {
    fn filetype(&self) -> Filetype {
        self.filetype
    }

    fn stat(&self) -> Result<Filestat> {
        // The host's `stat` does not tell a stream socket from a datagram socket, so keep our type.
        Ok(Filestat { filetype: self.filetype, ..os::stat(self.fd())? })
    }

    fn flags(&self) -> Fdflags {
        Fdflags::from_bits_retain(self.flags.load(Relaxed))
    }

    fn set_flags(&self, flags: Fdflags) -> Result {
        let changed = (self.flags() ^ flags) - Fdflags::NONBLOCK;
        if changed == Fdflags::APPEND && self.origin == Origin::Opened {
            os::set_append(self.fd(), flags.contains(Fdflags::APPEND))?;
        } else if !changed.is_empty() {
            // The host cannot change the `SYNC` flags of an open file. `APPEND` stays fixed on an
            // adopted descriptor: a guest whose output is appended to a log must not be able to
            // turn that off and overwrite the log.
            return Err(ENOTSUP);
        }
        self.flags.store(flags.bits(), Relaxed);
        Ok(())
    }
}

impl<Kind: Send + Sync> FileOrDirectory for HostFd<Kind> {
    fn set_times(&self, times: Times) -> Result {
        os::set_times(self.fd(), times)
    }

    fn sync(&self) -> Result {
        Ok(self.file.sync_all()?)
    }

    fn sync_data(&self) -> Result {
        Ok(self.file.sync_data()?)
    }
}
