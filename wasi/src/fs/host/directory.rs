//! A directory of the host: the [`Directory`] trait on an open descriptor ([`HostFd`]).
//!
//! Nearly every method is one call into [`crate::os`], on one [`Name`] in this directory and
//! without following a symbolic link. Only the two `_beneath` methods take a whole path.
//! [`crate::fs::resolve`] tries those first, and the kernel keeps the path inside this directory.
//!
//! To *enter* a directory is to open it only in order to look up names in it. On Linux, such a
//! descriptor cannot be listed.

use std::any::Any;
use std::io::Seek;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::sync::{Arc, Mutex};

use super::{HostFd, Origin, into_resource};
use crate::os;
use crate::resource::Errno::{EACCES, EXDEV};
use crate::resource::{
    AnyPath, Directory, Dirent, Fdflags, FileSystemSpace, Filestat, Filetype, Name, OpenOptions,
    Permissions, RelativePath, Resource, Result, Times,
};

/// The kind of a [`HostFd`] that is a directory.
#[derive(Default)]
pub(super) struct Dir {
    /// Held while the directory is listed. Listing moves the descriptor's offset, which all holders
    /// of the resource share.
    listing: Mutex<()>,
}

impl HostFd<Dir> {
    /// Wraps a directory that we have just opened.
    pub(super) fn directory(fd: OwnedFd) -> Arc<dyn Directory> {
        Self::new(fd, Filetype::Directory, Origin::Opened, Fdflags::empty(), Dir::default())
    }
}

/// Returns a new handle to a `directory` of the host, without looking up its path.
pub(crate) fn reopen_directory(directory: &Arc<dyn Directory>) -> Result<Arc<dyn Directory>> {
    match os::reopen_directory(host_fd_of(&**directory)?) {
        // A directory that may be listed but not searched cannot be reopened, so it is shared.
        Err(EACCES) => Ok(directory.clone()),
        reopened => reopened.map(HostFd::directory),
    }
}

/// Returns the host's descriptor for `directory`. Fails with `EXDEV` if there is none, as for a
/// directory in memory: the host can link and rename only between its own directories.
fn host_fd_of(directory: &dyn Directory) -> Result<BorrowedFd<'_>> {
    (directory as &dyn Any).downcast_ref().map(HostFd::<Dir>::fd).ok_or(EXDEV)
}

impl Directory for HostFd<Dir> {
    fn list(&self) -> Result<Vec<Dirent>> {
        // The result holds the lock even if it reports poisoning, and there is no data to repair.
        let _guard = self.kind.listing.lock();
        (&self.file).rewind()?;
        os::read_directory(self.fd())
    }

    fn enter(&self, name: &Name) -> Result<Arc<dyn Directory>> {
        os::enter_at(self.fd(), name).map(Self::directory)
    }

    fn open(&self, name: &Name, options: OpenOptions) -> Result<Resource> {
        into_resource(os::open_at(self.fd(), name, options)?, Origin::Opened, options.fdflags)
    }

    fn stat_entry(&self, name: &Name) -> Result<Filestat> {
        os::stat_at(self.fd(), name)
    }

    fn set_entry_times(&self, name: &Name, times: Times) -> Result {
        os::set_times_at(self.fd(), name, times)
    }

    fn set_entry_permissions(&self, name: &Name, permissions: Permissions) -> Result {
        os::set_permissions_at(self.fd(), name, permissions)
    }

    fn space(&self) -> Result<FileSystemSpace> {
        os::space(self.fd())
    }

    fn read_link(&self, name: &Name) -> Result<Vec<u8>> {
        os::read_link_at(self.fd(), name)
    }

    fn create_directory(&self, name: &Name) -> Result {
        os::create_directory_at(self.fd(), name)
    }

    fn remove_directory(&self, name: &Name) -> Result {
        os::remove_directory_at(self.fd(), name)
    }

    fn unlink_file(&self, name: &Name) -> Result {
        os::unlink_file_at(self.fd(), name)
    }

    fn symlink(&self, name: &Name, target: &AnyPath) -> Result {
        os::symlink_at(self.fd(), name, target)
    }

    fn link(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result {
        os::link_at(self.fd(), name, host_fd_of(to)?, new_name)
    }

    fn rename(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result {
        os::rename_at(self.fd(), name, host_fd_of(to)?, new_name)
    }

    fn open_beneath(
        &self,
        path: &RelativePath,
        follow: bool,
        options: OpenOptions,
    ) -> Result<Resource> {
        let fd = os::open_beneath(self.fd(), path, follow, options)?;
        into_resource(fd, Origin::Opened, options.fdflags)
    }

    fn enter_beneath(&self, path: &RelativePath) -> Result<Arc<dyn Directory>> {
        os::enter_beneath(self.fd(), path).map(Self::directory)
    }
}
