//! The calls on a descriptor itself, whatever kind of resource it refers to.
//!
//! A [`Call`] holds the guest's context, `ctx`, with its descriptors and other grants, and the
//! guest's `memory`. Each of its methods here implements the row of the same name in the table in
//! `preview1/mod.rs`. The operations that they call on the guest's context check the rights. WASI
//! has three kinds of "stat":
//!
//! - An *fdstat* describes a descriptor: its type, its flags and its rights.
//! - A *filestat* describes the file behind a descriptor, as POSIX's `fstat` does.
//! - A *prestat* describes a *preopen*, a directory that the embedder has opened for the guest.

use super::Call;
use crate::bind::params::Buffer;
use crate::resource::Errno::ENAMETOOLONG;
use crate::resource::{Fd, Fdflags, Fdstat, Filestat, Prestat, Rights, Size};
use crate::system::CallResult;

impl Call<'_> {
    pub(crate) fn fd_close(&mut self, fd: Fd) -> CallResult {
        self.ctx.close(fd)
    }

    pub(crate) fn fd_renumber(&mut self, fd: Fd, to: Fd) -> CallResult {
        self.ctx.renumber(fd, to)
    }

    pub(crate) fn fd_fdstat_get(&mut self, fd: Fd) -> CallResult<Fdstat> {
        self.ctx.descriptor_stat(fd)
    }

    pub(crate) fn fd_fdstat_set_flags(&mut self, fd: Fd, flags: Fdflags) -> CallResult {
        self.ctx.set_flags(fd, flags)
    }

    pub(crate) fn fd_fdstat_set_rights(
        &mut self,
        fd: Fd,
        base: Rights,
        inheriting: Rights,
    ) -> CallResult {
        self.ctx.restrict_rights(fd, base, inheriting)
    }

    pub(crate) fn fd_filestat_get(&mut self, fd: Fd) -> CallResult<Filestat> {
        self.ctx.file_stat(fd)
    }

    pub(crate) fn fd_prestat_get(&mut self, fd: Fd) -> CallResult<Prestat> {
        let name = self.ctx.preopen_name(fd)?;
        Ok(Prestat { name_len: Size::try_from(name.len()).or(Err(ENAMETOOLONG))? })
    }

    /// Copies the name of a preopen into `buf`, without a NUL after it. Fails with `ENAMETOOLONG`
    /// if the name does not fit.
    pub(crate) fn fd_prestat_dir_name(&mut self, fd: Fd, buf: Buffer) -> CallResult {
        let name = self.ctx.preopen_name(fd)?;
        if name.len() > buf.0.len() {
            return Err(ENAMETOOLONG.into());
        }
        self.memory.set(buf.0, name);
        Ok(())
    }
}
