//! A socket of the host: the [`Stream`] and [`Socket`] traits on an open descriptor ([`HostFd`]).
//!
//! The embedder hands such a socket over, or the guest accepts it from a listening socket. Nearly
//! every method is one call into [`crate::os`]. Where that call would have to wait, it fails with
//! `EAGAIN`, and [`crate::system::wait`] polls the descriptor.
//!
//! WASI's `Roflags` say whether a received datagram was cut short, and its `Sdflags` say which
//! directions to shut down.

use std::io::{IoSlice, IoSliceMut};
use std::sync::Arc;

use super::{HostFd, Origin};
use crate::os;
use crate::resource::{Fdflags, Filesize, Readiness, Result, Roflags, Sdflags, Socket, Stream};

/// The kind of a [`HostFd`] that is a socket.
pub(super) struct Sock;

impl Stream for HostFd<Sock> {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        self.receive(buffers, false).map(|(count, _)| count)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        os::send(self.fd(), buffers)
    }

    fn available(&self) -> Filesize {
        os::bytes_to_read(self.fd()).unwrap_or(0)
    }

    fn readiness(&self) -> Readiness<'_> {
        Readiness::Host(self.fd())
    }
}

impl Socket for HostFd<Sock> {
    fn accept(&self, flags: Fdflags) -> Result<Arc<dyn Socket>> {
        Ok(Self::new(os::accept(self.fd())?, self.filetype, Origin::Opened, flags, Sock))
    }

    fn receive(&self, buffers: &mut [IoSliceMut<'_>], peek: bool) -> Result<(usize, Roflags)> {
        os::receive(self.fd(), buffers, peek)
    }

    fn shutdown(&self, how: Sdflags) -> Result {
        os::shutdown(self.fd(), how)
    }
}
