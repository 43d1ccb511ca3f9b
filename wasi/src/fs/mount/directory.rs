//! A wrapper around a directory that makes it read-only, or mounts other grants in it, or both.
//!
//! A *grant* is a directory or a file that the embedder gives to the guest. [`super::MountPlan`]
//! joins the grants into one tree with these wrappers. A [`MountedDirectory`] implements
//! [`Directory`], whose methods mostly act on one [`Name`] in the directory. It asks two questions
//! before it passes a call on to the real, *inner* directory:
//!
//! 1. Is the name a *mount point*, a name at which another directory or file is mounted? Then that
//!    [`Mount`] answers, and any inner entry of the name is hidden. The guest cannot remove, rename
//!    or replace a mount point.
//! 2. Would the call change something, while the mode is read-only? Then it fails with `EROFS`
//!    ("read-only file system").
//!
//! A directory or file that is opened through a read-only wrapper is wrapped in turn, so the mode
//! holds all the way down. For example, if `/app` is read-only and has a writable `out` mounted in
//! it, creating `/app/src/f` fails with `EROFS`, but creating `/app/out/f` works.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::read_only_file::ReadOnlyFile;
use super::{Mode, Mount};
use crate::resource::Errno::{self, EBUSY, EEXIST, EINVAL, ENOSYS, ENOTDIR, EPERM, EROFS};
use crate::resource::{
    AnyPath, Directory, Dirent, Fdflags, FileOrDirectory, FileSystemSpace, Filestat, Filetype,
    Name, OpenOptions, OpenResource, Permissions, RelativePath, Resource, Result, Times,
};

/// The names in one directory that are mounts or lead to a mount. `None` stands for no names, so
/// that wrapping an ordinary subdirectory allocates no map.
#[derive(Clone, Default)]
pub(super) struct MountPoints(Option<Arc<BTreeMap<Name, MountPoint>>>);

pub(super) struct MountPoint {
    pub(super) mount: Mount,
    /// Whether the user meant to put a grant at or below this name. A listing leaves out a name
    /// that is there only [by accident](super::accidental_nesting), but the guest can still open
    /// it.
    pub(super) is_intended: bool,
}

impl MountPoints {
    pub(super) fn new(mount_points: BTreeMap<Name, MountPoint>) -> Self {
        Self((!mount_points.is_empty()).then(|| Arc::new(mount_points)))
    }

    fn get(&self, name: &Name) -> Option<&Mount> {
        self.0.as_ref()?.get(name).map(|mount_point| &mount_point.mount)
    }
}

pub(super) struct MountedDirectory {
    inner: Arc<dyn Directory>,
    mode: Mode,
    mount_points: MountPoints,
}

/// Returns the real directory in which a link or a rename should create `name`, by removing the
/// wrappers around `directory`. Fails with `EROFS` if a wrapper is read-only, and with `EBUSY` if
/// `name` is a mount point.
///
/// A link or a rename is a method of the source directory, so the destination's wrapper gets no
/// call in which to refuse it. The caller must pass the destination through this function first.
pub(crate) fn link_destination<'a>(
    directory: &'a dyn Directory,
    name: &Name,
) -> Result<&'a dyn Directory> {
    match (directory as &dyn Any).downcast_ref::<MountedDirectory>() {
        Some(wrapper) => link_destination(wrapper.inner_for_change(name, EBUSY)?, name),
        None => Ok(directory),
    }
}

/// Whether nothing beneath `directory` can be changed. A read-only directory with mounts in it does
/// not count, because a mount may be writable.
pub(crate) fn is_read_only(directory: &dyn Directory) -> bool {
    let wrapper = (directory as &dyn Any).downcast_ref::<MountedDirectory>();
    wrapper.is_some_and(|it| it.mode == Mode::ReadOnly && it.mount_points.0.is_none())
}

impl MountedDirectory {
    /// Wraps `inner`, unless it is writable and has no mount points, and so needs no wrapper.
    pub(super) fn wrap(
        inner: Arc<dyn Directory>,
        mode: Mode,
        mount_points: MountPoints,
    ) -> Arc<dyn Directory> {
        if mode == Mode::ReadWrite && mount_points.0.is_none() {
            inner
        } else {
            Arc::new(Self { inner, mode, mount_points })
        }
    }

    /// Returns the inner directory for a call that changes it, or fails with `EROFS`.
    fn writable(&self) -> Result<&dyn Directory> {
        if self.mode == Mode::ReadOnly { Err(EROFS) } else { Ok(&*self.inner) }
    }

    /// Returns the inner directory for a call that creates or removes the entry `name`. Fails with
    /// `EROFS` if the mode is read-only, and else with `if_mount_point` if `name` is a mount point.
    fn inner_for_change(&self, name: &Name, if_mount_point: Errno) -> Result<&dyn Directory> {
        let inner = self.writable()?;
        if self.mount_points.get(name).is_some() { Err(if_mount_point) } else { Ok(inner) }
    }

    /// Returns the mount points inside the inner entry `name`. Only `.` has any, because a
    /// subdirectory that leads to a mount is a mount point itself.
    fn mount_points_of(&self, name: &Name) -> MountPoints {
        if name.is_dot() { self.mount_points.clone() } else { MountPoints::default() }
    }

    /// Calls `open` on behalf of the inner directory, and wraps the result so that it has this
    /// directory's mode. If the result is a directory, it gets `mount_points`.
    fn open_with(
        &self,
        options: OpenOptions,
        mount_points: MountPoints,
        open: impl FnOnce() -> Result<Resource>,
    ) -> Result<Resource> {
        if options.modifies() {
            self.writable()?;
        }
        Ok(match open()? {
            Resource::Directory(directory) => {
                Resource::Directory(Self::wrap(directory, self.mode, mount_points))
            }
            other if self.mode == Mode::ReadOnly => ReadOnlyFile::wrap(other),
            other => other,
        })
    }

    /// Fails with `ENOSYS` if there is a mount below this directory. The `_beneath` methods hand a
    /// whole path to the kernel, which does not know our mounts. On `ENOSYS`, their caller
    /// [`crate::fs::resolve`] walks the path one name at a time instead.
    fn require_no_mounts(&self) -> Result {
        if self.mount_points.0.is_some() { Err(ENOSYS) } else { Ok(()) }
    }
}

impl OpenResource for MountedDirectory {
    fn filetype(&self) -> Filetype {
        Filetype::Directory
    }

    fn stat(&self) -> Result<Filestat> {
        self.inner.stat()
    }

    fn flags(&self) -> Fdflags {
        self.inner.flags()
    }

    fn set_flags(&self, flags: Fdflags) -> Result {
        self.inner.set_flags(flags)
    }
}

impl FileOrDirectory for MountedDirectory {
    fn set_times(&self, times: Times) -> Result {
        self.writable()?.set_times(times)
    }

    fn sync(&self) -> Result {
        self.inner.sync()
    }

    fn sync_data(&self) -> Result {
        self.inner.sync_data()
    }
}

impl Directory for MountedDirectory {
    fn list(&self) -> Result<Vec<Dirent>> {
        let mut entries = self.inner.list()?;
        let Some(mount_points) = &self.mount_points.0 else { return Ok(entries) };
        for (name, mount_point) in mount_points.iter() {
            let text = name.as_c_str().to_bytes();
            // The mount hides any inner entry of the same name.
            entries.retain(|entry| *entry.name != *text);
            // A granted file may be gone from the host, and then it is not listed.
            let Ok(Filestat { dev, ino, filetype, .. }) = self.stat_entry(name) else { continue };
            // An accidental mount point is still listed if the inner directory really has that file
            // under that name. The device and inode numbers together identify a file.
            let is_real_entry =
                || self.inner.stat_entry(name).is_ok_and(|own| (own.dev, own.ino) == (dev, ino));
            if mount_point.is_intended || is_real_entry() {
                entries.push(Dirent { dev, ino, filetype, name: text.into() });
            }
        }
        Ok(entries)
    }

    fn enter(&self, name: &Name) -> Result<Arc<dyn Directory>> {
        match self.mount_points.get(name) {
            Some(Mount::Directory(directory)) => Ok(directory.clone()),
            Some(Mount::File(_)) => Err(ENOTDIR),
            None => Ok(Self::wrap(self.inner.enter(name)?, self.mode, self.mount_points_of(name))),
        }
    }

    fn open(&self, name: &Name, options: OpenOptions) -> Result<Resource> {
        match self.mount_points.get(name) {
            Some(Mount::Directory(directory)) => directory.open(&Name::dot(), options),
            Some(Mount::File(file)) => file.open(options),
            None => self
                .open_with(options, self.mount_points_of(name), || self.inner.open(name, options)),
        }
    }

    fn stat_entry(&self, name: &Name) -> Result<Filestat> {
        match self.mount_points.get(name) {
            Some(Mount::Directory(directory)) => directory.stat(),
            Some(Mount::File(file)) => file.stat(),
            None => self.inner.stat_entry(name),
        }
    }

    fn set_entry_times(&self, name: &Name, times: Times) -> Result {
        match self.mount_points.get(name) {
            Some(Mount::Directory(directory)) => directory.set_times(times),
            Some(Mount::File(file)) => file.set_times(times),
            None => self.writable()?.set_entry_times(name, times),
        }
    }

    fn set_entry_permissions(&self, name: &Name, permissions: Permissions) -> Result {
        match self.mount_points.get(name) {
            Some(Mount::Directory(directory)) => {
                directory.set_entry_permissions(&Name::dot(), permissions)
            }
            Some(Mount::File(_)) => Err(EPERM),
            None => self.writable()?.set_entry_permissions(name, permissions),
        }
    }

    fn space(&self) -> Result<FileSystemSpace> {
        self.inner.space()
    }

    /// A mount point is never a symbolic link, and `EINVAL` is POSIX's error for "not a link".
    fn read_link(&self, name: &Name) -> Result<Vec<u8>> {
        if self.mount_points.get(name).is_some() { Err(EINVAL) } else { self.inner.read_link(name) }
    }

    fn create_directory(&self, name: &Name) -> Result {
        // `EEXIST` comes before `EROFS`, so that `mkdir -p` gets through a read-only directory to a
        // writable mount.
        if self.mount_points.get(name).is_some() {
            Err(EEXIST)
        } else {
            self.writable()?.create_directory(name)
        }
    }

    fn remove_directory(&self, name: &Name) -> Result {
        self.inner_for_change(name, EBUSY)?.remove_directory(name)
    }

    fn unlink_file(&self, name: &Name) -> Result {
        self.inner_for_change(name, EBUSY)?.unlink_file(name)
    }

    fn symlink(&self, name: &Name, target: &AnyPath) -> Result {
        self.inner_for_change(name, EEXIST)?.symlink(name, target)
    }

    /// A hard link out of a read-only directory is refused too, since the new name would let the
    /// guest write to the file.
    fn link(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result {
        self.inner_for_change(name, EBUSY)?.link(name, to, new_name)
    }

    fn rename(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result {
        self.inner_for_change(name, EBUSY)?.rename(name, to, new_name)
    }

    fn open_beneath(
        &self,
        path: &RelativePath,
        follow: bool,
        options: OpenOptions,
    ) -> Result<Resource> {
        // An open that may change something is left to the walk, which `ENOSYS` asks for. The walk
        // can tell a path that leads outside (`ENOTCAPABLE`) from one that leads to something
        // read-only (`EROFS`).
        if options.modifies() {
            return Err(ENOSYS);
        }
        self.require_no_mounts()?;
        self.open_with(options, MountPoints::default(), || {
            self.inner.open_beneath(path, follow, options)
        })
    }

    fn enter_beneath(&self, path: &RelativePath) -> Result<Arc<dyn Directory>> {
        self.require_no_mounts()?;
        Ok(Self::wrap(self.inner.enter_beneath(path)?, self.mode, MountPoints::default()))
    }
}
