//! A regular file of the host, or a device that is not a terminal.
//!
//! This file implements [`Stream`] (reading and writing in order) and [`File`] (offsets and sizes)
//! on an open descriptor ([`HostFd`]). The kernel keeps the offset, so nearly every method is one
//! call into [`crate::os`].

use std::io::{IoSlice, IoSliceMut, Seek, SeekFrom};

use super::HostFd;
use crate::os;
use crate::resource::{Advice, File, Filesize, Filetype, OpenResource, Readiness, Result, Stream};

/// The kind of a [`HostFd`] whose bytes have offsets.
pub(super) struct Seekable;

impl Stream for HostFd<Seekable> {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        os::read(self.fd(), buffers)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        os::write(self.fd(), buffers)
    }

    /// Returns the count of bytes between the offset and the end of the file.
    fn available(&self) -> Filesize {
        match (self.stat(), self.seek(SeekFrom::Current(0))) {
            (Ok(stat), Ok(offset)) => stat.size.saturating_sub(offset),
            _ => 0,
        }
    }

    /// A regular file never makes a guest wait. A device may, so the host has to poll it.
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

    /// If the file is open for appending, Linux ignores `offset` and appends. We do not correct
    /// that: the guest gets the host's behaviour.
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
