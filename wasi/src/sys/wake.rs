//! A descriptor that another thread can make ready.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::task::Wake;

use super::new_fd;
use crate::abi::Result;

pub(crate) struct Doorbell(File);

impl Doorbell {
    pub(crate) fn new() -> Result<Self> {
        // SAFETY: FRESH-FD.
        unsafe { new_fd("eventfd", || libc::eventfd(0, libc::EFD_CLOEXEC | libc::EFD_NONBLOCK)) }
            .map(|fd| Self(fd.into()))
    }

    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }

    /// It can fail only because it is silent already.
    pub(crate) fn silence(&self) {
        let _ = (&self.0).read(&mut [0; 8]);
    }
}

impl Wake for Doorbell {
    /// It can fail only because it is ringing already.
    fn wake(self: Arc<Self>) {
        let _ = (&self.0).write(&1_u64.to_ne_bytes());
    }
}
