//! Calls on a socket.

use super::fd::transfer;
use super::*;
use crate::descriptors::Descriptor;
use crate::sys::Transfer;

impl Call<'_> {
    pub(super) fn sock_accept(&mut self, fd: Fd, fdflags: u32, accepted: Ptr) -> Result {
        let socket = self.ctx.fds.socket(fd, Rights::SOCK_ACCEPT)?;
        let flags = match host_flags(fdflags, &fd::FDFLAGS)? {
            0 => 0,
            libc::O_NONBLOCK => libc::SOCK_NONBLOCK,
            _ => return Err(EINVAL),
        };
        let (out, new) = (self.memory.out(accepted)?, self.ctx.fds.vacant()?);
        let rights = self.ctx.fds.get(fd, Rights::NONE)?.inheriting;
        self.ctx.fds.set(new, Descriptor::new(sys::accept(socket, flags)?, rights, Rights::NONE)?);
        self.memory.put(out, new.to_le_bytes())
    }

    pub(super) fn sock_recv(
        &mut self,
        fd: Fd,
        iovs: Ptr,
        count: u32,
        flags: u32,
        received: Ptr,
        roflags: Ptr,
    ) -> Result {
        let socket = self.ctx.fds.socket(fd, Rights::FD_READ)?;
        let how = Transfer::Receive(host_flags(flags, &[libc::MSG_PEEK, libc::MSG_WAITALL])?);
        self.memory.answer(roflags, |memory| {
            Ok(u16::from(transfer(memory, socket, how, iovs, count, received)?).to_le_bytes())
        })
    }

    pub(super) fn sock_send(
        &mut self,
        fd: Fd,
        iovs: Ptr,
        count: u32,
        flags: u32,
        sent: Ptr,
    ) -> Result {
        let socket = self.ctx.fds.socket(fd, Rights::FD_WRITE)?;
        host_flags(flags, &[])?;
        transfer(&mut self.memory, socket, Transfer::Send, iovs, count, sent).map(drop)
    }

    pub(super) fn sock_shutdown(&mut self, fd: Fd, how: u32) -> Result {
        let socket = self.ctx.fds.socket(fd, Rights::SOCK_SHUTDOWN)?;
        match how {
            1 => sys::shutdown(socket, libc::SHUT_RD),
            2 => sys::shutdown(socket, libc::SHUT_WR),
            3 => sys::shutdown(socket, libc::SHUT_RDWR),
            _ => Err(EINVAL),
        }
    }
}
