//! A guest's table of descriptors, and the checks of their rights.
//!
//! A guest names what it has open by a number, an `Fd`, which indexes its [`DescriptorTable`]. Each
//! [`Descriptor`] there pairs a [`Resource`], which is an open file, directory, stream or socket,
//! with the [`Rights`] that the guest has over it. A right allows one kind of call, such as
//! reading. The resource is private, and every method that hands it out takes the rights that the
//! caller needs. So an operation cannot forget the check.
//!
//! | File | Holds |
//! | --- | --- |
//! | This file | `Descriptor`, and the checks of its rights. |
//! | `inheritance` | The rights that a file inherits when it is opened beneath a directory. |
//! | `implied_rights` | The few rights that an open adds to those that the guest asked for. |
//! | `table` | `DescriptorTable`, which hands out the numbers and limits their count. |

mod implied_rights;
mod inheritance;
mod table;

use std::sync::Arc;

pub(crate) use self::table::{DEFAULT_MAX_FDS, DescriptorTable, Lease, ROOT_FD};
use crate::fs::resolve::{BaseDirectory, PathFromRoot};
use crate::observe::call_details;
use crate::resource::Errno::{EBADF, EINVAL, ENOTCAPABLE, ENOTDIR, ENOTSOCK, ESPIPE};
use crate::resource::{
    Directory, Dirent, Fdstat, File, FileOrDirectory, OpenResource, Resource, Result, Rights,
    Socket, Stream,
};

/// An open resource, and the rights that the guest has over it.
pub(crate) struct Descriptor {
    resource: Resource,
    /// The rights over this resource.
    base: Rights,
    /// The most rights that a descriptor opened through this one can have.
    inheriting: Rights,
    /// The rights that the guest has given up, on this descriptor or on a directory through which
    /// it was opened. The rules in [`implied_rights`] never bring these back.
    dropped: Rights,
    /// Whether this was granted as stdout or stderr, even if it has another number by now. Writes
    /// to it count against the output budget.
    pub(crate) is_output: bool,
    /// The name under which the guest finds this directory, if it is a *preopen*: one that the
    /// embedder opened for the guest before it started.
    pub(crate) preopen: Option<Box<[u8]>>,
    /// The snapshot of a directory's entries that `fd_readdir` is working through.
    pub(crate) listing: Option<Vec<Dirent>>,
    /// Where this directory lies beneath the guest's root, if the guest sees all its files in one
    /// tree, as the guests of the extensions do. A path from such a directory may lead anywhere
    /// inside the root, and not only beneath the directory.
    pub(crate) path_from_root: Option<PathFromRoot>,
    /// POSIX's `FD_CLOEXEC`, for the ABIs that have processes: the descriptor is closed when the
    /// process starts another program.
    pub(crate) closes_on_exec: bool,
    /// Tells this descriptor from the others that have had its number. The table sets it.
    pub(crate) serial: u64,
}

impl Descriptor {
    /// Creates a descriptor with those of the given rights that apply to this kind of resource. For
    /// example, a pipe never gets `FD_SEEK`.
    pub(crate) fn new(resource: Resource, base: Rights, inheriting: Rights) -> Self {
        let (own, inheritable) = match resource {
            Resource::Directory(_) => (Rights::DIRECTORY, Rights::DIRECTORY | Rights::FILE),
            Resource::File(_) => (Rights::FILE, Rights::empty()),
            Resource::Stream(_) => (Rights::STREAM, Rights::empty()),
            Resource::Socket(_) => (Rights::SOCKET, Rights::SOCKET),
        };
        let (base, inheriting) = (base & own, inheriting & inheritable);
        Self {
            resource,
            base,
            inheriting,
            dropped: Rights::empty(),
            is_output: false,
            preopen: None,
            listing: None,
            path_from_root: None,
            closes_on_exec: false,
            serial: 0,
        }
    }

    pub(crate) fn with_path_from_root(self, path_from_root: Option<PathFromRoot>) -> Self {
        Self { path_from_root, ..self }
    }

    /// Returns another descriptor for the same resource, with the same rights.
    pub(crate) fn duplicate(&self) -> Self {
        Self {
            resource: self.resource.clone(),
            preopen: self.preopen.clone(),
            path_from_root: self.path_from_root.clone(),
            listing: None,
            ..*self
        }
    }

    pub(crate) fn stat(&self) -> Fdstat {
        let resource = self.resource.as_open();
        Fdstat {
            filetype: resource.filetype(),
            flags: resource.flags(),
            base: self.base,
            inheriting: self.inheriting,
        }
    }

    // ANCHOR: restrict
    /// Replaces the rights with a subset. No other method changes rights, so they can only shrink.
    pub(crate) fn restrict(&mut self, base: Rights, inheriting: Rights) -> Result {
        require(self.base, base)?;
        require(self.inheriting, inheriting)?;
        self.dropped |= (self.base - base) | (self.inheriting - inheriting);
        (self.base, self.inheriting) = (base, inheriting);
        Ok(())
    }
    // ANCHOR_END: restrict

    // The methods below are the only way to the resource. Each takes the rights that the caller
    // needs, and fails with `ENOTCAPABLE` if one is missing. If the resource is of the wrong kind,
    // that error comes first, with the errno that POSIX would give.

    pub(crate) fn resource(&self, needed: Rights) -> Result<&dyn OpenResource> {
        self.check_rights(needed, self.resource.as_open())
    }

    // ANCHOR: stream
    pub(crate) fn stream(&self, needed: Rights) -> Result<&dyn Stream> {
        match &self.resource {
            Resource::File(file) => self.check_rights(needed, &**file as _),
            Resource::Stream(stream) => self.check_rights(needed, &**stream),
            Resource::Socket(socket) => self.check_rights(needed, &**socket as _),
            Resource::Directory(_) => Err(EBADF),
        }
    }
    // ANCHOR_END: stream

    pub(crate) fn file(&self, needed: Rights) -> Result<&dyn File> {
        match &self.resource {
            Resource::File(file) => self.check_rights(needed, &**file),
            Resource::Stream(_) | Resource::Socket(_) => Err(ESPIPE),
            Resource::Directory(_) => Err(EBADF),
        }
    }

    pub(crate) fn file_or_directory(&self, needed: Rights) -> Result<&dyn FileOrDirectory> {
        match &self.resource {
            Resource::File(file) => self.check_rights(needed, &**file as _),
            Resource::Directory(directory) => self.check_rights(needed, &**directory as _),
            Resource::Stream(_) | Resource::Socket(_) => Err(EINVAL),
        }
    }

    pub(crate) fn directory(&self, needed: Rights) -> Result<&Arc<dyn Directory>> {
        match &self.resource {
            Resource::Directory(directory) => self.check_rights(needed, directory),
            _ => Err(ENOTDIR),
        }
    }

    /// Returns the directory as the starting point for resolving a path.
    pub(crate) fn base_directory(&self, needed: Rights) -> Result<BaseDirectory<'_>> {
        Ok(BaseDirectory {
            directory: self.directory(needed)?,
            path_from_root: self.path_from_root.as_ref(),
        })
    }

    pub(crate) fn socket(&self, needed: Rights) -> Result<&dyn Socket> {
        match &self.resource {
            Resource::Socket(socket) => self.check_rights(needed, &**socket),
            _ => Err(ENOTSOCK),
        }
    }

    fn check_rights<T>(&self, needed: Rights, resource: T) -> Result<T> {
        // Spec: the right to seek implies the right to tell.
        let implied =
            if self.base.contains(Rights::FD_SEEK) { Rights::FD_TELL } else { Rights::empty() };
        require(self.base | implied, needed).map(|()| resource)
    }
}

/// Fails with `ENOTCAPABLE` unless `held` includes `needed`. A traced call lists this check.
fn require(held: Rights, needed: Rights) -> Result {
    call_details::rights(held, needed);
    if held.contains(needed) { Ok(()) } else { Err(ENOTCAPABLE) }
}
