//! Operations that need a file and not just a stream: positions, size, times and storage.
//!
//! Each one asks the descriptor for its resource with the [`Rights`] that it needs. Those that can
//! make a file grow go through [`crate::system::usage`], which charges the guest's budgets.

use std::io::{IoSlice, IoSliceMut, SeekFrom};

use crate::resource::Errno::EINVAL;
use crate::resource::{
    Advice, Fd, Fdflags, Filedelta, Filesize, Rights, Times, Whence, first_bytes, lock,
};
use crate::system::{CallResult, WasiCtx};

impl WasiCtx {
    /// Reads at `offset`, and leaves the file's own offset where it is.
    pub(crate) fn read_at(
        &self,
        fd: Fd,
        buffers: &mut [IoSliceMut<'_>],
        offset: Filesize,
    ) -> CallResult<usize> {
        let file = self.fds.get(fd)?.file(Rights::FD_READ | Rights::FD_SEEK)?;
        Ok(file.read_at(buffers, offset)?)
    }

    /// Writes at `offset`, and leaves the file's own offset where it is.
    pub(crate) fn write_at(
        &self,
        fd: Fd,
        buffers: &[IoSlice<'_>],
        offset: Filesize,
    ) -> CallResult<usize> {
        let descriptor = self.fds.get(fd)?;
        let file = descriptor.file(Rights::FD_WRITE | Rights::FD_SEEK)?;
        let len = buffers.iter().map(|buffer| buffer.len()).sum();
        // The budget calls this closure with the number of bytes that it allows.
        let write = |allowed| Ok(file.write_at(&first_bytes(buffers, allowed), offset)?);
        // Stdout and stderr count against the budget for output, and other files by their growth.
        match descriptor.is_output {
            true => self.usage.charge_output(Some(file), Some(offset), len, write),
            false => self.usage.charge_write(file, Some(offset), len, write),
        }
    }

    /// Writes at the end of the file, whatever the descriptor's flags are.
    ///
    /// Why not ask for the size, and write there? Another process could append in between, and we
    /// would overwrite its bytes. With the flag `APPEND`, the host does both in one step.
    pub(crate) fn append(&mut self, fd: Fd, bytes: &[u8]) -> CallResult<usize> {
        let flags = self.descriptor_stat(fd)?.flags;
        self.set_flags(fd, flags | Fdflags::APPEND)?;
        let written = self.try_write(fd, bytes);
        self.set_flags(fd, flags)?;
        written
    }

    /// Moves the file's offset to `delta` bytes from `whence`, and returns the new offset.
    pub(crate) fn seek(&self, fd: Fd, delta: Filedelta, whence: Whence) -> CallResult<Filesize> {
        // Spec: a seek that stays where it is needs only the right to *tell*, which means to ask
        // for the offset.
        let stays = (delta, whence) == (0, Whence::Cur);
        let needed = if stays { Rights::FD_TELL } else { Rights::FD_SEEK };
        let file = self.fds.get(fd)?.file(needed)?;
        Ok(file.seek(match whence {
            Whence::Set => SeekFrom::Start(delta.try_into().or(Err(EINVAL))?),
            Whence::Cur => SeekFrom::Current(delta),
            Whence::End => SeekFrom::End(delta),
        })?)
    }

    /// Passes on a hint about how the guest will use a range of the file.
    pub(crate) fn advise(
        &self,
        fd: Fd,
        offset: Filesize,
        len: Filesize,
        advice: Advice,
    ) -> CallResult {
        Ok(self.fds.get(fd)?.file(Rights::FD_ADVISE)?.advise(offset, len, advice)?)
    }

    /// Reserves storage for a range of the file, which grows if it ends before the range does.
    pub(crate) fn allocate(&self, fd: Fd, offset: Filesize, len: Filesize) -> CallResult {
        let file = self.fds.get(fd)?.file(Rights::FD_ALLOCATE)?;
        self.usage.charge_resize(file, offset.saturating_add(len), || file.allocate(offset, len))
    }

    pub(crate) fn set_size(&self, fd: Fd, size: Filesize) -> CallResult {
        let file = self.fds.get(fd)?.file(Rights::FD_FILESTAT_SET_SIZE)?;
        self.usage.charge_resize(file, size, || file.set_size(size))
    }

    /// Sets when a file or a directory was last accessed and modified.
    pub(crate) fn set_times(&self, fd: Fd, times: Times) -> CallResult {
        let file = self.fds.get(fd)?.file_or_directory(Rights::FD_FILESTAT_SET_TIMES)?;
        file.set_times(times)?;
        // A deterministic run shows the guest its own record of the times, not the real ones.
        if let Some(files) = &self.deterministic_files {
            lock(files).set_times(&file.stat()?, times);
        }
        Ok(())
    }

    /// Flushes the data and the attributes to storage, as `fsync` does.
    pub(crate) fn sync(&self, fd: Fd) -> CallResult {
        Ok(self.fds.get(fd)?.file_or_directory(Rights::FD_SYNC)?.sync()?)
    }

    /// Flushes the data to storage, as `fdatasync` does.
    pub(crate) fn sync_data(&self, fd: Fd) -> CallResult {
        Ok(self.fds.get(fd)?.file_or_directory(Rights::FD_DATASYNC)?.sync_data()?)
    }
}
