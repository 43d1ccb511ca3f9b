//! Calls on a descriptor.

use std::ffi::{CStr, c_int};
use std::fs::{File, Metadata};
use std::io::{Seek, SeekFrom};
use std::os::unix::fs::MetadataExt;

use super::*;
use crate::descriptors::Filetype;
use crate::guest_memory::record;
use crate::sys::Transfer;

/// The host's flag for each bit of `fdflags`.
pub(super) const FDFLAGS: [c_int; 5] =
    [libc::O_APPEND, libc::O_DSYNC, libc::O_NONBLOCK, libc::O_RSYNC, libc::O_SYNC];

pub(super) fn filestat(stat: &Metadata) -> [u8; 64] {
    record([
        stat.dev(),
        stat.ino(),
        Filetype::of(stat) as u64,
        stat.nlink(),
        stat.size(),
        sys::nanos(stat.atime(), stat.atime_nsec()),
        sys::nanos(stat.mtime(), stat.mtime_nsec()),
        sys::nanos(stat.ctime(), stat.ctime_nsec()),
    ])
}

/// Each time has two bits of `fstflags`: use the given time, or the current one.
pub(super) fn times(atim: u64, mtim: u64, flags: u32) -> Result<[libc::timespec; 2]> {
    let time = |nanos, bits| match bits {
        0 => Ok(libc::timespec { tv_sec: 0, tv_nsec: libc::UTIME_OMIT }),
        1 => Ok(sys::timespec(nanos)),
        2 => Ok(libc::timespec { tv_sec: 0, tv_nsec: libc::UTIME_NOW }),
        _ => Err(EINVAL),
    };
    Ok([time(atim, flags & 3)?, time(mtim, flags >> 2)?])
}

fn signed(size: u64) -> Result<i64> {
    size.try_into().or(Err(EINVAL))
}

pub(super) fn transfer(
    memory: &mut GuestMemory<'_>,
    file: &File,
    how: Transfer,
    iovs: Ptr,
    count: u32,
    moved: Ptr,
) -> Result<bool> {
    let (out, parts) = (memory.out(moved)?, memory.iovecs(iovs, count)?);
    let (moved, truncated) = sys::transfer(file, how, memory.0, &parts)?;
    memory.put(out, (moved as u32).to_le_bytes()).map(|()| truncated)
}

impl Call<'_> {
    pub(super) fn fd_read(&mut self, fd: Fd, iovs: Ptr, count: u32, nread: Ptr) -> Result {
        let file = self.ctx.fds.file(fd, Rights::FD_READ)?;
        transfer(&mut self.memory, file, Transfer::Read(None), iovs, count, nread).map(drop)
    }

    pub(super) fn fd_write(&mut self, fd: Fd, iovs: Ptr, count: u32, nwritten: Ptr) -> Result {
        let file = self.ctx.fds.file(fd, Rights::FD_WRITE)?;
        transfer(&mut self.memory, file, Transfer::Write(None), iovs, count, nwritten).map(drop)
    }

    pub(super) fn fd_pread(
        &mut self,
        fd: Fd,
        iovs: Ptr,
        count: u32,
        offset: u64,
        nread: Ptr,
    ) -> Result {
        let file = self.ctx.fds.file(fd, Rights::union(&[Rights::FD_READ, Rights::FD_SEEK]))?;
        transfer(&mut self.memory, file, Transfer::Read(Some(signed(offset)?)), iovs, count, nread)
            .map(drop)
    }

    pub(super) fn fd_pwrite(
        &mut self,
        fd: Fd,
        iovs: Ptr,
        count: u32,
        offset: u64,
        nwritten: Ptr,
    ) -> Result {
        let file = self.ctx.fds.file(fd, Rights::union(&[Rights::FD_WRITE, Rights::FD_SEEK]))?;
        transfer(
            &mut self.memory,
            file,
            Transfer::Write(Some(signed(offset)?)),
            iovs,
            count,
            nwritten,
        )
        .map(drop)
    }

    pub(super) fn fd_seek(&mut self, fd: Fd, offset: i64, whence: u32, new_offset: Ptr) -> Result {
        // The right to seek includes the right to tell.
        let tell = if (offset, whence) == (0, 1) {
            self.ctx.fds.file(fd, Rights::FD_TELL)
        } else {
            Err(EINVAL)
        };
        let mut file = tell.or_else(|_| self.ctx.fds.file(fd, Rights::FD_SEEK))?;
        let to = match whence {
            0 => SeekFrom::Start(offset.try_into().or(Err(EINVAL))?),
            1 => SeekFrom::Current(offset),
            2 => SeekFrom::End(offset),
            _ => return Err(EINVAL),
        };
        self.memory.answer(new_offset, |_| Ok(file.seek(to)?.to_le_bytes()))
    }

    pub(super) fn fd_tell(&mut self, fd: Fd, offset: Ptr) -> Result {
        self.fd_seek(fd, 0, 1, offset)
    }

    pub(super) fn fd_advise(&mut self, fd: Fd, offset: u64, len: u64, advice: u32) -> Result {
        let all = [
            libc::POSIX_FADV_NORMAL,
            libc::POSIX_FADV_SEQUENTIAL,
            libc::POSIX_FADV_RANDOM,
            libc::POSIX_FADV_WILLNEED,
            libc::POSIX_FADV_DONTNEED,
            libc::POSIX_FADV_NOREUSE,
        ];
        let file = self.ctx.fds.file(fd, Rights::FD_ADVISE)?;
        sys::advise(file, signed(offset)?, signed(len)?, *all.get(advice as usize).ok_or(EINVAL)?)
    }

    pub(super) fn fd_allocate(&mut self, fd: Fd, offset: u64, len: u64) -> Result {
        sys::allocate(self.ctx.fds.file(fd, Rights::FD_ALLOCATE)?, signed(offset)?, signed(len)?)
    }

    pub(super) fn fd_close(&mut self, fd: Fd) -> Result {
        self.ctx.fds.take(fd).map(drop)
    }

    pub(super) fn fd_renumber(&mut self, from: Fd, to: Fd) -> Result {
        self.ctx.fds.get(to, Rights::NONE)?;
        self.ctx.fds.take(from).map(|descriptor| self.ctx.fds.set(to, descriptor))
    }

    pub(super) fn fd_sync(&mut self, fd: Fd) -> Result {
        Ok(self.ctx.fds.file(fd, Rights::FD_SYNC)?.sync_all()?)
    }

    pub(super) fn fd_datasync(&mut self, fd: Fd) -> Result {
        Ok(self.ctx.fds.file(fd, Rights::FD_DATASYNC)?.sync_data()?)
    }

    pub(super) fn fd_fdstat_get(&mut self, fd: Fd, stat: Ptr) -> Result {
        let descriptor = self.ctx.fds.get(fd, Rights::NONE)?;
        let host = sys::status_flags(&descriptor.file)?;
        let flags: u64 =
            (0..).zip(FDFLAGS).map(|(bit, flag)| u64::from(host & flag == flag) << bit).sum();
        let words =
            [descriptor.filetype as u64 | flags << 16, descriptor.base.0, descriptor.inheriting.0];
        self.memory.put::<24>(self.memory.out(stat)?, record(words))
    }

    pub(super) fn fd_fdstat_set_flags(&mut self, fd: Fd, flags: u32) -> Result {
        let file = self.ctx.fds.file(fd, Rights::FD_FDSTAT_SET_FLAGS)?;
        let (old, new) = (sys::status_flags(file)?, host_flags(flags, &FDFLAGS)?);
        // Linux would ignore a change to how writes are synchronised.
        if (old ^ new) & libc::O_SYNC != 0 {
            return Err(ENOTSUP);
        }
        sys::set_status_flags(file, old & !(libc::O_APPEND | libc::O_NONBLOCK) | new)
    }

    pub(super) fn fd_fdstat_set_rights(&mut self, fd: Fd, base: u64, inheriting: u64) -> Result {
        let descriptor = self.ctx.fds.get_mut(fd)?;
        if !descriptor.base.has(Rights(base)) || !descriptor.inheriting.has(Rights(inheriting)) {
            return Err(ENOTCAPABLE);
        }
        (descriptor.base, descriptor.inheriting) = (Rights(base), Rights(inheriting));
        Ok(())
    }

    pub(super) fn fd_filestat_get(&mut self, fd: Fd, stat: Ptr) -> Result {
        let file = self.ctx.fds.file(fd, Rights::FD_FILESTAT_GET)?;
        self.memory.answer(stat, |_| Ok(filestat(&file.metadata()?)))
    }

    pub(super) fn fd_filestat_set_size(&mut self, fd: Fd, size: u64) -> Result {
        Ok(self
            .ctx
            .fds
            .file(fd, Rights::FD_FILESTAT_SET_SIZE)?
            .set_len(signed(size)?.cast_unsigned())?)
    }

    pub(super) fn fd_filestat_set_times(
        &mut self,
        fd: Fd,
        atim: u64,
        mtim: u64,
        flags: u32,
    ) -> Result {
        let times = times(atim, mtim, flags)?;
        sys::set_times(self.ctx.fds.file(fd, Rights::FD_FILESTAT_SET_TIMES)?, None, times)
    }

    pub(super) fn fd_prestat_get(&mut self, fd: Fd, prestat: Ptr) -> Result {
        let name = self.ctx.fds.get(fd, Rights::NONE)?.preopen.as_ref().ok_or(EBADF)?;
        self.memory.answer(prestat, |_| Ok(((name.len() as u64) << 32).to_le_bytes()))
    }

    pub(super) fn fd_prestat_dir_name(&mut self, fd: Fd, path: Ptr, len: u32) -> Result {
        let name = self.ctx.fds.get(fd, Rights::NONE)?.preopen.as_ref().ok_or(EBADF)?;
        self.memory
            .bytes_mut(path, len)?
            .get_mut(..name.len())
            .ok_or(ENAMETOOLONG)?
            .copy_from_slice(name);
        Ok(())
    }

    pub(super) fn fd_readdir(
        &mut self,
        fd: Fd,
        buf: Ptr,
        len: u32,
        cookie: u64,
        used: Ptr,
    ) -> Result {
        self.ctx.fds.directory(fd, Rights::FD_READDIR)?;
        let dir = self.ctx.fds.get_mut(fd)?;
        if cookie == 0 || dir.listing.is_empty() {
            dir.listing = list(&dir.file)?;
        }
        let entries = dir.listing.get(cookie as usize..).unwrap_or_default();
        // The last entry is cut short: a buffer that is not full means the end of the directory.
        self.memory.answer(used, |memory| {
            let pairs = memory.bytes_mut(buf, len)?.iter_mut().zip(entries.iter().flatten());
            Ok((pairs.map(|(to, from)| *to = *from).count() as u32).to_le_bytes())
        })
    }
}

/// Turns each `linux_dirent64` (inode, offset, length, type, name) into a `dirent` with its name.
fn list(mut dir: &File) -> Result<Vec<Vec<u8>>> {
    dir.rewind()?;
    let (mut listing, mut buffer) = (Vec::new(), vec![0; 32 << 10]);
    while let len @ 1.. = sys::read_dir(dir, &mut buffer)? {
        let mut rest = &buffer[..len];
        while let Some((head, tail)) = rest.split_first_chunk::<19>() {
            let name = CStr::from_bytes_until_nul(tail).or(Err(EIO))?.to_bytes();
            let inode = u64::from_ne_bytes(std::array::from_fn(|i| head[i]));
            let filetype = Filetype::from_mode(u32::from(head[18]) << 12) as u64;
            let dirent: [u8; 24] =
                record([listing.len() as u64 + 1, inode, name.len() as u64 | filetype << 32]);
            listing.push([&dirent, name].concat());
            rest = &rest[u16::from_ne_bytes([head[16], head[17]]).into()..];
        }
    }
    Ok(listing)
}
