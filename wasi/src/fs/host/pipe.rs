//! A pipe or a terminal of the host.
//!
//! Stdio usually comes in blocking mode, and the mode is not ours to change. Linux can be told not
//! to wait in a single read or write of a pipe. Where it cannot, we poll first.

use std::io::{IoSlice, IoSliceMut};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::{HostFd, Origin};
use crate::os;
use crate::resource::Errno::{EAGAIN, ENOSYS, ENOTSUP, EPERM};
use crate::resource::{Direction, Filesize, Readiness, Result, Stream, first_bytes};

pub(super) struct Pipe {
    must_poll: AtomicBool,
}

impl Pipe {
    /// A named pipe that we opened may have had no writer yet. A read would take that for the end of
    /// the stream, while a poll waits for the writer, as a blocking open would have.
    pub(super) fn new(origin: Origin) -> Self {
        Self { must_poll: AtomicBool::new(origin == Origin::Opened) }
    }
}

impl HostFd<Pipe> {
    /// The result of a transfer that asks the host not to wait, unless the host has no such thing.
    fn try_without_waiting(
        &self,
        transfer: impl FnOnce() -> Result<usize>,
    ) -> Option<Result<usize>> {
        if !self.kind.must_poll.load(Relaxed) {
            match transfer() {
                Err(ENOTSUP | ENOSYS | EPERM) => self.kind.must_poll.store(true, Relaxed),
                result => return Some(result),
            }
        }
        None
    }

    fn require_ready(&self, direction: Direction) -> Result {
        if os::is_ready(self.fd(), direction)? { Ok(()) } else { Err(EAGAIN) }
    }
}

impl Stream for HostFd<Pipe> {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        self.try_without_waiting(|| os::read_without_waiting(self.fd(), buffers)).unwrap_or_else(
            || {
                self.require_ready(Direction::Read)?;
                os::read(self.fd(), buffers)
            },
        )
    }

    // ANCHOR: write
    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        if self.origin == Origin::Opened {
            return os::write(self.fd(), buffers);
        }
        self.try_without_waiting(|| os::write_without_waiting(self.fd(), buffers)).unwrap_or_else(
            || {
                self.require_ready(Direction::Write)?;
                os::write(self.fd(), &first_bytes(buffers, os::PIPE_BUF))
            },
        )
    }
    // ANCHOR_END: write

    fn available(&self) -> Filesize {
        os::bytes_to_read(self.fd()).unwrap_or(0)
    }

    fn readiness(&self) -> Readiness<'_> {
        Readiness::Host(self.fd())
    }
}
