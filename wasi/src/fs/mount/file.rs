//! A file that is granted by itself, and a file of a read-only mount.

use std::io::{IoSlice, IoSliceMut, SeekFrom};
use std::sync::Arc;

use super::MountedFile;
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

/// The host would set the times of a file that is open only for reading.
pub(super) struct ReadOnlyFile(Arc<dyn File>);

impl ReadOnlyFile {
    /// Nothing but a file has more to change than what its rights cover.
    pub(super) fn wrap(resource: Resource) -> Resource {
        if let Resource::File(file) = resource {
            Resource::File(Arc::new(Self(file)))
        } else {
            resource
        }
    }
}

impl OpenResource for ReadOnlyFile {
    fn filetype(&self) -> Filetype {
        self.0.filetype()
    }

    fn stat(&self) -> Result<Filestat> {
        self.0.stat()
    }

    fn flags(&self) -> Fdflags {
        self.0.flags()
    }

    fn set_flags(&self, flags: Fdflags) -> Result {
        self.0.set_flags(flags)
    }
}

impl Stream for ReadOnlyFile {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        self.0.read(buffers)
    }

    fn write(&self, _: &[IoSlice<'_>]) -> Result<usize> {
        Err(EROFS)
    }

    fn available(&self) -> Filesize {
        self.0.available()
    }

    fn readiness(&self) -> Readiness<'_> {
        self.0.readiness()
    }
}

impl FileOrDirectory for ReadOnlyFile {
    fn set_times(&self, _: Times) -> Result {
        Err(EROFS)
    }

    fn sync(&self) -> Result {
        self.0.sync()
    }

    fn sync_data(&self) -> Result {
        self.0.sync_data()
    }
}

impl File for ReadOnlyFile {
    fn read_at(&self, buffers: &mut [IoSliceMut<'_>], offset: Filesize) -> Result<usize> {
        self.0.read_at(buffers, offset)
    }

    fn write_at(&self, _: &[IoSlice<'_>], _: Filesize) -> Result<usize> {
        Err(EROFS)
    }

    fn seek(&self, to: SeekFrom) -> Result<Filesize> {
        self.0.seek(to)
    }

    fn set_size(&self, _: Filesize) -> Result {
        Err(EROFS)
    }

    fn allocate(&self, _: Filesize, _: Filesize) -> Result {
        Err(EROFS)
    }

    fn advise(&self, offset: Filesize, len: Filesize, advice: Advice) -> Result {
        self.0.advise(offset, len, advice)
    }
}
