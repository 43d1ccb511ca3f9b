//! Calls on a descriptor itself, whatever it refers to.

use super::Call;
use crate::bind::params::Buffer;
use crate::resource::Errno::{EBADF, ENAMETOOLONG};
use crate::resource::{Fd, Fdflags, Fdstat, Filestat, Prestat, Rights, Size, Stamps};
use crate::system::Outcome;

impl Call<'_> {
    pub(crate) fn fd_close(&mut self, fd: Fd) -> Outcome {
        self.ctx.fds.remove(fd)?;
        Ok(())
    }

    /// Unlike `dup2`, this moves the descriptor, and only onto a number that is open.
    pub(crate) fn fd_renumber(&mut self, fd: Fd, to: Fd) -> Outcome {
        self.ctx.fds.get(to).and(self.ctx.fds.check_number(to))?;
        let descriptor = self.ctx.fds.remove(fd)?;
        self.ctx.fds.insert(to, descriptor);
        Ok(())
    }

    pub(crate) fn fd_fdstat_get(&mut self, fd: Fd) -> Outcome<Fdstat> {
        Ok(self.ctx.fds.get(fd)?.stat())
    }

    pub(crate) fn fd_fdstat_set_flags(&mut self, fd: Fd, flags: Fdflags) -> Outcome {
        Ok(self.ctx.fds.get(fd)?.open(Rights::FD_FDSTAT_SET_FLAGS)?.set_flags(flags)?)
    }

    pub(crate) fn fd_fdstat_set_rights(
        &mut self,
        fd: Fd,
        base: Rights,
        inheriting: Rights,
    ) -> Outcome {
        Ok(self.ctx.fds.get_mut(fd)?.restrict(base, inheriting)?)
    }

    pub(crate) fn fd_filestat_get(&mut self, fd: Fd) -> Outcome<Filestat> {
        let descriptor = self.ctx.fds.get(fd)?;
        let mut stat = descriptor.open(Rights::FD_FILESTAT_GET)?.stat()?;
        // Every write stamps the file that stdout was redirected to, although no file was granted.
        if descriptor.is_output {
            stat.stamps = Stamps::all();
        }
        Ok(self.ctx.shown(stat))
    }

    /// A guest finds its preopens by asking from 3 upward until `EBADF`. On any other errno,
    /// wasi-libc gives up and exits.
    pub(crate) fn fd_prestat_get(&mut self, fd: Fd) -> Outcome<Prestat> {
        let name = self.ctx.fds.get(fd)?.preopen.as_ref().ok_or(EBADF)?;
        Ok(Prestat { name_len: Size::try_from(name.len()).or(Err(ENAMETOOLONG))? })
    }

    /// No NUL follows the name.
    pub(crate) fn fd_prestat_dir_name(&mut self, fd: Fd, buf: Buffer) -> Outcome {
        let name = self.ctx.fds.get(fd)?.preopen.as_ref().ok_or(EBADF)?;
        self.memory.get_mut(buf.0).get_mut(..name.len()).ok_or(ENAMETOOLONG)?.copy_from_slice(name);
        Ok(())
    }
}
