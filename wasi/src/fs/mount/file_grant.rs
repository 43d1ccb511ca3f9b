//! A file of the host that is granted by itself, without the other files in its directory.
//!
//! [`WasiCtxBuilder::file`](crate::WasiCtxBuilder::file) makes a [`FileGrant`], and
//! [`super::MountPlan`] mounts it at one name in the guest's tree. Each time the guest opens that
//! name, the grant checks the request against the [`Access`] that the embedder allowed, and opens
//! the host's file.

use std::sync::Arc;

use super::MountedFile;
use super::read_only_file::ReadOnlyFile;
use crate::fs::host::UnnamedFile;
use crate::resource::Errno::{EACCES, EISDIR, EROFS};
use crate::resource::{Access, Directory, Filestat, Name, OpenOptions, Resource, Result, Times};

/// A granted file, and whether the guest may read it, write it, or both.
pub(crate) struct FileGrant {
    pub(crate) source: Arc<FileSource>,
    pub(crate) access: Access,
}

/// How to reach a granted file on the host.
pub(crate) enum FileSource {
    /// By its name in a directory, which we hold open and never give to the guest. A [`Directory`]
    /// follows no symbolic link, so replacing the file with a link does not grant the link's
    /// target.
    Entry { parent: Arc<dyn Directory>, name: Name },
    /// Through a descriptor, since the file lies in no directory. A pipe is an example.
    Unnamed(UnnamedFile),
}

impl MountedFile for FileGrant {
    fn open(&self, options: OpenOptions) -> Result<Resource> {
        match self.access {
            Access::Read if options.modifies() => return Err(EROFS),
            Access::Write if options.access != Access::Write => return Err(EACCES),
            _ => {}
        }
        let opened = match &*self.source {
            FileSource::Entry { parent, name } => parent.open(name, options),
            FileSource::Unnamed(file) => file.open(options),
        };
        match opened? {
            // Someone on the host has replaced the file with a directory, which was not granted.
            Resource::Directory(_) => Err(EISDIR),
            file if self.access == Access::Read => Ok(ReadOnlyFile::wrap(file)),
            file => Ok(file),
        }
    }

    fn stat(&self) -> Result<Filestat> {
        match &*self.source {
            FileSource::Entry { parent, name } => parent.stat_entry(name),
            FileSource::Unnamed(file) => file.stat(),
        }
    }

    fn set_times(&self, times: Times) -> Result {
        match &*self.source {
            _ if self.access == Access::Read => Err(EROFS),
            FileSource::Entry { parent, name } => parent.set_entry_times(name, times),
            FileSource::Unnamed(file) => file.set_times(times),
        }
    }
}
