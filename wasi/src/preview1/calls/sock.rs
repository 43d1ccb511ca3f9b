//! The calls on a socket.
//!
//! Preview1 has no call that creates, binds or connects a socket. The embedder grants one, and the
//! guest can accept connections on it. A [`Call`] holds the guest's context, `ctx`, with its
//! descriptors and other grants, and the guest's `memory`. Each of its methods here implements the
//! row of the same name in the table in `preview1/mod.rs`, by calling an operation of the guest's
//! context.

use super::Call;
use crate::bind::guest_memory::Iovecs;
use crate::resource::Errno::EINVAL;
use crate::resource::{Fd, Fdflags, Riflags, Roflags, Sdflags, Size};
use crate::system::CallResult;

impl Call<'_> {
    pub(crate) fn sock_accept(&mut self, listener: Fd, flags: Fdflags) -> CallResult<Fd> {
        self.ctx.accept(listener, flags)
    }

    /// Reads into the guest's buffers. `ri_flags` can ask to peek, or to wait until the buffers are
    /// full. The flags in the result say whether a datagram was cut short.
    pub(crate) fn sock_recv(
        &mut self,
        fd: Fd,
        iovs: Iovecs,
        ri_flags: Riflags,
    ) -> CallResult<(Size, Roflags)> {
        let mut ro_flags = Roflags::empty();
        let nread = self.scatter(fd, &iovs, ri_flags, |ctx, buffers, _| {
            let (count, flags) = ctx.receive(fd, buffers, ri_flags)?;
            ro_flags = flags;
            Ok(count)
        })?;
        Ok((nread, ro_flags))
    }

    /// Writes to a socket. Preview1 defines no flags for sending, so this is `fd_write` with a
    /// check that the descriptor is a socket.
    pub(crate) fn sock_send(&mut self, fd: Fd, iovs: Iovecs, si_flags: u32) -> CallResult<Size> {
        self.ctx.check_can_send(fd)?;
        if si_flags != 0 {
            return Err(EINVAL.into());
        }
        self.fd_write(fd, iovs)
    }

    pub(crate) fn sock_shutdown(&mut self, fd: Fd, how: Sdflags) -> CallResult {
        self.ctx.shutdown(fd, how)
    }
}
