//! What preview1 does not say about files: modes, owners and space.

use super::user::USER;
use super::{Call, Follow};
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::extensions::shared::single_root::FIRST_PREOPEN;
use crate::fs::mount::DevNull;
use crate::fs::resolve::ResolvedPath;
use crate::resource::Errno::EPERM;
use crate::resource::{
    AnyPath, Fd, FileSystemSpace, Filesize, Filestat, Filetype, Permissions, RelativePath, Result,
    Rights, StreamBackend,
};
use crate::system::CallResult;
use crate::system::descriptors::{Descriptor, ROOT};

/// As a directory, this means the working directory.
const CWD: Fd = Fd(u32::MAX);
/// As an owner, this means no change.
const UNCHANGED: u32 = u32::MAX;
/// The device number of `/dev/null` on Linux.
const NULL_DEVICE: u64 = 0x103;

impl Call<'_> {
    pub(crate) fn fd_mode(&mut self, fd: Fd) -> CallResult<ReturnValue<u32>> {
        Ok(ReturnValue(mode(&self.ctx.wasi.file_stat(fd)?)))
    }

    pub(crate) fn path_mode(
        &mut self,
        dir: Fd,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<ReturnValue<u32>> {
        Ok(ReturnValue(mode(&self.stat(dir, &path, follow)?)))
    }

    pub(crate) fn path_mode_in_cwd(
        &mut self,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<ReturnValue<u32>> {
        self.path_mode(CWD, path, follow)
    }

    pub(crate) fn fd_size(&mut self, fd: Fd) -> CallResult<ReturnValue<Filesize>> {
        Ok(ReturnValue(self.ctx.wasi.file_stat(fd)?.size))
    }

    pub(crate) fn path_size(
        &mut self,
        dir: Fd,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<ReturnValue<Filesize>> {
        Ok(ReturnValue(self.stat(dir, &path, follow)?.size))
    }

    /// The host's devices keep their numbers to themselves.
    pub(crate) fn path_rdev(
        &mut self,
        dir: Fd,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<ReturnValue<u64>> {
        let (_, stat) = self.resolve(dir, &path, follow)?;
        Ok(ReturnValue(if stat.dev == DevNull::STAT.dev { NULL_DEVICE } else { 0 }))
    }

    pub(crate) fn set_open_mode(&mut self, mode: u32) -> CallResult {
        self.ctx.wasi.next_permissions = Some(Permissions::new(mode));
        Ok(())
    }

    pub(crate) fn umask(&mut self, mask: u32, set: u32) -> CallResult<u32> {
        let umask = &mut self.ctx.wasi.umask;
        let old = if set == 0 { *umask } else { umask.replace(Permissions::new(mask)) };
        Ok(old.map_or(0, Permissions::bits))
    }

    /// Preview1 has no right for this, so it takes the nearest: that to set times.
    pub(crate) fn chmod(&mut self, dir: Fd, path: AnyPath, mode: u32) -> CallResult {
        let ((dir, path), permissions) = (self.relative_to(dir, &path)?, Permissions::new(mode));
        self.ctx.wasi.set_permissions_at(dir, Rights::PATH_FILESTAT_SET_TIMES, &path, permissions)
    }

    pub(crate) fn chmod_in_cwd(&mut self, path: AnyPath, mode: u32) -> CallResult {
        self.chmod(CWD, path, mode)
    }

    pub(crate) fn ftruncate(&mut self, fd: Fd, size: Filesize) -> CallResult {
        self.ctx.wasi.set_size(fd, size)
    }

    /// The one user owns everything.
    pub(crate) fn path_owner(
        &mut self,
        dir: Fd,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<(u32, u32)> {
        self.stat(dir, &path, follow)?;
        Ok((USER.id, USER.id))
    }

    pub(crate) fn path_chown(
        &mut self,
        dir: Fd,
        path: AnyPath,
        uid: u32,
        gid: u32,
        follow: Follow,
    ) -> CallResult {
        self.stat(dir, &path, follow)?;
        [uid, gid].into_iter().filter(|&id| id != UNCHANGED).try_for_each(|id| self.set_id(id))
    }

    pub(crate) fn path_statfs(
        &mut self,
        dir: Fd,
        path: AnyPath,
    ) -> CallResult<(u64, u64, u64, u64, u64)> {
        let (found, stat) = self.resolve(dir, &path, Follow(true))?;
        let FileSystemSpace { total, used, available, inodes, free_inodes } = match stat.filetype {
            _ if self.ctx.wasi.deterministic_files.is_some() => FileSystemSpace::default(),
            Filetype::Directory => found.parent.enter(&found.name)?.space()?,
            _ => found.parent.space()?,
        };
        Ok((total, used, available, inodes, free_inodes))
    }

    pub(crate) fn remount(&mut self, _: AnyPath, _options: Buffer) -> CallResult {
        Err(EPERM.into())
    }

    fn stat(&self, dir: Fd, path: &AnyPath, Follow(follow): Follow) -> Result<Filestat> {
        let (dir, path) = self.relative_to(dir, path)?;
        self.ctx.wasi.stat_at(dir, &path, follow)
    }

    fn resolve(
        &self,
        dir: Fd,
        path: &AnyPath,
        Follow(follow): Follow,
    ) -> Result<(ResolvedPath, Filestat)> {
        let (dir, path) = self.relative_to(dir, path)?;
        self.ctx.wasi.resolve_existing(dir, Rights::PATH_FILESTAT_GET, &path, follow)
    }

    /// Returns the descriptor at which `path` really starts, and the path from there. An absolute
    /// path, or one from the working directory, starts at the root.
    fn relative_to(&self, dir: Fd, path: &AnyPath) -> Result<(Fd, RelativePath)> {
        // The coreutils take it for granted that this number is a preopen of the working directory.
        let is_opened = |descriptor: &Descriptor| {
            descriptor.path_from_root.is_some() && descriptor.preopen.is_none()
        };
        let is_cwd =
            dir == CWD || dir == FIRST_PREOPEN && !self.ctx.wasi.fds.get(dir).is_ok_and(is_opened);
        Ok(match is_cwd || path.is_absolute() {
            true => (ROOT, self.ctx.cwd.join(path)?),
            false => (dir, path.to_relative()),
        })
    }
}

/// POSIX's `st_mode`, with the numbers of Linux.
fn mode(stat: &Filestat) -> u32 {
    let filetype = match stat.filetype {
        Filetype::Unknown => 0o01,
        Filetype::CharacterDevice => 0o02,
        Filetype::Directory => 0o04,
        Filetype::BlockDevice => 0o06,
        Filetype::RegularFile => 0o10,
        Filetype::SymbolicLink => 0o12,
        Filetype::SocketDgram | Filetype::SocketStream => 0o14,
    };
    filetype << 12 | stat.permissions.bits()
}
