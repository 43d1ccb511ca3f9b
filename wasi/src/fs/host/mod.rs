//! The traits of [`crate::resource`], implemented on the host's file descriptors.
//!
//! Every such resource is a [`HostFd`], whose type parameter says what kind it is and so which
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
use self::file::Seekable;
use self::pipe::Pipe;
use self::socket::Sock;
pub(crate) use self::unnamed_file::Unnamed;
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
    /// The [`Fdflags`] as the guest sees them. `NONBLOCK` exists only here: set on the host's stdin,
    /// it would outlast the guest and break the user's shell.
    flags: AtomicU16,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    /// We opened it, in non-blocking mode, and nobody else has it.
    Opened,
    /// The embedder handed it over. Other processes may share its mode and its offset.
    Adopted,
}

/// Opens the folder behind a preopen. This is the embedder's path, never a guest's.
pub(crate) fn open_directory(path: &Path) -> io::Result<Arc<dyn Directory>> {
    os::open_host_directory(path).map(HostFd::directory)
}

/// The same, only to look up a name in it.
pub(crate) fn enter_directory(path: &Path) -> io::Result<Arc<dyn Directory>> {
    os::enter_host_directory(path).map(HostFd::directory)
}

/// Takes over a descriptor, and leaves its mode as it is.
pub(crate) fn adopt(fd: OwnedFd) -> io::Result<Resource> {
    let flags = adopted_flags(fd.as_fd())?;
    Ok(into_resource(fd, Origin::Adopted, flags)?)
}

/// Takes over a descriptor as stdout or stderr. The guest cannot overwrite what a file there holds.
pub(crate) fn adopt_output(fd: OwnedFd) -> io::Result<Resource> {
    let (flags, filetype) = (adopted_flags(fd.as_fd())?, os::stat(fd.as_fd())?.filetype);
    // In a file that is open for appending, the host itself sends every write to the end.
    if filetype == Filetype::RegularFile && !flags.contains(Fdflags::APPEND) {
        return HostFd::output(fd.into(), flags).map(Resource::File);
    }
    Ok(into_resource_of_type(fd, filetype, Origin::Adopted, flags)?)
}

fn adopted_flags(fd: BorrowedFd<'_>) -> Result<Fdflags> {
    Ok(os::fdflags(fd)? - Fdflags::NONBLOCK)
}

/// Takes over a socket, and makes it non-blocking: `accept` has no other way not to wait.
pub(crate) fn adopt_socket(fd: OwnedFd) -> io::Result<Resource> {
    if os::socket_type(fd.as_fd()).is_err() {
        return Err(io::Error::new(ErrorKind::InvalidInput, "the descriptor is not a socket"));
    }
    os::set_nonblocking(fd.as_fd())?;
    adopt(fd)
}

/// Finds out what kind of resource `fd` is.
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
        Filetype::SocketStream => {
            let filetype = os::socket_type(fd.as_fd())?;
            Resource::Socket(HostFd::new(fd, filetype, origin, flags, Sock))
        }
        _ if filetype == Filetype::Unknown
            || (filetype == Filetype::CharacterDevice && fd.is_terminal()) =>
        {
            Resource::Stream(HostFd::new(fd, filetype, origin, flags, Pipe::new(origin)))
        }
        // Other devices count as files, so that a guest does not take `/dev/null` for a terminal.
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
        // `stat` does not tell one type of socket from another.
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
            // The host cannot change how an open file is synchronised. And a guest whose output is
            // appended to a log must not turn that off and overwrite the log.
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
