//! Operations that only a socket has. A socket is also a stream, so [`WasiCtx::read`] and
//! [`WasiCtx::write`] work on it too.
//!
//! No operation here creates a socket from an address. Under preview1, a guest is granted a socket
//! by the embedder, or accepts a connection on one that it holds. The ABIs that can create sockets
//! use `system/guest_socket.rs`.
//!
//! A socket never blocks, and fails with `EAGAIN` instead. [`Waiter::retry`] then waits until the
//! socket is ready, and tries again.

use std::io::IoSliceMut;
use std::mem;

use super::stream::{end_attempt, transfer_all};
use crate::resource::Errno::EINVAL;
use crate::resource::{
    Direction, Fd, Fdflags, Filesize, Filetype, Resource, Riflags, Rights, Roflags, Sdflags,
    Socket, Timestamp,
};
use crate::system::descriptors::Descriptor;
use crate::system::wait::Waiter;
use crate::system::{CallError, CallResult, WasiCtx};

/// How long a peek that wants more bytes waits before it looks again: 2 ms.
const PEEK_RETRY: Timestamp = 2_000_000;

impl WasiCtx {
    /// Accepts a connection, and returns the number of its descriptor.
    ///
    /// `flags` are those of the new connection. The listener's own flags decide whether this
    /// blocks.
    pub(crate) fn accept(&mut self, listener: Fd, flags: Fdflags) -> CallResult<Fd> {
        let listener = self.fds.get(listener)?;
        let socket = listener.socket(Rights::SOCK_ACCEPT)?;
        // `NONBLOCK` is the only flag that is allowed here.
        if !Fdflags::NONBLOCK.contains(flags) {
            return Err(EINVAL.into());
        }
        // The number comes first, so that a guest with a full table does not lose a connection.
        let fd = self.fds.lowest_free()?;
        let rights = listener.inheritable(Rights::all());
        let connection = self.waiter.retry(socket, Direction::Read, || socket.accept(flags))?;
        self.fds.insert(fd, Descriptor::new(Resource::Socket(connection), rights, Rights::empty()));
        Ok(fd)
    }

    /// Reads from a socket. Returns the count, and flags that say whether a datagram was cut short.
    ///
    /// With `RECV_PEEK`, the bytes stay for the next read. With `RECV_WAITALL`, a stream socket,
    /// such as a TCP connection, is read until the buffers are full. If such a read is suspended,
    /// the waiter remembers how many bytes it has stored, as it does for [`Self::write`].
    pub(crate) fn receive(
        &mut self,
        fd: Fd,
        mut buffers: &mut [IoSliceMut<'_>],
        flags: Riflags,
    ) -> CallResult<(usize, Roflags)> {
        let already_read = mem::take(&mut self.waiter.partial_call.written);
        let socket = self.fds.get(fd)?.socket(Rights::FD_READ)?;
        let peek = flags.contains(Riflags::RECV_PEEK);
        // A datagram always arrives whole, so only a stream socket can have more to wait for.
        let wait_all =
            flags.contains(Riflags::RECV_WAITALL) && socket.filetype() == Filetype::SocketStream;
        let total = buffers.iter().map(|buffer| buffer.len()).sum();
        if peek && wait_all {
            wait_for_bytes(&mut self.waiter, socket, total)?;
        }
        if peek || !wait_all {
            return self.waiter.retry(socket, Direction::Read, || socket.receive(buffers, peek));
        }
        let already_read = already_read.min(total);
        IoSliceMut::advance_slices(&mut buffers, already_read);
        // `transfer_all` drops an error once some bytes have moved, so we note this one ourselves.
        let mut is_blocked = false;
        let outcome = transfer_all(total - already_read, || {
            let outcome = self.waiter.retry(socket, Direction::Read, || socket.read(buffers));
            is_blocked = matches!(outcome, Err(CallError::Blocked));
            let count = outcome?;
            IoSliceMut::advance_slices(&mut buffers, count);
            Ok(count)
        });
        let count = end_attempt(&mut self.waiter, already_read, outcome, is_blocked)?;
        Ok((count, Roflags::empty()))
    }

    /// Fails unless `fd` is a socket that the guest may write to. Sending is this check followed by
    /// an ordinary [`Self::write`].
    pub(crate) fn check_can_send(&self, fd: Fd) -> CallResult {
        self.fds.get(fd)?.socket(Rights::FD_WRITE)?;
        Ok(())
    }

    /// Shuts down the receiving half of a connection, the sending half, or both.
    pub(crate) fn shutdown(&self, fd: Fd, how: Sdflags) -> CallResult {
        Ok(self.fds.get(fd)?.socket(Rights::SOCK_SHUTDOWN)?.shutdown(how)?)
    }
}

/// Waits until `socket` holds `len` bytes or its peer has stopped sending. A non-blocking socket is
/// not waited for.
///
/// A socket polls as ready from its first byte on, and a peek leaves that byte there. So once the
/// first byte has arrived, we can only look again from time to time.
fn wait_for_bytes(waiter: &mut Waiter, socket: &dyn Socket, len: usize) -> CallResult {
    while !socket.flags().contains(Fdflags::NONBLOCK) && socket.available() < len as Filesize {
        let state = waiter.until_ready(socket, Direction::Read)?;
        // If the socket is ready but has no bytes, it has reached its end or has an error.
        if state.has_ended() || socket.available() == 0 {
            break;
        }
        waiter.sleep_on_host_clock(PEEK_RETRY)?;
    }
    Ok(())
}
