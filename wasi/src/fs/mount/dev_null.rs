//! An emulated `/dev/null`: a read finds the end of the file, and a write is discarded.
//!
//! [`super::with_dev_null`] mounts it for the guests of the extensions, which are the ABIs other
//! than WASI. The host's own `/dev/null` is not involved.
//!
//! [`DevNull`] is the entry in the tree. Opening it gives a [`VirtualStream`], which supplies the
//! flags and attributes of an open resource that has no descriptor on the host. This file adds the
//! reads and writes. Syncing, resizing and allocating fail with the errors that Linux gives for its
//! `/dev/null`.

use std::io::{IoSlice, IoSliceMut, SeekFrom};
use std::sync::Arc;

use super::MountedFile;
use crate::resource::Errno::{EEXIST, EINVAL, ENODEV, ENOTDIR};
use crate::resource::{
    Advice, File, FileOrDirectory, Filesize, Filestat, Filetype, Oflags, OpenOptions, Permissions,
    Readiness, Resource, Result, Stream, StreamBackend, Times, VirtualStream,
};

pub(crate) struct DevNull;

impl StreamBackend for DevNull {
    const STAT: Filestat = Filestat {
        dev: u64::MAX,
        ino: 1,
        filetype: Filetype::CharacterDevice,
        permissions: Permissions::new(0o666),
        ..Filestat::PIPE
    };
}

impl MountedFile for DevNull {
    fn open(&self, options: OpenOptions) -> Result<Resource> {
        match options.oflags {
            oflags if oflags.contains(Oflags::CREAT | Oflags::EXCL) => Err(EEXIST),
            oflags if oflags.contains(Oflags::DIRECTORY) => Err(ENOTDIR),
            // A guest's C library takes a character device that cannot seek for a terminal. So this
            // device opens as a file, which can seek, and not as a stream.
            _ => Ok(Resource::File(Arc::new(VirtualStream::new(Self, options.fdflags)))),
        }
    }

    fn stat(&self) -> Result<Filestat> {
        Ok(Self::STAT)
    }

    fn set_times(&self, _: Times) -> Result {
        Ok(())
    }
}

impl Stream for VirtualStream<DevNull> {
    fn read(&self, _: &mut [IoSliceMut<'_>]) -> Result<usize> {
        Ok(0)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        Ok(buffers.iter().map(|buffer| buffer.len()).sum())
    }

    fn available(&self) -> Filesize {
        0
    }

    fn readiness(&self) -> Readiness<'_> {
        Readiness::Always
    }
}

impl FileOrDirectory for VirtualStream<DevNull> {
    fn set_times(&self, _: Times) -> Result {
        Ok(())
    }

    fn sync(&self) -> Result {
        Err(EINVAL)
    }

    fn sync_data(&self) -> Result {
        Err(EINVAL)
    }
}

impl File for VirtualStream<DevNull> {
    fn read_at(&self, buffers: &mut [IoSliceMut<'_>], _: Filesize) -> Result<usize> {
        self.read(buffers)
    }

    fn write_at(&self, buffers: &[IoSlice<'_>], _: Filesize) -> Result<usize> {
        self.write(buffers)
    }

    fn seek(&self, _: SeekFrom) -> Result<Filesize> {
        Ok(0)
    }

    fn set_size(&self, _: Filesize) -> Result {
        Err(EINVAL)
    }

    fn allocate(&self, _: Filesize, _: Filesize) -> Result {
        Err(ENODEV)
    }

    fn advise(&self, _: Filesize, _: Filesize, _: Advice) -> Result {
        Ok(())
    }
}
