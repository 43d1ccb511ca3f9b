//! The source and the sink behind the two streams of a TCP connection.
//!
//! They read and write the descriptor in order, as the streams of stdio do, and add two things. A
//! `shutdown` closes a stream at once. And the permit for writing follows the size of the host's
//! buffer, so that a fast connection needs few calls.
//!
//! Why not permit a fixed amount, and keep what the host does not take? Those bytes would be lost
//! if the guest closed the socket or exited right after its last write, as programs commonly do.

use std::sync::{Arc, Mutex};

use super::socket::SocketFd;
use crate::os::SocketOption;
use crate::preview2::io::{InOrder, SharedFd, Sink, Source, StreamFault, StreamResult};
use crate::resource::Errno::ENOTCONN;
use crate::resource::{Direction, Result, Sdflags, Socket, lock};
use crate::system::WasiCtx;
use crate::system::wait::Watch;

/// A connected socket. The socket and each of its streams have a clone.
#[derive(Clone)]
pub(super) struct Connection {
    socket: SocketFd,
    /// The directions that the guest has shut down.
    closed: Arc<Mutex<Sdflags>>,
}

impl Connection {
    pub(super) fn new(socket: SocketFd) -> Self {
        Self { socket, closed: Arc::new(Mutex::new(Sdflags::empty())) }
    }

    pub(super) fn shut_down(&self, ctx: &WasiCtx, directions: Sdflags) -> Result {
        *lock(&self.closed) |= directions;
        match self.socket.get(ctx)?.shutdown(directions) {
            // The connection has ended already, and shutting down twice is no error.
            Err(ENOTCONN) => Ok(()),
            outcome => outcome,
        }
    }

    /// Returns the descriptor as a plain source or sink, unless `direction` is shut down. Linux
    /// would still hand out the bytes that have arrived, which WASI wants discarded.
    fn open(&self, direction: Sdflags) -> StreamResult<InOrder> {
        if lock(&self.closed).contains(direction) {
            return Err(StreamFault::Closed);
        }
        // The socket closes the descriptor, so to a stream it is like one that was granted.
        Ok(InOrder(SharedFd::granted(self.socket.fd)))
    }
}

impl Source for Connection {
    fn read(&mut self, ctx: &mut WasiCtx, buffer: &mut [u8]) -> StreamResult<usize> {
        self.open(Sdflags::RD)?.read(ctx, buffer)
    }

    fn is_readable(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> StreamResult<bool> {
        self.open(Sdflags::RD)?.is_readable(ctx, watch)
    }
}

impl Sink for Connection {
    /// Linux polls a socket as writable only while a third of its buffer is free. So a quarter of
    /// the buffer's size fits without waiting.
    fn capacity(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> StreamResult<usize> {
        self.open(Sdflags::WR)?;
        if !ctx.watch_descriptor(self.socket.fd, Direction::Write, watch) {
            return Ok(0);
        }
        Ok(self.socket.get(ctx)?.option(SocketOption::SendBufferSize)?.div_ceil(4) as usize)
    }

    fn write(&mut self, ctx: &mut WasiCtx, bytes: &[u8]) -> StreamResult<usize> {
        self.open(Sdflags::WR)?.write(ctx, bytes)
    }
}
