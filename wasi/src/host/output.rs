//! A regular file of the host that is the guest's stdout or stderr.
//!
//! The file is not the guest's alone. In `(echo header; interp app.wasm; echo footer) > log`, three
//! commands write to it through one offset. So the guest may move only within its own part:
//!
//! ```text
//! | header | what the guest wrote |
//!          ^ start                ^ end of the file
//!   EPERM    seek and write freely  a write here leaves a hole, which the budgets count
//! ```

use std::io::{IoSlice, IoSliceMut, Seek, SeekFrom};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use super::{Host, Origin};
use crate::abi::Errno::{EBADF, EINVAL, EPERM};
use crate::abi::{Advice, Fdflags, Filesize, Filetype, Result};
use crate::resource::{File, Open, Readiness, Stream};
use crate::stdio::lock;
use crate::sys;

pub(super) struct Output {
    /// Where the guest's part of the file starts.
    start: Filesize,
    /// The guest's offset, while a seek has put it past the end of the file. The host's offset follows
    /// only when the guest writes there. Otherwise the next command to write would make the hole, and
    /// no budget would count it.
    past_end: Mutex<Option<Filesize>>,
}

impl Host<Output> {
    /// The guest's part starts after all that the file holds, even if the offset is before its end.
    pub(super) fn output(mut file: fs::File, flags: Fdflags) -> io::Result<Arc<dyn File>> {
        let start = file.stream_position()?.max(file.metadata()?.len());
        file.seek(SeekFrom::Start(start))?;
        let kind = Output { start, past_end: Mutex::default() };
        Ok(Self::new(file.into(), Filetype::RegularFile, Origin::Adopted, flags, kind))
    }

    fn require_own(&self, offset: Filesize) -> Result {
        if offset < self.kind.start { Err(EPERM) } else { Ok(()) }
    }
}

impl Stream for Host<Output> {
    fn read(&self, _: &mut [IoSliceMut<'_>]) -> Result<usize> {
        Err(EBADF)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        let mut past_end = lock(&self.kind.past_end);
        let Some(offset) = *past_end else { return sys::write(self.fd(), buffers) };
        let count = self.write_at(buffers, offset)?;
        if count > 0 {
            (&self.file).seek(SeekFrom::Start(offset + count as u64))?;
            *past_end = None;
        }
        Ok(count)
    }

    fn available(&self) -> Filesize {
        0
    }

    fn readiness(&self) -> Readiness<'_> {
        Readiness::Always
    }
}

impl File for Host<Output> {
    fn read_at(&self, _: &mut [IoSliceMut<'_>], _: Filesize) -> Result<usize> {
        Err(EBADF)
    }

    fn write_at(&self, buffers: &[IoSlice<'_>], offset: Filesize) -> Result<usize> {
        self.require_own(offset)?;
        sys::write_at(self.fd(), buffers, offset)
    }

    fn seek(&self, to: SeekFrom) -> Result<Filesize> {
        let mut past_end = lock(&self.kind.past_end);
        let current = || past_end.map_or_else(|| (&self.file).stream_position(), Ok);
        let offset = match to {
            SeekFrom::Current(0) => return Ok(current()?),
            SeekFrom::Current(delta) => current()?.checked_add_signed(delta),
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(delta) => self.stat()?.size.checked_add_signed(delta),
        };
        let offset = offset.filter(|&offset| i64::try_from(offset).is_ok()).ok_or(EINVAL)?;
        self.require_own(offset)?;
        let end = self.stat()?.size.max(self.kind.start);
        (&self.file).seek(SeekFrom::Start(offset.min(end)))?;
        *past_end = (offset > end).then_some(offset);
        Ok(offset)
    }

    fn set_size(&self, _: Filesize) -> Result {
        Err(EPERM)
    }

    fn allocate(&self, _: Filesize, _: Filesize) -> Result {
        Err(EPERM)
    }

    fn advise(&self, offset: Filesize, len: Filesize, advice: Advice) -> Result {
        sys::advise(self.fd(), offset, len, advice)
    }
}
