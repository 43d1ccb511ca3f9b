//! A descriptor that another thread can make ready.

use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::task::Wake;

use super::set_nonblocking;
use crate::resource::Result;

pub(crate) struct Doorbell {
    bell: PipeReader,
    button: PipeWriter,
}

impl Doorbell {
    pub(crate) fn new() -> Result<Self> {
        let (bell, button) = io::pipe()?;
        set_nonblocking(bell.as_fd()).and(set_nonblocking(button.as_fd()))?;
        Ok(Self { bell, button })
    }

    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }

    /// A read fails once it is silent.
    pub(crate) fn silence(&self) {
        while (&self.bell).read(&mut [0; 64]).is_ok() {}
    }
}

impl Wake for Doorbell {
    /// It can fail only because it is ringing already.
    fn wake(self: Arc<Self>) {
        let _ = (&self.button).write(&[0]);
    }
}
