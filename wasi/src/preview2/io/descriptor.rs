//! The source and the sink for a descriptor that is read or written in order, as stdio and pipes
//! are.
//!
//! The sink has no buffer. Bytes in a buffer would be lost when the guest exits without a flush,
//! and stdout could overtake stderr. Instead, the sink permits only as many bytes as the host is
//! sure to take at once.

use std::sync::Arc;

use super::{MAX_TRANSFER, Sink, Source, StreamFault, StreamResult};
use crate::os::PIPE_BUF;
use crate::resource::Errno::{EAGAIN, EIO, EPIPE};
use crate::resource::{Direction, Fd, Readiness, Rights};
use crate::system::wait::Watch;
use crate::system::{CallError, WasiCtx};

/// An entry of the guest's table of descriptors, which several objects may use. A stream of a file
/// can outlive the file's handle, for example, and the two count as one descriptor.
#[derive(Clone)]
pub(in crate::preview2) struct SharedFd {
    pub(in crate::preview2) fd: Fd,
    /// Counts the users of a descriptor that the guest has opened.
    users: Option<Arc<()>>,
}

impl SharedFd {
    /// A descriptor that the guest has opened. Its last user closes it.
    pub(in crate::preview2) fn opened(fd: Fd) -> Self {
        Self { fd, users: Some(Arc::default()) }
    }

    /// Stdio or a preopen. It stays open, because the guest can ask for it again.
    pub(in crate::preview2) fn granted(fd: Fd) -> Self {
        Self { fd, users: None }
    }

    pub(in crate::preview2) fn release(self, ctx: &mut WasiCtx) {
        if self.users.and_then(Arc::into_inner).is_some() {
            // This fails only if a module in the same store has closed the descriptor already.
            let _ = ctx.close(self.fd);
        }
    }
}

/// A descriptor as a [`Source`] or a [`Sink`].
pub(in crate::preview2) struct InOrder(pub(in crate::preview2) SharedFd);

impl Source for InOrder {
    fn read(&mut self, ctx: &mut WasiCtx, buffer: &mut [u8]) -> StreamResult<usize> {
        match ctx.try_read(self.0.fd, buffer) {
            Ok(0) => Err(StreamFault::Closed),
            Err(CallError::Errno(EAGAIN)) => Ok(0),
            outcome => Ok(outcome?),
        }
    }

    fn is_readable(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> StreamResult<bool> {
        Ok(ctx.watch_descriptor(self.0.fd, Direction::Read, watch))
    }

    fn fd(&self) -> Option<Fd> {
        Some(self.0.fd)
    }

    fn close(self: Box<Self>, ctx: &mut WasiCtx) {
        self.0.release(ctx);
    }
}

impl Sink for InOrder {
    fn capacity(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> StreamResult<usize> {
        let stream = ctx.fds.get(self.0.fd)?.stream(Rights::empty())?;
        // The permit of a stream that hides its waiting must not reveal what is behind it.
        Ok(if stream.hides_waiting() || matches!(stream.readiness(), Readiness::Always) {
            MAX_TRANSFER
        } else if watch.stream(stream, Direction::Write) {
            PIPE_BUF
        } else {
            0
        })
    }

    fn write(&mut self, ctx: &mut WasiCtx, bytes: &[u8]) -> StreamResult<usize> {
        match ctx.try_write(self.0.fd, bytes) {
            // An embedder's writer that takes nothing is always ready, so a retry would never end.
            Ok(0) => Err(EIO.into()),
            Err(CallError::Errno(EAGAIN)) => Ok(0),
            Err(CallError::Errno(EPIPE)) => Err(StreamFault::Closed),
            outcome => Ok(outcome?),
        }
    }

    fn fd(&self) -> Option<Fd> {
        Some(self.0.fd)
    }

    fn close(self: Box<Self>, ctx: &mut WasiCtx) {
        self.0.release(ctx);
    }
}
