//! Making and copying descriptors.

use super::Call;
use crate::resource::Errno::{EINVAL, ENOTSUP};
use crate::resource::{Fd, lock};
use crate::system::CallResult;
use crate::system::descriptors::DescriptorTable;

impl Call<'_> {
    pub(crate) fn fd_pipe(&mut self) -> CallResult<(Fd, Fd)> {
        let ([reader, writer], fds) =
            (lock(&self.ctx.shared.pipes).open()?, &mut self.ctx.wasi.fds);
        let read_fd = fds.lowest_free()?;
        fds.insert(read_fd, reader);
        let write_fd = fds.lowest_free().inspect_err(|_| drop(fds.remove(read_fd)))?;
        fds.insert(write_fd, writer);
        Ok((read_fd, write_fd))
    }

    pub(crate) fn fd_dup(&mut self, fd: Fd) -> CallResult<Fd> {
        self.fd_dup_min(fd, self.ctx.wasi.fds.lowest_free()?)
    }

    pub(crate) fn fd_dup_min(&mut self, fd: Fd, lowest: Fd) -> CallResult<Fd> {
        let fds = &mut self.ctx.wasi.fds;
        fds.get(fd)?;
        fds.check_number(lowest).or(Err(EINVAL))?;
        let new_fd = fds.lowest_free_from(lowest)?;
        dup_onto(fds, fd, new_fd).map(|()| new_fd)
    }

    pub(crate) fn fd_dup2(&mut self, fd: Fd, new_fd: Fd) -> CallResult {
        let fds = &mut self.ctx.wasi.fds;
        if fd == new_fd { Ok(fds.get(fd).map(drop)?) } else { dup_onto(fds, fd, new_fd) }
    }

    pub(crate) fn fd_setfd(&mut self, fd: Fd, flags: u32) -> CallResult {
        self.ctx.wasi.fds.get_mut(fd)?.closes_on_exec = flags & 1 != 0;
        Ok(())
    }

    /// No host of this ABI has pseudo-terminals.
    pub(crate) fn pty_open(&mut self) -> CallResult<(Fd, Fd)> {
        Err(ENOTSUP.into())
    }
}

pub(super) fn dup_onto(fds: &mut DescriptorTable, fd: Fd, new_fd: Fd) -> CallResult {
    let mut descriptor = fds.get(fd)?.duplicate();
    descriptor.closes_on_exec = false;
    fds.insert_at(new_fd, descriptor)
}
