//! Calls on a path beneath a directory descriptor.

use super::fd::{FDFLAGS, filestat, times};
use super::*;
use crate::descriptors::Descriptor;
use crate::resolve::{self, Last, Resolved};

fn lookup(flags: u32) -> Result<Last> {
    [Last::NoFollow, Last::Follow].get(flags as usize).copied().ok_or(EINVAL)
}

/// Refuses a name that ends in a slash for something that is no directory.
fn for_non_directory(new: Resolved) -> Result<Resolved> {
    if new.wants_directory { new.metadata().and(Err(EEXIST)) } else { Ok(new) }
}

impl Call<'_> {
    fn resolve(&self, fd: Fd, rights: Rights, path: Ptr, len: u32, last: Last) -> Result<Resolved> {
        resolve::walk(self.ctx.fds.directory(fd, rights)?, self.memory.bytes(path, len)?, last)
    }

    pub(super) fn path_open(
        &mut self,
        fd: Fd,
        dirflags: u32,
        path: Ptr,
        len: u32,
        oflags: u32,
        base: u64,
        inheriting: u64,
        fdflags: u32,
        opened: Ptr,
    ) -> Result {
        let oflags =
            host_flags(oflags, &[libc::O_CREAT, libc::O_DIRECTORY, libc::O_EXCL, libc::O_TRUNC])?;
        let needs = |flag, right| if oflags & flag == 0 { Rights::NONE } else { right };
        let needed = [
            Rights::PATH_OPEN,
            needs(libc::O_CREAT, Rights::PATH_CREATE_FILE),
            needs(libc::O_TRUNC, Rights::PATH_FILESTAT_SET_SIZE),
        ];
        let dir = self.ctx.fds.directory(fd, Rights::union(&needed))?;
        // Old kernels would create a regular file.
        if oflags & libc::O_CREAT != 0 && oflags & libc::O_DIRECTORY != 0 {
            return Err(EINVAL);
        }
        let allowed = self.ctx.fds.get(fd, Rights::NONE)?.inheriting;
        let (base, inheriting) = (Rights(base).within(allowed), Rights(inheriting).within(allowed));
        // Guests ask for the rights to resize and to allocate also when they only mean to read.
        let access = match (base.has(Rights::FD_READ), base.has(Rights::FD_WRITE)) {
            (true, true) => libc::O_RDWR,
            (false, true) => libc::O_WRONLY,
            (_, false) => libc::O_RDONLY,
        };
        let flags = oflags | access | host_flags(fdflags, &FDFLAGS)?;
        let (out, new) = (self.memory.out(opened)?, self.ctx.fds.vacant()?);
        let file = resolve::open(dir, self.memory.bytes(path, len)?, lookup(dirflags)?, flags)?;
        self.ctx.fds.set(new, Descriptor::new(file, base, inheriting)?);
        self.memory.put(out, new.to_le_bytes())
    }

    pub(super) fn path_create_directory(&mut self, fd: Fd, path: Ptr, len: u32) -> Result {
        let new = self.resolve(fd, Rights::PATH_CREATE_DIRECTORY, path, len, Last::Entry)?;
        sys::mkdir_at(&new.parent, &new.name)
    }

    pub(super) fn path_remove_directory(&mut self, fd: Fd, path: Ptr, len: u32) -> Result {
        let old = self.resolve(fd, Rights::PATH_REMOVE_DIRECTORY, path, len, Last::Entry)?;
        sys::unlink_at(&old.parent, &old.name, libc::AT_REMOVEDIR)
    }

    pub(super) fn path_unlink_file(&mut self, fd: Fd, path: Ptr, len: u32) -> Result {
        let old = self.resolve(fd, Rights::PATH_UNLINK_FILE, path, len, Last::Entry)?;
        old.metadata().and_then(|_| sys::unlink_at(&old.parent, &old.name, 0))
    }

    pub(super) fn path_filestat_get(
        &mut self,
        fd: Fd,
        flags: u32,
        path: Ptr,
        len: u32,
        stat: Ptr,
    ) -> Result {
        let found = self.resolve(fd, Rights::PATH_FILESTAT_GET, path, len, lookup(flags)?)?;
        self.memory.answer(stat, |_| Ok(filestat(&found.metadata()?)))
    }

    pub(super) fn path_filestat_set_times(
        &mut self,
        fd: Fd,
        flags: u32,
        path: Ptr,
        len: u32,
        atim: u64,
        mtim: u64,
        fst_flags: u32,
    ) -> Result {
        let times = times(atim, mtim, fst_flags)?;
        let found = self.resolve(fd, Rights::PATH_FILESTAT_SET_TIMES, path, len, lookup(flags)?)?;
        found.metadata().and_then(|_| sys::set_times(&found.parent, Some(&found.name), times))
    }

    pub(super) fn path_readlink(
        &mut self,
        fd: Fd,
        path: Ptr,
        len: u32,
        buf: Ptr,
        buf_len: u32,
        used: Ptr,
    ) -> Result {
        let link = self.resolve(fd, Rights::PATH_READLINK, path, len, Last::NoFollow)?;
        let mut target =
            link.metadata().and_then(|_| sys::read_link_at(&link.parent, &link.name))?;
        target.truncate(buf_len as usize);
        self.memory.answer(used, |memory| {
            memory.bytes_mut(buf, buf_len)?[..target.len()].copy_from_slice(&target);
            Ok((target.len() as u32).to_le_bytes())
        })
    }

    pub(super) fn path_symlink(
        &mut self,
        target: Ptr,
        target_len: u32,
        fd: Fd,
        path: Ptr,
        len: u32,
    ) -> Result {
        let target = resolve::relative(self.memory.bytes(target, target_len)?)?;
        let new =
            for_non_directory(self.resolve(fd, Rights::PATH_SYMLINK, path, len, Last::Entry)?)?;
        sys::symlink_at(&target, &new.parent, &new.name)
    }

    pub(super) fn path_link(
        &mut self,
        old_fd: Fd,
        flags: u32,
        old: Ptr,
        old_len: u32,
        new_fd: Fd,
        new: Ptr,
        new_len: u32,
    ) -> Result {
        let old = self.resolve(old_fd, Rights::PATH_LINK_SOURCE, old, old_len, lookup(flags)?)?;
        let new = for_non_directory(self.resolve(
            new_fd,
            Rights::PATH_LINK_TARGET,
            new,
            new_len,
            Last::Entry,
        )?)?;
        old.metadata().and_then(|_| sys::link_at(&old.parent, &old.name, &new.parent, &new.name))
    }

    pub(super) fn path_rename(
        &mut self,
        old_fd: Fd,
        old: Ptr,
        old_len: u32,
        new_fd: Fd,
        new: Ptr,
        new_len: u32,
    ) -> Result {
        let mut old =
            self.resolve(old_fd, Rights::PATH_RENAME_SOURCE, old, old_len, Last::Entry)?;
        let new = self.resolve(new_fd, Rights::PATH_RENAME_TARGET, new, new_len, Last::Entry)?;
        old.wants_directory |= new.wants_directory;
        old.metadata().and_then(|_| sys::rename_at(&old.parent, &old.name, &new.parent, &new.name))
    }
}
