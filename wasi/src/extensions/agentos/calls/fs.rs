//! agentOS's calls for the file attributes that preview1 lacks: modes, owners and free space.
//!
//! A *mode* is POSIX's number for a file's type and permissions.
//!
//! Each public method serves the import of the same name, unless it says otherwise, and `self.ctx`
//! is the calling process. A path comes with a descriptor `dir` at which it starts, unless the path
//! is absolute or `dir` is [`CWD`]. Then it is resolved from [`ROOT_FD`], the root of the one tree
//! that holds all granted files. A [`Follow`] says whether a symbolic link at the end of the path
//! is followed.
//!
//! A method with a [`ReturnValue`] gives the guest that value in place of an errno. If it fails,
//! the guest gets 0, or -1 for a size.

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
use crate::system::descriptors::{Descriptor, ROOT_FD};

/// The value of `dir` that stands for the working directory.
const CWD: Fd = Fd(u32::MAX);
/// The user or group ID that tells `path_chown` to leave that ID as it is.
const UNCHANGED: u32 = u32::MAX;
/// The device number of `/dev/null` on Linux: major number 1, minor number 3.
const NULL_DEVICE: u64 = 0x103;

impl Call<'_> {
    /// Returns the type and the permissions of an open file, as POSIX's `st_mode`.
    pub(crate) fn fd_mode(&mut self, fd: Fd) -> CallResult<ReturnValue<u32>> {
        Ok(ReturnValue(mode(&self.ctx.wasi.file_stat(fd)?)))
    }

    /// Returns the type and the permissions of the file at `path`, as POSIX's `st_mode`.
    pub(crate) fn path_mode(
        &mut self,
        dir: Fd,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<ReturnValue<u32>> {
        Ok(ReturnValue(mode(&self.stat(dir, &path, follow)?)))
    }

    /// Serves the older form of the import `path_mode`, which has no `dir`.
    pub(crate) fn path_mode_in_cwd(
        &mut self,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<ReturnValue<u32>> {
        self.path_mode(CWD, path, follow)
    }

    /// Returns the size of an open file, in bytes.
    pub(crate) fn fd_size(&mut self, fd: Fd) -> CallResult<ReturnValue<Filesize>> {
        Ok(ReturnValue(self.ctx.wasi.file_stat(fd)?.size))
    }

    /// Returns the size of the file at `path`, in bytes.
    pub(crate) fn path_size(
        &mut self,
        dir: Fd,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<ReturnValue<Filesize>> {
        Ok(ReturnValue(self.stat(dir, &path, follow)?.size))
    }

    /// Returns the device number of `/dev/null`, and 0 for any other file. The numbers of the
    /// host's devices are not revealed.
    pub(crate) fn path_rdev(
        &mut self,
        dir: Fd,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<ReturnValue<u64>> {
        let (_, stat) = self.resolve(dir, &path, follow)?;
        Ok(ReturnValue(if stat.dev == DevNull::STAT.dev { NULL_DEVICE } else { 0 }))
    }

    /// Sets the permissions for a file that the next `path_open` creates. That call of preview1 has
    /// no parameter for them.
    pub(crate) fn set_open_mode(&mut self, mode: u32) -> CallResult {
        self.ctx.wasi.next_permissions = Some(Permissions::new(mode));
        Ok(())
    }

    /// Returns the umask, the permission bits that new files do not get. Unless `set` is 0, `mask`
    /// then becomes the new umask.
    pub(crate) fn umask(&mut self, mask: u32, set: u32) -> CallResult<u32> {
        let umask = &mut self.ctx.wasi.umask;
        let old = if set == 0 { *umask } else { umask.replace(Permissions::new(mask)) };
        Ok(old.map_or(0, Permissions::bits))
    }

    /// Sets the permissions of the file at `path`. Preview1 defines no right for this, so `dir`
    /// must have the most similar one, the right to set a file's times.
    pub(crate) fn chmod(&mut self, dir: Fd, path: AnyPath, mode: u32) -> CallResult {
        let (dir, path) = self.relative_to(dir, &path)?;
        let permissions = Permissions::new(mode);
        self.ctx.wasi.set_permissions_at(dir, Rights::PATH_FILESTAT_SET_TIMES, &path, permissions)
    }

    /// Serves the older form of the import `chmod`, which has no `dir`.
    pub(crate) fn chmod_in_cwd(&mut self, path: AnyPath, mode: u32) -> CallResult {
        self.chmod(CWD, path, mode)
    }

    /// Sets the size of an open file.
    pub(crate) fn ftruncate(&mut self, fd: Fd, size: Filesize) -> CallResult {
        self.ctx.wasi.set_size(fd, size)
    }

    /// Returns the user ID and the group ID of the file at `path`. Every file is owned by [`USER`],
    /// the one virtual user that all processes run as.
    pub(crate) fn path_owner(
        &mut self,
        dir: Fd,
        path: AnyPath,
        follow: Follow,
    ) -> CallResult<(u32, u32)> {
        self.stat(dir, &path, follow)?;
        Ok((USER.id, USER.id))
    }

    /// Asks to change the owner of the file at `path`. This succeeds only if the virtual user stays
    /// the owner, and otherwise fails with `EPERM`.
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

    /// Returns the total, used and available bytes of the file system that holds `path`, and then
    /// its total and free inodes. In a deterministic run, all five are 0.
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

    /// Refuses to change the options of a mount. Only the embedder decides those.
    pub(crate) fn remount(&mut self, _: AnyPath, _options: Buffer) -> CallResult {
        Err(EPERM.into())
    }

    /// Returns the attributes of a file as the guest may see them. A deterministic run hides those
    /// that depend on the host, and a guest without clocks must not learn the current time.
    fn stat(&self, dir: Fd, path: &AnyPath, Follow(follow): Follow) -> Result<Filestat> {
        let (dir, path) = self.relative_to(dir, path)?;
        self.ctx.wasi.stat_at(dir, &path, follow)
    }

    /// Returns the parent directory and the name of a file, and its real attributes.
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
    /// path, or a path from the working directory, starts at the root.
    fn relative_to(&self, dir: Fd, path: &AnyPath) -> Result<(Fd, RelativePath)> {
        // agentOS's coreutils assume that descriptor 3 is the working directory, as a *preopen*: a
        // directory that is open before the program starts. So 3 means the working directory too,
        // unless it is a directory that the guest has opened.
        let is_opened = |descriptor: &Descriptor| {
            descriptor.path_from_root.is_some() && descriptor.preopen.is_none()
        };
        let is_cwd = dir == CWD
            || (dir == FIRST_PREOPEN && !self.ctx.wasi.fds.get(dir).is_ok_and(is_opened));
        Ok(match is_cwd || path.is_absolute() {
            true => (ROOT_FD, self.ctx.cwd.join(path)?),
            false => (dir, path.to_relative()),
        })
    }
}

/// Returns POSIX's `st_mode` with Linux's numbers: the file's type above the 12 permission bits.
/// For example, a regular file with `rw-r--r--` is `0o100644`.
fn mode(stat: &Filestat) -> u32 {
    let filetype = match stat.filetype {
        // Preview1 has no type for a pipe, and reports it as unknown.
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
