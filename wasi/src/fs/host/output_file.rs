//! A regular file of the host that is the guest's stdout or stderr.
//!
//! Such a file does not belong to the guest alone. In
//! `(echo header; interp app.wasm; echo footer) > log`, three commands write to it through one
//! shared offset. So the guest may seek and write only from the start of its own part:
//!
//! ```text
//! 0          7                      12
//! | header\n | what the guest wrote |
//!   EPERM      seek and write freely  a write here leaves a hole, a gap that reads as zeros
//! ```
//!
//! The host's offset always stays at the end of the file, where the next writer expects it. If a
//! guest could move it, that writer would overwrite the guest's part, or make a hole that, unlike
//! the guest's own, is not counted against the guest's limit on output. So the guest's offset is
//! kept here, in a [`Cursor`], and a write anywhere but at the end uses [`os::write_at`], which
//! leaves the host's offset alone. For the file above:
//!
//! | The guest | Its part | Its offset | The host's offset |
//! | --- | --- | --- | --- |
//! | writes `hello` | `7..12` | 12 | 12 |
//! | seeks to 7 | `7..12` | 7 | 12 |
//! | writes `J`, which makes `Jello` | `7..12` | 8 | 12 |
//! | seeks to 0, and gets `EPERM` | `7..12` | 8 | 12 |
//!
//! A [`HostFd`] is an open descriptor of the host, and its field `kind` here holds the cursor.
//! [`super::adopt_output`] chooses this kind unless the file is open for appending.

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

/// The kind of a [`HostFd`] that is a shared output file.
#[derive(Default)]
pub(super) struct Output(Mutex<Cursor>);

/// Where in the file the guest may write, and where it will write next.
#[derive(Default)]
struct Cursor {
    /// The guest's part of the file, provided that nobody else has written since we last looked.
    guest_part: Range<Filesize>,
    /// The guest's offset, or `None` while the guest is at the end of the file.
    offset: Option<Filesize>,
}

impl HostFd<Output> {
    /// Wraps `file`. The guest's part starts at the end of the file, even if the descriptor's
    /// offset was before the end.
    pub(super) fn output(mut file: fs::File, flags: Fdflags) -> io::Result<Arc<dyn File>> {
        file.seek(SeekFrom::End(0))?;
        Ok(Self::new(file.into(), Filetype::RegularFile, Origin::Adopted, flags, Output::default()))
    }

    /// Brings the guest's part up to date. If the file does not end where that part does, someone
    /// else has written to the file. We cannot tell where, so the guest gets a new, empty part at
    /// the end. The guest keeps its offset only if that lies beyond the new end.
    fn refresh(&self, cursor: &mut Cursor) -> Result {
        let size = self.stat()?.size;
        if size != cursor.guest_part.end {
            *cursor =
                Cursor { guest_part: size..size, offset: cursor.offset.filter(|&at| at > size) };
        }
        Ok(())
    }

    /// Writes at `offset`, and keeps the host's offset at the end of the file. The caller must have
    /// refreshed `cursor`.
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
            // The file has grown, so the host's offset must follow to the new end.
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
        // A guest that only appends cannot overwrite anything, so after its first write we save the
        // `stat` call that a refresh costs.
        if cursor.guest_part.is_empty() || cursor.offset.is_some() {
            self.refresh(cursor)?;
        }
        let Some(offset) = cursor.offset else {
            let count = os::write(self.fd(), buffers)?;
            cursor.guest_part.end += count as Filesize;
            return Ok(count);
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
        let count = self.write_in_guest_part(cursor, buffers, offset)?;
        cursor.move_to(position);
        Ok(count)
    }

    fn seek(&self, to: SeekFrom) -> Result<Filesize> {
        let cursor = &mut *lock(&self.kind.0);
        self.refresh(cursor)?;
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(delta) => cursor.position().checked_add_signed(delta),
            SeekFrom::End(delta) => cursor.guest_part.end.checked_add_signed(delta),
        };
        // The host's offsets are signed, so it would refuse one that does not fit in an `i64`.
        let offset = offset.filter(|&offset| i64::try_from(offset).is_ok()).ok_or(EINVAL)?;
        if offset < cursor.guest_part.start {
            return Err(EPERM);
        }
        cursor.move_to(offset);
        Ok(offset)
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
