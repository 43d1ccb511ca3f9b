//! agentOS's calls that make pipes and duplicate descriptors.
//!
//! A shell builds its redirections from these calls: `2>&1` is `fd_dup2(1, 2)`. A duplicate refers
//! to the same open file as the original, so the two share one offset. Each method serves the
//! import of the same name, and `self.ctx.wasi.fds` is the calling process's table of descriptors.

use super::Call;
use crate::resource::Errno::{EINVAL, ENOTSUP};
use crate::resource::{Fd, lock};
use crate::system::CallResult;
use crate::system::descriptors::DescriptorTable;

impl Call<'_> {
    /// Creates a pipe, and returns the descriptors of its read end and its write end.
    pub(crate) fn fd_pipe(&mut self) -> CallResult<(Fd, Fd)> {
        let [reader, writer] = lock(&self.ctx.shared.pipes).open()?;
        let fds = &mut self.ctx.wasi.fds;
        let read_fd = fds.lowest_free()?;
        fds.insert(read_fd, reader);
        // If the table has no room for the second end, the first is closed again.
        let write_fd = fds.lowest_free().inspect_err(|_| drop(fds.remove(read_fd)))?;
        fds.insert(write_fd, writer);
        Ok((read_fd, write_fd))
    }

    /// Duplicates `fd` onto the lowest free number above stdio, and returns that number.
    pub(crate) fn fd_dup(&mut self, fd: Fd) -> CallResult<Fd> {
        self.fd_dup_min(fd, self.ctx.wasi.fds.lowest_free()?)
    }

    /// Duplicates `fd` onto the lowest free number that is at least `lowest`, and returns that
    /// number.
    pub(crate) fn fd_dup_min(&mut self, fd: Fd, lowest: Fd) -> CallResult<Fd> {
        let fds = &mut self.ctx.wasi.fds;
        fds.get(fd)?;
        fds.check_number(lowest).or(Err(EINVAL))?;
        let new_fd = fds.lowest_free_from(lowest)?;
        dup_onto(fds, fd, new_fd).map(|()| new_fd)
    }

    /// Duplicates `fd` onto `new_fd`, and closes the descriptor that had that number. If the two
    /// are equal, this only checks that `fd` is open.
    pub(crate) fn fd_dup2(&mut self, fd: Fd, new_fd: Fd) -> CallResult {
        let fds = &mut self.ctx.wasi.fds;
        if fd == new_fd { Ok(fds.get(fd).map(drop)?) } else { dup_onto(fds, fd, new_fd) }
    }

    /// Sets the close-on-exec flag of `fd` to bit 0 of `flags`. A program that the process starts
    /// does not inherit a descriptor with that flag.
    pub(crate) fn fd_setfd(&mut self, fd: Fd, flags: u32) -> CallResult {
        self.ctx.wasi.fds.get_mut(fd)?.closes_on_exec = flags & 1 != 0;
        Ok(())
    }

    /// Refuses to open a pseudo-terminal. The import exists, but no host of this ABI implements it.
    pub(crate) fn pty_open(&mut self) -> CallResult<(Fd, Fd)> {
        Err(ENOTSUP.into())
    }
}

/// Makes `new_fd` a duplicate of `fd`, with the close-on-exec flag cleared.
pub(super) fn dup_onto(fds: &mut DescriptorTable, fd: Fd, new_fd: Fd) -> CallResult {
    let mut descriptor = fds.get(fd)?.duplicate();
    descriptor.closes_on_exec = false;
    fds.insert_at(new_fd, descriptor)
}
