//! A regular file of the host, or a device that is no terminal.

use std::io::{IoSlice, IoSliceMut, Seek, SeekFrom};

use super::Host;
use crate::abi::{Advice, Filesize, Filetype, Result};
use crate::resource::{File, Open, Readiness, Stream};
use crate::sys;

pub(super) struct Seekable;

impl Stream for Host<Seekable> {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        sys::read(self.fd(), buffers)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        sys::write(self.fd(), buffers)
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

impl File for Host<Seekable> {
    fn read_at(&self, buffers: &mut [IoSliceMut<'_>], offset: Filesize) -> Result<usize> {
        sys::read_at(self.fd(), buffers, offset)
    }

    /// On a file that is open for appending, Linux appends whatever the offset. We follow the host.
    fn write_at(&self, buffers: &[IoSlice<'_>], offset: Filesize) -> Result<usize> {
        sys::write_at(self.fd(), buffers, offset)
    }

    fn seek(&self, to: SeekFrom) -> Result<Filesize> {
        Ok((&self.file).seek(to)?)
    }

    fn set_size(&self, size: Filesize) -> Result {
        sys::set_size(self.fd(), size)
    }

    fn allocate(&self, offset: Filesize, len: Filesize) -> Result {
        sys::allocate(self.fd(), offset, len)
    }

    fn advise(&self, offset: Filesize, len: Filesize, advice: Advice) -> Result {
        sys::advise(self.fd(), offset, len, advice)
    }
}
