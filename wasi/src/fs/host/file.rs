//! A regular file of the host, or a device that is no terminal.

use std::io::{IoSlice, IoSliceMut, Seek, SeekFrom};

use super::HostFd;
use crate::os;
use crate::resource::{Advice, File, Filesize, Filetype, OpenResource, Readiness, Result, Stream};

pub(super) struct Seekable;

impl Stream for HostFd<Seekable> {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        os::read(self.fd(), buffers)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        os::write(self.fd(), buffers)
    }

    fn available(&self) -> Filesize {
        match (self.stat(), self.seek(SeekFrom::Current(0))) {
            (Ok(stat), Ok(offset)) => stat.size.saturating_sub(offset),
            _ => 0,
        }
    }

    fn readiness(&self) -> Readiness<'_> {
        match self.filetype {
            Filetype::RegularFile => Readiness::Always,
            _ => Readiness::Host(self.fd()),
        }
    }
}

impl File for HostFd<Seekable> {
    fn read_at(&self, buffers: &mut [IoSliceMut<'_>], offset: Filesize) -> Result<usize> {
        os::read_at(self.fd(), buffers, offset)
    }

    /// On a file that is open for appending, Linux appends whatever the offset. We follow the host.
    fn write_at(&self, buffers: &[IoSlice<'_>], offset: Filesize) -> Result<usize> {
        os::write_at(self.fd(), buffers, offset)
    }

    fn seek(&self, to: SeekFrom) -> Result<Filesize> {
        Ok((&self.file).seek(to)?)
    }

    fn set_size(&self, size: Filesize) -> Result {
        os::set_size(self.fd(), size)
    }

    fn allocate(&self, offset: Filesize, len: Filesize) -> Result {
        os::allocate(self.fd(), offset, len)
    }

    fn advise(&self, offset: Filesize, len: Filesize, advice: Advice) -> Result {
        os::advise(self.fd(), offset, len, advice)
    }
}
