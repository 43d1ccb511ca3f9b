//! A regular file of the host that is the guest's stdout or stderr.
//!
//! The file is not the guest's alone. In `(echo header; interp app.wasm; echo footer) > log`, three
//! commands write to it through one offset. So the guest may move only within its own part:
//!
//! ```text
//! | header | what the guest wrote |
//!   EPERM    seek and write freely  a write here leaves a hole, which the budgets count
//! ```
//!
//! The host's offset always stays at the end of the file, where the next writer expects it. If a guest
//! could move it, that writer would overwrite the guest's part, or make a hole that no budget counts.

use std::io::{IoSlice, IoSliceMut, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::{fs, io};

use super::{HostFd, Origin};
use crate::os;
use crate::resource::Errno::{EBADF, EINVAL, EPERM};
use crate::resource::{
    Advice, Fdflags, File, Filesize, Filetype, OpenResource, Readiness, Result, Stream, lock,
};

#[derive(Default)]
pub(super) struct Output(Mutex<Cursor>);

#[derive(Default)]
struct Cursor {
    /// The guest's part of the file, provided that nobody else has written since we last looked.
    guest_part: Range<Filesize>,
    /// The guest's offset, unless that is the end of the file.
    offset: Option<Filesize>,
}

impl HostFd<Output> {
    /// The guest writes after all that the file holds, even if the offset was before its end.
    pub(super) fn output(mut file: fs::File, flags: Fdflags) -> io::Result<Arc<dyn File>> {
        file.seek(SeekFrom::End(0))?;
        Ok(Self::new(file.into(), Filetype::RegularFile, Origin::Adopted, flags, Output::default()))
    }

    /// Brings the guest's part up to date. If the file does not end where that part does, someone else
    /// has written to it. We cannot tell where, so the guest's part starts anew at the end.
    fn refresh(&self, cursor: &mut Cursor) -> Result {
        let size = self.stat()?.size;
        if size != cursor.guest_part.end {
            *cursor =
                Cursor { guest_part: size..size, offset: cursor.offset.filter(|&at| at > size) };
        }
        Ok(())
    }

    /// Writes at `offset`, and keeps the host's offset at the end. `cursor` has been refreshed.
    fn write_in_guest_part(
        &self,
        cursor: &mut Cursor,
        buffers: &[IoSlice<'_>],
        offset: Filesize,
    ) -> Result<usize> {
        if offset < cursor.guest_part.start {
            return Err(EPERM);
        }
        let count = os::write_at(self.fd(), buffers, offset)?;
        let end = offset + count as Filesize;
        if count > 0 && end > cursor.guest_part.end {
            cursor.guest_part.end = (&self.file).seek(SeekFrom::Start(end))?;
        }
        Ok(count)
    }
}

impl Cursor {
    fn position(&self) -> Filesize {
        self.offset.unwrap_or(self.guest_part.end)
    }

    fn move_to(&mut self, offset: Filesize) {
        self.offset = (offset != self.guest_part.end).then_some(offset);
    }
}

impl Stream for HostFd<Output> {
    fn read(&self, _: &mut [IoSliceMut<'_>]) -> Result<usize> {
        Err(EBADF)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        let cursor = &mut *lock(&self.kind.0);
        // A guest that only appends needs no look at the file after its first write.
        if cursor.guest_part.is_empty() || cursor.offset.is_some() {
            self.refresh(cursor)?;
        }
        let Some(offset) = cursor.offset else {
            return os::write(self.fd(), buffers)
                .inspect(|&count| cursor.guest_part.end += count as Filesize);
        };
        let count = self.write_in_guest_part(cursor, buffers, offset)?;
        cursor.move_to(offset + count as Filesize);
        Ok(count)
    }

    fn available(&self) -> Filesize {
        0
    }

    fn readiness(&self) -> Readiness<'_> {
        Readiness::Always
    }
}

impl File for HostFd<Output> {
    fn read_at(&self, _: &mut [IoSliceMut<'_>], _: Filesize) -> Result<usize> {
        Err(EBADF)
    }

    fn write_at(&self, buffers: &[IoSlice<'_>], offset: Filesize) -> Result<usize> {
        let cursor = &mut *lock(&self.kind.0);
        self.refresh(cursor)?;
        // The guest's offset stays where it is, even if the end of the file moves away from it.
        let position = cursor.position();
        self.write_in_guest_part(cursor, buffers, offset).inspect(|_| cursor.move_to(position))
    }

    fn seek(&self, to: SeekFrom) -> Result<Filesize> {
        let cursor = &mut *lock(&self.kind.0);
        self.refresh(cursor)?;
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(delta) => cursor.position().checked_add_signed(delta),
            SeekFrom::End(delta) => cursor.guest_part.end.checked_add_signed(delta),
        };
        match offset.filter(|&offset| i64::try_from(offset).is_ok()).ok_or(EINVAL)? {
            offset if offset < cursor.guest_part.start => Err(EPERM),
            offset => {
                cursor.move_to(offset);
                Ok(offset)
            }
        }
    }

    fn set_size(&self, _: Filesize) -> Result {
        Err(EPERM)
    }

    fn allocate(&self, _: Filesize, _: Filesize) -> Result {
        Err(EPERM)
    }

    fn advise(&self, offset: Filesize, len: Filesize, advice: Advice) -> Result {
        os::advise(self.fd(), offset, len, advice)
    }
}
