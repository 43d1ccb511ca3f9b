//! Operations on a path beneath a directory, other than opening it.
//!
//! They all work alike. The descriptor `dir` must have the right for the operation. [`resolve`]
//! then turns the path into an open parent directory and one name, without leaving `dir`, and the
//! operation acts on that name: for `a/b/c`, it acts on `c` in the directory `a/b`.
//!
//! Where an operation takes `follow`, that says whether a symbolic link at the end of the path is
//! followed. Links earlier in the path always are.
//!
//! A guest does not always see a file's *real* attributes. A deterministic run, which must be
//! repeatable, shows it inode numbers and times from a record of its own, `deterministic_files`.

use crate::fs::mount::link_destination;
use crate::fs::resolve::{self, ResolvedPath};
use crate::resource::Errno::{EEXIST, ENOTCAPABLE};
use crate::resource::{
    AnyPath, Fd, Filestat, Permissions, RelativePath, Result, Rights, Times, lock,
};
use crate::system::{CallResult, WasiCtx};

impl WasiCtx {
    /// Resolves a path that must exist, and returns its real attributes too. `dir` must have the
    /// `needed` rights.
    pub(crate) fn resolve_existing(
        &self,
        dir: Fd,
        needed: Rights,
        path: &RelativePath,
        follow: bool,
    ) -> Result<(ResolvedPath, Filestat)> {
        resolve::stat(self.fds.get(dir)?.base_directory(needed)?, path, follow)
    }

    /// Returns the attributes of the file at `path`, as the guest may see them.
    pub(crate) fn stat_at(&self, dir: Fd, path: &RelativePath, follow: bool) -> Result<Filestat> {
        let (_, stat) = self.resolve_existing(dir, Rights::PATH_FILESTAT_GET, path, follow)?;
        Ok(self.visible_stat(stat))
    }

    /// Sets when the file at `path` was last accessed and modified.
    pub(crate) fn set_times_at(
        &self,
        dir: Fd,
        path: &RelativePath,
        follow: bool,
        times: Times,
    ) -> CallResult {
        let found = self.lookup(dir, Rights::PATH_FILESTAT_SET_TIMES, path, follow)?;
        found.parent.set_entry_times(&found.name, times)?;
        // A deterministic run shows the guest its own record of the times, not the real ones.
        if let Some(files) = &self.deterministic_files {
            lock(files).set_times(&found.parent.stat_entry(&found.name)?, times);
        }
        Ok(())
    }

    /// Sets the permissions of the file at `path`, as `chmod` does. Preview1 defines no right for
    /// this, so the caller says which rights `dir` must have.
    pub(crate) fn set_permissions_at(
        &self,
        dir: Fd,
        needed: Rights,
        path: &RelativePath,
        permissions: Permissions,
    ) -> CallResult {
        let (found, _) = self.resolve_existing(dir, needed, path, true)?;
        Ok(found.parent.set_entry_permissions(&found.name, permissions)?)
    }

    /// Returns the target of the symbolic link at `path`.
    pub(crate) fn read_link_at(&self, dir: Fd, path: &RelativePath) -> CallResult<Vec<u8>> {
        let link = self.lookup(dir, Rights::PATH_READLINK, path, false)?;
        Ok(link.parent.read_link(&link.name)?)
    }

    /// Creates a directory. If the guest has a umask, which is a set of permission bits to
    /// withhold, those bits are cleared on the new directory.
    pub(crate) fn create_directory_at(&self, dir: Fd, path: &RelativePath) -> CallResult {
        let new = self.entry(dir, Rights::PATH_CREATE_DIRECTORY, path)?;
        new.parent.create_directory(&new.name)?;
        if let Some(umask) = self.umask {
            let permissions = new.parent.stat_entry(&new.name)?.permissions;
            if permissions != permissions.without(umask) {
                new.parent.set_entry_permissions(&new.name, permissions.without(umask))?;
            }
        }
        Ok(())
    }

    pub(crate) fn remove_directory_at(&self, dir: Fd, path: &RelativePath) -> CallResult {
        let old = self.entry(dir, Rights::PATH_REMOVE_DIRECTORY, path)?;
        self.track_removal(&old, || old.parent.remove_directory(&old.name))
    }

    pub(crate) fn unlink_file_at(&self, dir: Fd, path: &RelativePath) -> CallResult {
        let old = self.entry(dir, Rights::PATH_UNLINK_FILE, path)?;
        old.check_trailing_slash()?;
        self.track_removal(&old, || old.parent.unlink_file(&old.name))
    }

    /// Creates a symbolic link to `target` at `path`. The target's length is charged to the guest's
    /// budget for writing.
    ///
    /// The target can be absolute only for a guest that sees its files under a single root, as the
    /// guests of the extensions do. Only their directories have a `path_from_root`. The target may
    /// contain `..`. That is checked when the link is followed, and not here, because the link may
    /// have been moved by then.
    pub(crate) fn symlink_at(&self, target: &AnyPath, dir: Fd, path: &RelativePath) -> CallResult {
        if target.is_absolute() && self.fds.get(dir)?.path_from_root.is_none() {
            return Err(ENOTCAPABLE.into());
        }
        let new = self.entry_for_new_link(dir, Rights::PATH_SYMLINK, path)?;
        self.usage
            .charge_growth(target.as_bytes().len() as u64, || new.parent.symlink(&new.name, target))
    }

    /// Creates a hard link: `new_path` becomes another name for the file at `old_path`.
    ///
    /// Here and in a rename, [`link_destination`] refuses a new name that is in a read-only grant
    /// or is a mount point, and returns the real directory behind the mount.
    pub(crate) fn link_at(
        &self,
        old_dir: Fd,
        old_path: &RelativePath,
        follow: bool,
        new_dir: Fd,
        new_path: &RelativePath,
    ) -> CallResult {
        let old = self.lookup(old_dir, Rights::PATH_LINK_SOURCE, old_path, follow)?;
        let new = self.entry_for_new_link(new_dir, Rights::PATH_LINK_TARGET, new_path)?;
        Ok(old.parent.link(&old.name, link_destination(&*new.parent, &new.name)?, &new.name)?)
    }

    pub(crate) fn rename_at(
        &self,
        old_dir: Fd,
        old_path: &RelativePath,
        new_dir: Fd,
        new_path: &RelativePath,
    ) -> CallResult {
        let mut old = self.entry(old_dir, Rights::PATH_RENAME_SOURCE, old_path)?;
        let new = self.entry(new_dir, Rights::PATH_RENAME_TARGET, new_path)?;
        // A slash after either name says that the thing to be moved is a directory.
        old.has_trailing_slash |= new.has_trailing_slash;
        old.check_trailing_slash()?;
        self.track_removal(&new, || {
            old.parent.rename(&old.name, link_destination(&*new.parent, &new.name)?, &new.name)
        })
    }

    /// Makes a `change` that may remove or replace the file at `entry`.
    ///
    /// A deterministic run keeps a record for each inode. It must learn that a file is gone,
    /// because the host may give the same inode number to the next new file.
    fn track_removal(&self, entry: &ResolvedPath, change: impl FnOnce() -> Result) -> CallResult {
        let Some(files) = &self.deterministic_files else { return Ok(change()?) };
        let stat = || entry.parent.stat_entry(&entry.name).ok();
        let before = stat();
        change()?;
        // The file is gone from here if the name now leads to nothing, or to another inode.
        if let Some(before) = before
            && stat().is_none_or(|after| after.ino != before.ino)
        {
            lock(files).note_removal(&before);
        }
        Ok(())
    }

    /// Resolves a path to an entry that is to be created, moved or removed. A symbolic link at the
    /// end of the path is itself that entry.
    fn entry(&self, dir: Fd, needed: Rights, path: &RelativePath) -> Result<ResolvedPath> {
        resolve::parent_and_name(self.fds.get(dir)?.base_directory(needed)?, path)
    }

    /// Resolves a path to an existing file that is to be used.
    fn lookup(
        &self,
        dir: Fd,
        needed: Rights,
        path: &RelativePath,
        follow: bool,
    ) -> Result<ResolvedPath> {
        resolve::lookup(self.fds.get(dir)?.base_directory(needed)?, path, follow)
    }

    /// Resolves the path of a link that is to be created. A link is not a directory, so a path that
    /// ends in a slash always fails. The errno is `EEXIST` if a directory is there already, and
    /// otherwise that of `check_trailing_slash`, such as `ENOENT`.
    fn entry_for_new_link(
        &self,
        dir: Fd,
        needed: Rights,
        path: &RelativePath,
    ) -> Result<ResolvedPath> {
        let new = self.entry(dir, needed, path)?;
        new.check_trailing_slash()?;
        if new.has_trailing_slash { Err(EEXIST) } else { Ok(new) }
    }
}
