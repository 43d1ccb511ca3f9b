//! A file that is granted by itself.

use std::sync::Arc;

use super::MountedFile;
use super::read_only_file::ReadOnlyFile;
use crate::fs::host::Unnamed;
use crate::resource::Errno::{EACCES, EISDIR, EROFS};
use crate::resource::*;

/// A file that is granted without its siblings.
pub(crate) struct FileGrant {
    pub(crate) source: FileSource,
    pub(crate) access: Access,
}

/// Where the host has a granted file.
pub(crate) enum FileSource {
    /// In a directory that the guest never gets.
    Entry {
        parent: Arc<dyn Directory>,
        name: Name,
    },
    Unnamed(Unnamed),
}

impl MountedFile for FileGrant {
    fn open(&self, options: OpenOptions) -> Result<Resource> {
        match self.access {
            Access::Read if options.changes() => return Err(EROFS),
            Access::Write if options.access != Access::Write => return Err(EACCES),
            _ => {}
        }
        let opened = match &self.source {
            FileSource::Entry { parent, name } => parent.open(name, options),
            FileSource::Unnamed(file) => file.open(options),
        };
        match opened? {
            // The host has put a directory in the file's place.
            Resource::Directory(_) => Err(EISDIR),
            file if self.access == Access::Read => Ok(ReadOnlyFile::wrap(file)),
            file => Ok(file),
        }
    }

    fn stat(&self) -> Result<Filestat> {
        match &self.source {
            FileSource::Entry { parent, name } => parent.stat_entry(name),
            FileSource::Unnamed(file) => file.stat(),
        }
    }

    fn set_times(&self, times: Times) -> Result {
        match &self.source {
            _ if self.access == Access::Read => Err(EROFS),
            FileSource::Entry { parent, name } => parent.set_entry_times(name, times),
            FileSource::Unnamed(file) => file.set_times(times),
        }
    }
}
