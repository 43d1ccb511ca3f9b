//! Calls on a path beneath a directory. Each has `resolve` find a parent and one name, and acts on
//! that name.

use super::Call;
use super::file::times;
use crate::bind::params::{Buffer, Path};
use crate::fs::mount::destination;
use crate::fs::resolve::{self, Opened, Resolved, Start};
use crate::resource::Errno::{EAGAIN, EEXIST, EINVAL, ENOTCAPABLE, ENXIO};
use crate::resource::{
    Access, AnyPath, Fd, Fdflags, Filestat, Filetype, Fstflags, Lookupflags, Oflags, OpenOptions,
    Permissions, Result, Rights, Size, Timestamp, copy_some, lock,
};
use crate::system::Outcome;
use crate::system::wait::Waiter;

/// How long an open that cannot go ahead waits before it tries again: 10 ms.
const OPEN_RETRY: Timestamp = 10_000_000;

impl Call<'_> {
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
    ) -> Outcome<Fd> {
        // ANCHOR: path_open
        let mut needed = Rights::PATH_OPEN;
        needed.set(Rights::PATH_CREATE_FILE, oflags.contains(Oflags::CREAT));
        needed.set(Rights::PATH_FILESTAT_SET_SIZE, oflags.contains(Oflags::TRUNC));
        let parent = self.ctx.fds.get(dir)?;
        let start = parent.start(needed)?;
        // Older Linux kernels would create a regular file, and then fail.
        if oflags.contains(Oflags::CREAT | Oflags::DIRECTORY) {
            return Err(EINVAL.into());
        }
        let base = parent.bequeath(base)?;
        let fd = self.ctx.fds.vacant()?;
        let asked = self.ctx.next_permissions.take().unwrap_or(Permissions::new(0o666));
        let permissions = self.ctx.umask.map(|umask| asked.without(umask));
        let options = OpenOptions { access: Access::of(base), oflags, fdflags, permissions };
        let Opened { resource, place } =
            open(&mut self.ctx.waiter, start, &path, follows(dirflags), options)?;
        let descriptor = parent.opened(resource, base, inheriting).at(place);
        self.ctx.fds.insert(fd, descriptor);
        Ok(fd)
        // ANCHOR_END: path_open
    }

    pub(crate) fn path_filestat_get(
        &mut self,
        dir: Fd,
        flags: Lookupflags,
        path: Path,
    ) -> Outcome<Filestat> {
        let start = self.ctx.fds.get(dir)?.start(Rights::PATH_FILESTAT_GET)?;
        let (_, stat) = resolve::stat(start, &path, follows(flags))?;
        Ok(self.ctx.shown(stat))
    }

    pub(crate) fn path_filestat_set_times(
        &mut self,
        dir: Fd,
        flags: Lookupflags,
        path: Path,
        atim: Timestamp,
        mtim: Timestamp,
        fst_flags: Fstflags,
    ) -> Outcome {
        let times = times(atim, mtim, fst_flags)?;
        let found = self.lookup(dir, Rights::PATH_FILESTAT_SET_TIMES, &path, flags)?;
        found.parent.set_entry_times(&found.name, times)?;
        if let Some(stable) = &self.ctx.stable {
            lock(stable).set_times(&found.parent.stat_entry(&found.name)?, times);
        }
        Ok(())
    }

    /// A target that does not fit is cut short, and no NUL follows it.
    pub(crate) fn path_readlink(&mut self, dir: Fd, path: Path, buf: Buffer) -> Outcome<Size> {
        let link = self.lookup(dir, Rights::PATH_READLINK, &path, Lookupflags::empty())?;
        let target = link.parent.read_link(&link.name)?;
        Ok(copy_some(&mut self.memory.get_mut(buf.0), &target) as Size)
    }

    pub(crate) fn path_create_directory(&mut self, dir: Fd, path: Path) -> Outcome {
        let new = self.entry(dir, Rights::PATH_CREATE_DIRECTORY, &path)?;
        new.parent.create_directory(&new.name)?;
        if let Some(umask) = self.ctx.umask {
            let permissions = new.parent.stat_entry(&new.name)?.permissions;
            if permissions != permissions.without(umask) {
                new.parent.set_entry_permissions(&new.name, permissions.without(umask))?;
            }
        }
        Ok(())
    }

    pub(crate) fn path_remove_directory(&mut self, dir: Fd, path: Path) -> Outcome {
        let old = self.entry(dir, Rights::PATH_REMOVE_DIRECTORY, &path)?;
        self.displacing(&old, || old.parent.remove_directory(&old.name))
    }

    pub(crate) fn path_unlink_file(&mut self, dir: Fd, path: Path) -> Outcome {
        let old = self.entry(dir, Rights::PATH_UNLINK_FILE, &path)?;
        old.check_slash()?;
        self.displacing(&old, || old.parent.unlink_file(&old.name))
    }

    /// The target can be absolute only for a guest with one root. It may hold `..`: where that leads
    /// depends on where the link is by the time that it is followed, and is checked then.
    pub(crate) fn path_symlink(&mut self, target: AnyPath, dir: Fd, path: Path) -> Outcome {
        if target.is_absolute() && self.ctx.fds.get(dir)?.place.is_none() {
            return Err(ENOTCAPABLE.into());
        }
        let new = self.new_link(dir, Rights::PATH_SYMLINK, &path)?;
        self.ctx
            .usage
            .grow(target.as_bytes().len() as u64, || new.parent.symlink(&new.name, &target))
    }

    pub(crate) fn path_link(
        &mut self,
        old_dir: Fd,
        old_flags: Lookupflags,
        old_path: Path,
        new_dir: Fd,
        new_path: Path,
    ) -> Outcome {
        let old = self.lookup(old_dir, Rights::PATH_LINK_SOURCE, &old_path, old_flags)?;
        let new = self.new_link(new_dir, Rights::PATH_LINK_TARGET, &new_path)?;
        Ok(old.parent.link(&old.name, destination(&*new.parent, &new.name)?, &new.name)?)
    }

    pub(crate) fn path_rename(
        &mut self,
        old_dir: Fd,
        old_path: Path,
        new_dir: Fd,
        new_path: Path,
    ) -> Outcome {
        let mut old = self.entry(old_dir, Rights::PATH_RENAME_SOURCE, &old_path)?;
        let new = self.entry(new_dir, Rights::PATH_RENAME_TARGET, &new_path)?;
        // A slash after either name says that what moves is a directory.
        old.slash |= new.slash;
        old.check_slash()?;
        self.displacing(&new, || {
            old.parent.rename(&old.name, destination(&*new.parent, &new.name)?, &new.name)
        })
    }

    /// Makes a change that may take the place of what is at `entry`.
    fn displacing(&mut self, entry: &Resolved, change: impl FnOnce() -> Result) -> Outcome {
        let Some(stable) = &self.ctx.stable else { return Ok(change()?) };
        let stat = || entry.parent.stat_entry(&entry.name).ok();
        let before = stat();
        change()?;
        if let Some(before) =
            before.filter(|before| stat().is_none_or(|after| after.ino != before.ino))
        {
            lock(stable).removed(&before);
        }
        Ok(())
    }

    fn entry(&self, dir: Fd, needed: Rights, path: &Path) -> Result<Resolved> {
        resolve::entry(self.ctx.fds.get(dir)?.start(needed)?, path)
    }

    fn lookup(&self, dir: Fd, needed: Rights, path: &Path, flags: Lookupflags) -> Result<Resolved> {
        resolve::lookup(self.ctx.fds.get(dir)?.start(needed)?, path, follows(flags))
    }

    /// A link is no directory, so a name that ends in a slash fails one way or another.
    fn new_link(&self, dir: Fd, needed: Rights, path: &Path) -> Result<Resolved> {
        let new = self.entry(dir, needed, path)?;
        new.check_slash()?;
        if new.slash { Err(EEXIST) } else { Ok(new) }
    }
}

fn follows(flags: Lookupflags) -> bool {
    flags.contains(Lookupflags::SYMLINK_FOLLOW)
}

/// Waits where a blocking open would: for a reader of a named pipe, or for another process to give
/// up its lease on a file. Neither can be polled, so we try again from time to time.
fn open(
    waiter: &mut Waiter,
    start: Start<'_>,
    path: &Path,
    follow: bool,
    options: OpenOptions,
) -> Outcome<Opened> {
    let blocks = !options.fdflags.contains(Fdflags::NONBLOCK);
    let is_pipe = || {
        resolve::stat(start, path, follow).is_ok_and(|(_, stat)| stat.filetype == Filetype::Unknown)
    };
    loop {
        match resolve::open(start, path, follow, options) {
            Err(errno) if blocks && (errno == EAGAIN || (errno == ENXIO && is_pipe())) => {
                waiter.pause(OPEN_RETRY)?
            }
            opened => return Ok(opened?),
        }
    }
}
