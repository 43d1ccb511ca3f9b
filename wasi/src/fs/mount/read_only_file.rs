//! A wrapper around an open file that refuses every change with `EROFS` ("read-only file system").
//!
//! The embedder may give a guest a directory or a file for reading only. Each file that the guest
//! opens that way is wrapped in a [`ReadOnlyFile`]. Opening the file only for reading is not
//! enough: the host would still let the guest set the file's times through that descriptor.
//!
//! The four traits below, all from [`crate::resource`], together make up an open file.

use std::io::{IoSlice, IoSliceMut, SeekFrom};
use std::sync::Arc;

use crate::resource::Errno::EROFS;
use crate::resource::{
    Advice, Fdflags, File, FileOrDirectory, Filesize, Filestat, Filetype, OpenResource, Readiness,
    Resource, Result, Stream, Times,
};

/// Passes reads on to the file inside, and refuses writes, resizing and new times.
pub(super) struct ReadOnlyFile(Arc<dyn File>);

impl ReadOnlyFile {
    /// Wraps `resource` if it is a file. A stream or a socket needs no wrapper, because it has no
    /// times or size to set, and it was opened only for reading.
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
