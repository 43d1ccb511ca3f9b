//! A pipe through which another thread can wake a thread that is blocked in `poll`.
//!
//! `poll` waits only for descriptors. So [`crate::system::wait`] adds the reading end of this pipe
//! to the descriptors that it polls. To interrupt the guest, another thread writes one byte to the
//! pipe, and the poll returns. This is often called the self-pipe trick.

use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::task::Wake;

use super::set_nonblocking;
use crate::resource::Result;

/// Both ends of the pipe, in non-blocking mode.
pub(crate) struct WakePipe {
    reader: PipeReader,
    writer: PipeWriter,
}

impl WakePipe {
    pub(crate) fn new() -> Result<Self> {
        let (reader, writer) = io::pipe()?;
        set_nonblocking(reader.as_fd()).and(set_nonblocking(writer.as_fd()))?;
        Ok(Self { reader, writer })
    }

    /// Returns the descriptor to poll for reading.
    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        self.reader.as_fd()
    }

    /// Empties the pipe, so that the next poll blocks again. A read of the empty pipe fails with
    /// `EAGAIN`, which ends the loop.
    pub(crate) fn drain(&self) {
        while (&self.reader).read(&mut [0; 64]).is_ok() {}
    }
}

impl Wake for WakePipe {
    /// Ignores an error. The write can fail only if the pipe is full, and then the poll returns
    /// anyway.
    fn wake(self: Arc<Self>) {
        let _ = (&self.writer).write(&[0]);
    }
}
