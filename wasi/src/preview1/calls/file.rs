//! The calls that need a file and not just a stream: positions, size, times and storage.
//!
//! A [`Call`] holds the guest's context, `ctx`, with its descriptors and other grants, and the
//! guest's `memory`. Each of its methods here implements the row of the same name in the table in
//! `preview1/mod.rs`. The operations that they call on the guest's context check the rights and
//! charge the budgets.
//!
//! [`Iovecs`] is a checked list of buffers in the guest's memory. `scatter` lends those buffers to
//! a read, and `gather` lends them to a write.

use super::Call;
use crate::bind::guest_memory::Iovecs;
use crate::resource::Errno::EINVAL;
use crate::resource::{
    Advice, Fd, Filedelta, Filesize, Fstflags, NewTime, Result, Riflags, Size, Times, Timestamp,
    Whence,
};
use crate::system::CallResult;

impl Call<'_> {
    pub(crate) fn fd_pread(&mut self, fd: Fd, iovs: Iovecs, offset: Filesize) -> CallResult<Size> {
        self.scatter(fd, &iovs, Riflags::empty(), |ctx, buffers, done| {
            ctx.read_at(fd, buffers, offset.saturating_add(done))
        })
    }

    pub(crate) fn fd_pwrite(&mut self, fd: Fd, iovs: Iovecs, offset: Filesize) -> CallResult<Size> {
        // A closed descriptor fails first, so that the call's details list no bytes for it.
        self.ctx.fds.get(fd)?;
        self.gather(fd, &iovs, |ctx, buffers, done| {
            ctx.write_at(fd, buffers, offset.saturating_add(done))
        })
    }

    pub(crate) fn fd_seek(
        &mut self,
        fd: Fd,
        delta: Filedelta,
        whence: Whence,
    ) -> CallResult<Filesize> {
        self.ctx.seek(fd, delta, whence)
    }

    pub(crate) fn fd_tell(&mut self, fd: Fd) -> CallResult<Filesize> {
        self.ctx.seek(fd, 0, Whence::Cur)
    }

    pub(crate) fn fd_advise(
        &mut self,
        fd: Fd,
        offset: Filesize,
        len: Filesize,
        advice: Advice,
    ) -> CallResult {
        self.ctx.advise(fd, offset, len, advice)
    }

    pub(crate) fn fd_allocate(&mut self, fd: Fd, offset: Filesize, len: Filesize) -> CallResult {
        self.ctx.allocate(fd, offset, len)
    }

    pub(crate) fn fd_filestat_set_size(&mut self, fd: Fd, size: Filesize) -> CallResult {
        self.ctx.set_size(fd, size)
    }

    pub(crate) fn fd_filestat_set_times(
        &mut self,
        fd: Fd,
        atim: Timestamp,
        mtim: Timestamp,
        fst_flags: Fstflags,
    ) -> CallResult {
        self.ctx.set_times(fd, decode_times(atim, mtim, fst_flags)?)
    }

    pub(crate) fn fd_sync(&mut self, fd: Fd) -> CallResult {
        self.ctx.sync(fd)
    }

    pub(crate) fn fd_datasync(&mut self, fd: Fd) -> CallResult {
        self.ctx.sync_data(fd)
    }
}

/// Decodes the arguments of the two calls that set a file's access time, `atim`, and modification
/// time, `mtim`. For each time, one flag asks for the given value and another for the current time.
/// Setting both flags gives `EINVAL`.
pub(super) fn decode_times(atim: Timestamp, mtim: Timestamp, flags: Fstflags) -> Result<Times> {
    let choose = |time, given, now| match (flags.contains(given), flags.contains(now)) {
        (false, false) => Ok(NewTime::Unchanged),
        (true, false) => Ok(NewTime::At(time)),
        (false, true) => Ok(NewTime::Now),
        (true, true) => Err(EINVAL),
    };
    Ok(Times {
        accessed: choose(atim, Fstflags::ATIM, Fstflags::ATIM_NOW)?,
        modified: choose(mtim, Fstflags::MTIM, Fstflags::MTIM_NOW)?,
    })
}
