//! The calls that take a path.
//!
//! WASI has no current directory and no absolute paths. As with POSIX's `openat`, each path is
//! relative to a directory descriptor, and here it must also stay beneath that directory.
//!
//! A [`Call`] holds the guest's context, `ctx`, with its descriptors and other grants, and the
//! guest's `memory`. Each of its methods here implements the row of the same name in the table in
//! `preview1/mod.rs`. The operations that they call on the guest's context check the rights and
//! resolve the path. A [`Buffer`] is a range of the memory whose bounds have been checked.

use super::Call;
use super::file::decode_times;
use crate::bind::params::{Buffer, Path};
use crate::resource::{
    AnyPath, Fd, Fdflags, Filestat, Fstflags, Lookupflags, Oflags, Rights, Size, Timestamp,
};
use crate::system::CallResult;
use crate::system::operations::OpenRequest;

impl Call<'_> {
    /// Opens `path`. `base` holds the rights that the guest wants for the new descriptor, and
    /// `inheriting` those that it wants for descriptors opened through the new one.
    #[expect(clippy::too_many_arguments, reason = "the specification fixes the parameters")]
    pub(crate) fn path_open(
        &mut self,
        dir: Fd,
        dirflags: Lookupflags,
        path: Path,
        oflags: Oflags,
        base: Rights,
        inheriting: Rights,
        fdflags: Fdflags,
    ) -> CallResult<Fd> {
        let request = OpenRequest { follow: follows(dirflags), oflags, fdflags, base, inheriting };
        self.ctx.open_at(dir, &path, request)
    }

    pub(crate) fn path_filestat_get(
        &mut self,
        dir: Fd,
        flags: Lookupflags,
        path: Path,
    ) -> CallResult<Filestat> {
        Ok(self.ctx.stat_at(dir, &path, follows(flags))?)
    }

    pub(crate) fn path_filestat_set_times(
        &mut self,
        dir: Fd,
        flags: Lookupflags,
        path: Path,
        atim: Timestamp,
        mtim: Timestamp,
        fst_flags: Fstflags,
    ) -> CallResult {
        self.ctx.set_times_at(dir, &path, follows(flags), decode_times(atim, mtim, fst_flags)?)
    }

    /// Copies the target of a symbolic link into `buf`, and returns the number of bytes copied. A
    /// target that does not fit is cut short, and no NUL follows it.
    pub(crate) fn path_readlink(&mut self, dir: Fd, path: Path, buf: Buffer) -> CallResult<Size> {
        let target = self.ctx.read_link_at(dir, &path)?;
        Ok(self.memory.set(buf.0, &target) as Size)
    }

    pub(crate) fn path_create_directory(&mut self, dir: Fd, path: Path) -> CallResult {
        self.ctx.create_directory_at(dir, &path)
    }

    pub(crate) fn path_remove_directory(&mut self, dir: Fd, path: Path) -> CallResult {
        self.ctx.remove_directory_at(dir, &path)
    }

    pub(crate) fn path_unlink_file(&mut self, dir: Fd, path: Path) -> CallResult {
        self.ctx.unlink_file_at(dir, &path)
    }

    pub(crate) fn path_symlink(&mut self, target: AnyPath, dir: Fd, path: Path) -> CallResult {
        self.ctx.symlink_at(&target, dir, &path)
    }

    pub(crate) fn path_link(
        &mut self,
        old_dir: Fd,
        old_flags: Lookupflags,
        old_path: Path,
        new_dir: Fd,
        new_path: Path,
    ) -> CallResult {
        self.ctx.link_at(old_dir, &old_path, follows(old_flags), new_dir, &new_path)
    }

    pub(crate) fn path_rename(
        &mut self,
        old_dir: Fd,
        old_path: Path,
        new_dir: Fd,
        new_path: Path,
    ) -> CallResult {
        self.ctx.rename_at(old_dir, &old_path, new_dir, &new_path)
    }
}

/// Whether a symbolic link at the end of the path is to be followed.
fn follows(flags: Lookupflags) -> bool {
    flags.contains(Lookupflags::SYMLINK_FOLLOW)
}
