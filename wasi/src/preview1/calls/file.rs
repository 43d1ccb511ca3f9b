//! Calls that need a file: positions, size, times and storage.

use std::io::SeekFrom;

use super::Call;
use crate::bind::guest_memory::Iovecs;
use crate::resource::Errno::EINVAL;
use crate::resource::{
    Advice, Fd, Filedelta, Filesize, Fstflags, NewTime, Result, Rights, Size, Times, Timestamp,
    Whence, first_bytes, lock,
};
use crate::system::Outcome;

impl Call<'_> {
    pub(crate) fn fd_pread(&mut self, fd: Fd, iovs: Iovecs, offset: Filesize) -> Outcome<Size> {
        let file = self.ctx.fds.get(fd)?.file(Rights::FD_READ | Rights::FD_SEEK)?;
        Ok(self.memory.scatter(&iovs, |buffers| file.read_at(buffers, offset))?)
    }

    pub(crate) fn fd_pwrite(&mut self, fd: Fd, iovs: Iovecs, offset: Filesize) -> Outcome<Size> {
        let (descriptor, buffers) = (self.ctx.fds.get(fd)?, self.memory.gather(&iovs));
        let (file, len) =
            (descriptor.file(Rights::FD_WRITE | Rights::FD_SEEK)?, iovs.total_len() as usize);
        let write = |len| Ok(file.write_at(&first_bytes(&buffers, len), offset)?);
        Ok(match descriptor.is_output {
            true => self.ctx.usage.output(Some(file), Some(offset), len, write),
            false => self.ctx.usage.write(file, Some(offset), len, write),
        }? as Size)
    }

    pub(crate) fn fd_seek(
        &mut self,
        fd: Fd,
        delta: Filedelta,
        whence: Whence,
    ) -> Outcome<Filesize> {
        // Spec: a seek that stays where it is needs only the right to tell.
        let stays = (delta, whence) == (0, Whence::Cur);
        let file =
            self.ctx.fds.get(fd)?.file(if stays { Rights::FD_TELL } else { Rights::FD_SEEK })?;
        Ok(file.seek(match whence {
            Whence::Set => SeekFrom::Start(delta.try_into().or(Err(EINVAL))?),
            Whence::Cur => SeekFrom::Current(delta),
            Whence::End => SeekFrom::End(delta),
        })?)
    }

    pub(crate) fn fd_tell(&mut self, fd: Fd) -> Outcome<Filesize> {
        self.fd_seek(fd, 0, Whence::Cur)
    }

    pub(crate) fn fd_advise(
        &mut self,
        fd: Fd,
        offset: Filesize,
        len: Filesize,
        advice: Advice,
    ) -> Outcome {
        Ok(self.ctx.fds.get(fd)?.file(Rights::FD_ADVISE)?.advise(offset, len, advice)?)
    }

    pub(crate) fn fd_allocate(&mut self, fd: Fd, offset: Filesize, len: Filesize) -> Outcome {
        let file = self.ctx.fds.get(fd)?.file(Rights::FD_ALLOCATE)?;
        self.ctx.usage.resize(file, offset.saturating_add(len), || file.allocate(offset, len))
    }

    pub(crate) fn fd_filestat_set_size(&mut self, fd: Fd, size: Filesize) -> Outcome {
        let file = self.ctx.fds.get(fd)?.file(Rights::FD_FILESTAT_SET_SIZE)?;
        self.ctx.usage.resize(file, size, || file.set_size(size))
    }

    pub(crate) fn fd_filestat_set_times(
        &mut self,
        fd: Fd,
        atim: Timestamp,
        mtim: Timestamp,
        fst_flags: Fstflags,
    ) -> Outcome {
        let times = times(atim, mtim, fst_flags)?;
        let stored = self.ctx.fds.get(fd)?.stored(Rights::FD_FILESTAT_SET_TIMES)?;
        stored.set_times(times)?;
        if let Some(stable) = &self.ctx.stable {
            lock(stable).set_times(&stored.stat()?, times);
        }
        Ok(())
    }

    pub(crate) fn fd_sync(&mut self, fd: Fd) -> Outcome {
        Ok(self.ctx.fds.get(fd)?.stored(Rights::FD_SYNC)?.sync()?)
    }

    pub(crate) fn fd_datasync(&mut self, fd: Fd) -> Outcome {
        Ok(self.ctx.fds.get(fd)?.stored(Rights::FD_DATASYNC)?.sync_data()?)
    }
}

pub(super) fn times(atim: Timestamp, mtim: Timestamp, flags: Fstflags) -> Result<Times> {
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
