//! Calls on a socket. A guest cannot create one: it is granted one, or accepts a connection.

use std::io::IoSliceMut;

use super::Call;
use super::stream::transfer_all;
use crate::bind::guest_memory::Iovecs;
use crate::resource::Errno::EINVAL;
use crate::resource::{
    Direction, Fd, Fdflags, Filesize, Filetype, Resource, Riflags, Rights, Roflags, Sdflags, Size,
    Socket, State, Timestamp,
};
use crate::system::Outcome;
use crate::system::descriptors::Descriptor;
use crate::system::wait::{Condition, Waiter};

/// How long a peek that wants more bytes waits before it looks again: 2 ms.
const PEEK_RETRY: Timestamp = 2_000_000;

impl Call<'_> {
    /// `flags` are those of the new connection. Whether this call blocks is up to the listener's.
    pub(crate) fn sock_accept(&mut self, listener: Fd, flags: Fdflags) -> Outcome<Fd> {
        let listener = self.ctx.fds.get(listener)?;
        let socket = listener.socket(Rights::SOCK_ACCEPT)?;
        if !Fdflags::NONBLOCK.contains(flags) {
            return Err(EINVAL.into());
        }
        let (fd, rights) = (self.ctx.fds.vacant()?, listener.heritable(Rights::all()));
        let connection = self.ctx.waiter.retry(socket, Direction::Read, || socket.accept(flags))?;
        self.ctx
            .fds
            .insert(fd, Descriptor::new(Resource::Socket(connection), rights, Rights::empty()));
        Ok(fd)
    }

    pub(crate) fn sock_recv(
        &mut self,
        fd: Fd,
        iovs: Iovecs,
        ri_flags: Riflags,
    ) -> Outcome<(Size, Roflags)> {
        let socket = self.ctx.fds.get(fd)?.socket(Rights::FD_READ)?;
        let peek = ri_flags.contains(Riflags::RECV_PEEK);
        // A datagram comes whole, so there is no rest to wait for.
        let wait_all =
            ri_flags.contains(Riflags::RECV_WAITALL) && socket.filetype() == Filetype::SocketStream;
        let mut ro_flags = Roflags::empty();
        let nread = self.memory.scatter(&iovs, |mut rest| {
            let total = rest.iter().map(|buffer| buffer.len()).sum();
            if peek && wait_all {
                until_available(&mut self.ctx.waiter, socket, total)?;
            }
            let mut receive = || {
                let (count, flags) = self
                    .ctx
                    .waiter
                    .retry(socket, Direction::Read, || socket.receive(rest, peek))?;
                IoSliceMut::advance_slices(&mut rest, count);
                ro_flags |= flags;
                Ok(count)
            };
            if wait_all && !peek { transfer_all(total, receive) } else { receive() }
        })?;
        Ok((nread, ro_flags))
    }

    /// Preview1 defines no flags for sending, so this is a write that insists on a socket.
    pub(crate) fn sock_send(&mut self, fd: Fd, iovs: Iovecs, si_flags: u32) -> Outcome<Size> {
        self.ctx.fds.get(fd)?.socket(Rights::FD_WRITE)?;
        if si_flags != 0 {
            return Err(EINVAL.into());
        }
        self.fd_write(fd, iovs)
    }

    pub(crate) fn sock_shutdown(&mut self, fd: Fd, how: Sdflags) -> Outcome {
        Ok(self.ctx.fds.get(fd)?.socket(Rights::SOCK_SHUTDOWN)?.shutdown(how)?)
    }
}

/// Waits until `socket` holds `len` bytes or its peer has stopped sending, unless it is non-blocking.
///
/// A socket polls as ready from its first byte on, and a peek leaves that byte there. So after the
/// first byte we look again from time to time.
fn until_available(waiter: &mut Waiter, socket: &dyn Socket, len: usize) -> Outcome {
    while !socket.flags().contains(Fdflags::NONBLOCK) && socket.available() < len as Filesize {
        let mut ready = [(Condition::Ready(socket, Direction::Read), State::Pending)];
        waiter.wait(&mut ready)?;
        let [(_, state)] = ready;
        // A socket that is ready without a byte has an end or an error to report.
        if state.has_ended() || socket.available() == 0 {
            break;
        }
        waiter.pause(PEEK_RETRY)?;
    }
    Ok(())
}
