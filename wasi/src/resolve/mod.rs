//! The only module that interprets a guest's path. No path leaves the directory that it starts from.
//!
//! Why not check the text, and then open it? Any name on the way may be a symbolic link, or become
//! one between the check and the open. So we never join a guest's path to a host's. Either the
//! kernel resolves it and promises to stay beneath the directory (`openat2`), or [`walk()`] does, from
//! one open directory to the next. An escape is `ENOTCAPABLE` both ways.

mod path;
mod walk;

use std::sync::Arc;

pub(crate) use self::path::{MAX_PATH_LEN, Name, RelativePath};
use self::walk::walk;
use crate::abi::Errno::{EAGAIN, EISDIR, ENOSYS, ENOTDIR, EPERM};
use crate::abi::{Filestat, Filetype, Oflags, Result};
use crate::resource::{Directory, OpenOptions, Resource};

/// How often the kernel may give up on a path before we walk it.
const SHORTCUT_ATTEMPTS: usize = 3;

/// Where a path leads: one name, which need not exist, in an open directory.
pub(crate) struct Resolved {
    pub(crate) parent: Arc<dyn Directory>,
    pub(crate) name: Name,
    /// The path ended in a slash, so it can only mean a directory.
    pub(crate) slash: bool,
}

impl Resolved {
    /// Fails if the path ended in a slash, and the entry is missing or no directory.
    pub(crate) fn check_slash(&self) -> Result {
        if self.slash { self.stat().map(drop) } else { Ok(()) }
    }

    fn stat(&self) -> Result<Filestat> {
        self.honour_slash(self.parent.stat_entry(&self.name)?)
    }

    fn honour_slash(&self, stat: Filestat) -> Result<Filestat> {
        if self.slash && stat.filetype != Filetype::Directory { Err(ENOTDIR) } else { Ok(stat) }
    }
}

/// Opens what `path` names. `follow` is about a link in the last place.
pub(crate) fn open(
    start: &Arc<dyn Directory>,
    path: &RelativePath,
    follow: bool,
    mut options: OpenOptions,
) -> Result<Resource> {
    if let Some(opened) = shortcut(|| start.open_beneath(path, follow, options)) {
        return opened;
    }
    let creates = options.oflags.contains(Oflags::CREAT);
    let exclusive = options.oflags.contains(Oflags::CREAT | Oflags::EXCL);
    // POSIX: a slash after a link follows it, and an exclusive creation never does.
    let found = walk(start, path, |slash| if slash { !creates } else { follow && !exclusive })?;
    if found.slash {
        if creates {
            return Err(EISDIR);
        }
        options.oflags |= Oflags::DIRECTORY;
    }
    found.parent.open(&found.name, options)
}

/// For a call that makes, moves or removes an entry. A link in the last place is that entry.
pub(crate) fn entry(start: &Arc<dyn Directory>, path: &RelativePath) -> Result<Resolved> {
    let (directories, name, slash) = path.split_last();
    let parent = match directories {
        None => Arc::clone(start),
        Some(directories) => match shortcut(|| start.enter_beneath(&directories)) {
            Some(parent) => parent?,
            None => return walk(start, path, |_| false),
        },
    };
    Ok(Resolved { parent, name, slash })
}

/// For a call that uses what exists. A link in the last place is followed on request, or if a slash
/// comes after it.
pub(crate) fn lookup(
    start: &Arc<dyn Directory>,
    path: &RelativePath,
    follow: bool,
) -> Result<Resolved> {
    if follow || path.ends_in_slash() {
        Ok(stat(start, path, follow)?.0)
    } else {
        entry(start, path)
    }
}

/// A [`lookup`] with the attributes of what it finds.
pub(crate) fn stat(
    start: &Arc<dyn Directory>,
    path: &RelativePath,
    follow: bool,
) -> Result<(Resolved, Filestat)> {
    // Few paths end in a link, so look first, and walk only those.
    let found = entry(start, path)?;
    let stat = found.parent.stat_entry(&found.name)?;
    if stat.filetype == Filetype::SymbolicLink && (follow || found.slash) {
        let target = walk(start, path, |_| true)?;
        return target.stat().map(|stat| (target, stat));
    }
    found.honour_slash(stat).map(|stat| (found, stat))
}

/// The answer of a directory that resolves whole paths, or `None` if the path must be walked.
///
/// A refusal is not remembered. A seccomp filter can arrive at any time and on one thread only, and
/// its `EPERM` looks the same as a file's own, which the walk will meet again and report.
fn shortcut<T>(attempt: impl Fn() -> Result<T>) -> Option<Result<T>> {
    for _ in 0..SHORTCUT_ATTEMPTS {
        match attempt() {
            // A rename anywhere on the host makes the kernel unsure where `..` led.
            Err(EAGAIN) => {}
            Err(ENOSYS | EPERM) => break,
            answer => return Some(answer),
        }
    }
    None
}
