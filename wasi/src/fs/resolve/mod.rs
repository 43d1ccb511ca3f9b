//! Resolves a guest's path, and makes sure that it does not leave the directory where it starts.
//!
//! No other module follows a guest's path. [`crate::system::operations`] passes in a
//! [`BaseDirectory`] and a path such as `a/b/c`. It gets back either the opened file, or a
//! [`ResolvedPath`]: the open directory `a/b` and the name `c`. A [`Directory`] acts on only one
//! such [`Name`] at a time and never follows a symbolic link, so the result is safe to act on.
//!
//! Why not check the text of the path, and then open it? Any name on the way may be a symbolic
//! link, or become one between the check and the open. So we never join a guest's path to a host's.
//! Either the kernel resolves the path and promises to stay beneath the directory (Linux's
//! `openat2`), or [`walk()`] in `walk.rs` does, from one open directory to the next. Both ways, an
//! attempt to escape fails with `ENOTCAPABLE`, WASI's error for "not granted".
//!
//! The entry points differ in how they treat a symbolic link in the last component. If `d/link` is
//! a link to `../f`:
//!
//! | Call | Serves | Result |
//! | --- | --- | --- |
//! | [`parent_and_name`] | Creating, renaming, removing | The directory `d` and the name `link`. |
//! | [`lookup`] or [`stat`], without `follow` | Using what exists | The same. |
//! | [`lookup`] or [`stat`], with `follow` | Using what exists | The base and the name `f`. |
//! | [`open`], with `follow` | Opening | The open file `f`. |
//!
//! The extensions (the ABIs other than WASI) show a guest all its files as one tree, and confine
//! it to the root of that tree instead. Their directories have a [`PathFromRoot`]. With it, `..`
//! leads up as far as the root, and a link with an absolute target starts at the root.

mod walk;

use std::sync::Arc;

use self::walk::walk;
use crate::resource::Errno::{EAGAIN, EISDIR, ENOSYS, ENOTDIR, EPERM};
use crate::resource::{
    Directory, Filestat, Filetype, Name, Oflags, OpenOptions, RelativePath, Resource, Result,
};

/// How many times we ask the kernel to resolve a path, while it answers `EAGAIN`, before we walk
/// the path ourselves.
const KERNEL_ATTEMPTS: usize = 3;

/// The open directory in which a relative path starts.
#[derive(Clone, Copy)]
pub(crate) struct BaseDirectory<'a> {
    pub(crate) directory: &'a Arc<dyn Directory>,
    /// `None` for a WASI guest, whose path must stay beneath `directory`.
    pub(crate) path_from_root: Option<&'a PathFromRoot>,
}

/// Where a directory lay in the guest's tree when it was opened: the root, and the names that lead
/// down from there. If the directory is moved later, its `..` still leads to its former parent's
/// path.
#[derive(Clone)]
pub(crate) struct PathFromRoot {
    root: Arc<dyn Directory>,
    names: Vec<Name>,
}

impl PathFromRoot {
    pub(crate) fn root(root: Arc<dyn Directory>) -> Self {
        Self { root, names: Vec::new() }
    }

    /// Returns the directory's absolute path, such as `/home/user`.
    pub(crate) fn path(&self) -> Vec<u8> {
        let names: Vec<_> = self.names.iter().map(|name| name.as_c_str().to_bytes()).collect();
        [&b"/"[..], &names.join(&b'/')].concat()
    }
}

/// The result of [`open`].
pub(crate) struct OpenedPath {
    pub(crate) resource: Resource,
    /// Set if the resource is a directory and the base directory had a path from the root.
    pub(crate) path_from_root: Option<PathFromRoot>,
}

/// Where a path leads: one name, which need not exist, in an open directory.
pub(crate) struct ResolvedPath {
    pub(crate) parent: Arc<dyn Directory>,
    pub(crate) name: Name,
    /// The path ended in a slash, so it can only mean a directory.
    pub(crate) has_trailing_slash: bool,
    /// The path of `parent`, if the base directory had a path from the root.
    path_from_root: Option<PathFromRoot>,
}

impl ResolvedPath {
    /// Fails if the path ended in a slash, and the entry is missing or is not a directory.
    pub(crate) fn check_trailing_slash(&self) -> Result {
        if self.has_trailing_slash { self.stat().map(drop) } else { Ok(()) }
    }

    fn stat(&self) -> Result<Filestat> {
        self.apply_trailing_slash(self.parent.stat_entry(&self.name)?)
    }

    /// Returns `stat`, unless the path ended in a slash and `stat` is not that of a directory.
    fn apply_trailing_slash(&self, stat: Filestat) -> Result<Filestat> {
        if self.has_trailing_slash && stat.filetype != Filetype::Directory {
            Err(ENOTDIR)
        } else {
            Ok(stat)
        }
    }
}

/// Opens the file or directory at `path`. `follow` says whether to follow a symbolic link in the
/// last component. Links in earlier components are always followed.
pub(crate) fn open(
    start: BaseDirectory<'_>,
    path: &RelativePath,
    follow: bool,
    mut options: OpenOptions,
) -> Result<OpenedPath> {
    if let Some(opened) =
        resolve_in_kernel(start, |start| start.open_beneath(path, follow, options))
    {
        return Ok(OpenedPath { resource: opened?, path_from_root: None });
    }
    // `CREAT` creates a missing file. With `EXCL` as well, the open fails if the file exists.
    let creates = options.oflags.contains(Oflags::CREAT);
    let exclusive = options.oflags.contains(Oflags::CREAT | Oflags::EXCL);
    // POSIX: a link with a slash after it is followed, and an exclusive creation follows no link. A
    // creation with a trailing slash fails below, so it needs to follow nothing.
    let follow_last =
        |has_trailing_slash| if has_trailing_slash { !creates } else { follow && !exclusive };
    let found = walk(start, path, follow_last)?;
    if found.has_trailing_slash {
        if creates {
            return Err(EISDIR);
        }
        options.oflags |= Oflags::DIRECTORY;
    }
    let resource = found.parent.open(&found.name, options)?;
    // Later paths can start in an opened directory, so it needs its own path from the root.
    let is_directory = matches!(resource, Resource::Directory(_));
    let mut path_from_root = found.path_from_root.filter(|_| is_directory);
    if let Some(path_from_root) = &mut path_from_root
        && !found.name.is_dot()
    {
        path_from_root.names.push(found.name);
    }
    Ok(OpenedPath { resource, path_from_root })
}

/// Resolves `path` for a call that creates, moves or removes a directory entry. A symbolic link in
/// the last component is not followed, since the call is about the link itself.
pub(crate) fn parent_and_name(
    start: BaseDirectory<'_>,
    path: &RelativePath,
) -> Result<ResolvedPath> {
    let (directories, name, has_trailing_slash) = path.split_last();
    let parent = match directories {
        None => Arc::clone(start.directory),
        Some(directories) => {
            match resolve_in_kernel(start, |start| start.enter_beneath(&directories)) {
                Some(parent) => parent?,
                None => return walk(start, path, |_| false),
            }
        }
    };
    Ok(ResolvedPath {
        parent,
        name,
        has_trailing_slash,
        path_from_root: start.path_from_root.cloned(),
    })
}

/// Resolves `path` for a call that uses an existing file. A symbolic link in the last component is
/// followed if `follow` is set, or if the path ends in a slash.
pub(crate) fn lookup(
    start: BaseDirectory<'_>,
    path: &RelativePath,
    follow: bool,
) -> Result<ResolvedPath> {
    if follow || path.ends_in_slash() {
        let (found, _) = stat(start, path, follow)?;
        Ok(found)
    } else {
        parent_and_name(start, path)
    }
}

/// Like [`lookup`], but also returns the attributes of the file, which must exist.
pub(crate) fn stat(
    start: BaseDirectory<'_>,
    path: &RelativePath,
    follow: bool,
) -> Result<(ResolvedPath, Filestat)> {
    // Few paths end in a link. So we first look at the last component without following it, and
    // walk the path only if it is a link.
    let found = parent_and_name(start, path)?;
    let stat = found.parent.stat_entry(&found.name)?;
    if stat.filetype == Filetype::SymbolicLink && (follow || found.has_trailing_slash) {
        let target = walk(start, path, |_| true)?;
        return target.stat().map(|stat| (target, stat));
    }
    found.apply_trailing_slash(stat).map(|stat| (found, stat))
}

/// Runs `attempt`, which asks the base directory to resolve a whole path with `openat2`. Returns
/// its result, or `None` if the path must be walked instead. A directory that cannot do this, such
/// as one in memory, answers `ENOSYS`.
///
/// A seccomp filter, with which a container forbids system calls, may answer `EPERM`. We do not
/// remember that the kernel refused, because a filter can be installed at any time, and on one
/// thread only. Its `EPERM` also looks the same as an `EPERM` from the file itself, which the walk
/// will meet again and report.
fn resolve_in_kernel<T>(
    start: BaseDirectory<'_>,
    attempt: impl Fn(&dyn Directory) -> Result<T>,
) -> Option<Result<T>> {
    // A guest with a path from the root may use `..` to go above the base directory, which the
    // kernel would refuse.
    if start.path_from_root.is_some() {
        return None;
    }
    for _ in 0..KERNEL_ATTEMPTS {
        match attempt(&**start.directory) {
            // Something on the host was renamed during the call, so the kernel cannot be sure where
            // a `..` led. An `EAGAIN` from the file itself is met again by the walk, and reported.
            Err(EAGAIN) => {}
            Err(ENOSYS | EPERM) => break,
            answer => return Some(answer),
        }
    }
    None
}
