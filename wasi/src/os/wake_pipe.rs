//! A descriptor that another thread can make ready.

use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::task::Wake;

use super::set_nonblocking;
use crate::resource::Result;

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

    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        self.reader.as_fd()
    }

    /// A read fails once it is silent.
    pub(crate) fn drain(&self) {
        while (&self.reader).read(&mut [0; 64]).is_ok() {}
    }
}

impl Wake for WakePipe {
    /// It can fail only because it is ringing already.
    fn wake(self: Arc<Self>) {
        let _ = (&self.writer).write(&[0]);
    }
}
