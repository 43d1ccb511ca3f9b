//! Resolves a guest's path, and makes sure that it does not leave the directory where it starts.
//!
//! No other module follows a guest's path. [`crate::system::operations`] passes in a
//! [`BaseDirectory`] and a path such as `a/b/c`. It gets back either the opened file, or a
//! [`ResolvedPath`]: the open directory `a/b` and the name `c`.
//!
//! Why not check the text of the path, and then open it? Any name on the way may be a symbolic
//! link, or become one between the check and the open. So we never join a guest's path to a host's.
//! Either the kernel resolves the path and promises to stay beneath the directory (`openat2`), or
//! [`walk()`] in the file of that name does, from one open directory to the next. Both ways, an
//! attempt to escape fails with `ENOTCAPABLE`.
//!
//! The extensions show all grants as one tree, and confine a guest to the root of that tree
//! instead. Their directories have a [`PathFromRoot`]. With it, `..` leads up as far as the root,
//! and an absolute link starts there.

mod walk;

use std::sync::Arc;

use self::walk::walk;
use crate::resource::Errno::{EAGAIN, EISDIR, ENOSYS, ENOTDIR, EPERM};
use crate::resource::{
    Directory, Filestat, Filetype, Name, Oflags, OpenOptions, RelativePath, Resource, Result,
};

/// How often the kernel may give up on a path before we walk it.
const KERNEL_ATTEMPTS: usize = 3;

/// Where a path starts.
#[derive(Clone, Copy)]
pub(crate) struct BaseDirectory<'a> {
    pub(crate) directory: &'a Arc<dyn Directory>,
    pub(crate) path_from_root: Option<&'a PathFromRoot>,
}

/// Where a directory lay in a guest's one tree when it was opened. If it moves, its `..` stays behind.
#[derive(Clone)]
pub(crate) struct PathFromRoot {
    root: Arc<dyn Directory>,
    names: Vec<Name>,
}

impl PathFromRoot {
    pub(crate) fn root(root: Arc<dyn Directory>) -> Self {
        Self { root, names: Vec::new() }
    }

    /// Its absolute path.
    pub(crate) fn path(&self) -> Vec<u8> {
        let names: Vec<_> = self.names.iter().map(|name| name.as_c_str().to_bytes()).collect();
        [&b"/"[..], &names.join(&b'/')].concat()
    }
}

pub(crate) struct Opened {
    pub(crate) resource: Resource,
    pub(crate) path_from_root: Option<PathFromRoot>,
}

/// Where a path leads: one name, which need not exist, in an open directory.
pub(crate) struct ResolvedPath {
    pub(crate) parent: Arc<dyn Directory>,
    pub(crate) name: Name,
    /// The path ended in a slash, so it can only mean a directory.
    pub(crate) has_trailing_slash: bool,
    /// That of the parent.
    path_from_root: Option<PathFromRoot>,
}

impl ResolvedPath {
    /// Fails if the path ended in a slash, and the entry is missing or no directory.
    pub(crate) fn check_trailing_slash(&self) -> Result {
        if self.has_trailing_slash { self.stat().map(drop) } else { Ok(()) }
    }

    fn stat(&self) -> Result<Filestat> {
        self.apply_trailing_slash(self.parent.stat_entry(&self.name)?)
    }

    fn apply_trailing_slash(&self, stat: Filestat) -> Result<Filestat> {
        if self.has_trailing_slash && stat.filetype != Filetype::Directory {
            Err(ENOTDIR)
        } else {
            Ok(stat)
        }
    }
}

/// Opens what `path` names. `follow` is about a link in the last place.
pub(crate) fn open(
    start: BaseDirectory<'_>,
    path: &RelativePath,
    follow: bool,
    mut options: OpenOptions,
) -> Result<Opened> {
    if let Some(opened) =
        resolve_in_kernel(start, |start| start.open_beneath(path, follow, options))
    {
        return Ok(Opened { resource: opened?, path_from_root: None });
    }
    let creates = options.oflags.contains(Oflags::CREAT);
    let exclusive = options.oflags.contains(Oflags::CREAT | Oflags::EXCL);
    // POSIX: a slash after a link follows it, and an exclusive creation never does.
    let found =
        walk(
            start,
            path,
            |has_trailing_slash| if has_trailing_slash { !creates } else { follow && !exclusive },
        )?;
    if found.has_trailing_slash {
        if creates {
            return Err(EISDIR);
        }
        options.oflags |= Oflags::DIRECTORY;
    }
    let resource = found.parent.open(&found.name, options)?;
    let mut path_from_root =
        found.path_from_root.filter(|_| matches!(resource, Resource::Directory(_)));
    if let Some(path_from_root) = path_from_root.as_mut().filter(|_| !found.name.is_dot()) {
        path_from_root.names.push(found.name);
    }
    Ok(Opened { resource, path_from_root })
}

/// For a call that makes, moves or removes an entry. A link in the last place is that entry.
pub(crate) fn entry(start: BaseDirectory<'_>, path: &RelativePath) -> Result<ResolvedPath> {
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

/// For a call that uses what exists. A link in the last place is followed on request, or if a slash
/// comes after it.
pub(crate) fn lookup(
    start: BaseDirectory<'_>,
    path: &RelativePath,
    follow: bool,
) -> Result<ResolvedPath> {
    if follow || path.ends_in_slash() {
        Ok(stat(start, path, follow)?.0)
    } else {
        entry(start, path)
    }
}

/// A [`lookup`] with the attributes of what it finds.
pub(crate) fn stat(
    start: BaseDirectory<'_>,
    path: &RelativePath,
    follow: bool,
) -> Result<(ResolvedPath, Filestat)> {
    // Few paths end in a link, so look first, and walk only those.
    let found = entry(start, path)?;
    let stat = found.parent.stat_entry(&found.name)?;
    if stat.filetype == Filetype::SymbolicLink && (follow || found.has_trailing_slash) {
        let target = walk(start, path, |_| true)?;
        return target.stat().map(|stat| (target, stat));
    }
    found.apply_trailing_slash(stat).map(|stat| (found, stat))
}

/// The answer of a directory that resolves whole paths, or `None` if the path must be walked.
///
/// A refusal is not remembered. A seccomp filter can arrive at any time and on one thread only, and
/// its `EPERM` looks the same as a file's own, which the walk will meet again and report.
fn resolve_in_kernel<T>(
    start: BaseDirectory<'_>,
    attempt: impl Fn(&dyn Directory) -> Result<T>,
) -> Option<Result<T>> {
    if start.path_from_root.is_some() {
        return None;
    }
    for _ in 0..KERNEL_ATTEMPTS {
        match attempt(&**start.directory) {
            // A rename anywhere on the host makes the kernel unsure where `..` led.
            Err(EAGAIN) => {}
            Err(ENOSYS | EPERM) => break,
            answer => return Some(answer),
        }
    }
    None
}
