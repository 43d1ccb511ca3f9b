//! Enters the members of a tar archive into a tree, with the outcome that extracting them would
//! have.
//!
//! [`super::open_bundle`] adds each [`Member`] (a file, directory or link) to an [`Index`]. The
//! result is a [`Tree`], the inode table of an in-memory file system, in which an [`Ino`] is the
//! number of an inode. A file in it only records where its bytes lie in the archive.
//!
//! Members are entered in order, and a later one replaces an earlier one of the same name. A hard
//! link keeps the file that its target named at that moment. A directory that a path only implies
//! is created with the time 0. For example:
//!
//! | Member | The tree afterwards |
//! | --- | --- |
//! | File `d/f` with `one` | `d` is created, and `d/f` holds `one`. |
//! | Hard link `h` to `d/f` | `d/f` and `h` are the same file. |
//! | Symbolic link `s` to `d` | `s` is added. |
//! | File `s/f` with `two` | The path leads through `s`, so `d/f` holds `two`. `h` keeps `one`. |
//!
//! An archive is untrusted, so the memory and the time that its index takes are both bounded in
//! proportion to the archive's size.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::ffi::OsStrExt;

use super::archive::{Archive, MAX_UNPACKED};
use super::invalid;
use super::members::{Kind, Member};
use super::warnings::{Warnings, member_message};
use crate::fs::memory::inodes::{Contents, Ino, ROOT, Tree};
use crate::resource::Errno::{self, E2BIG, EISDIR, ELOOP, ENOENT, ENOSPC, ENOTDIR};
use crate::resource::{MAX_PATH_LEN, Result};

/// The index may take this many bytes of memory for each byte of the archive. A bound is needed
/// because one short path can imply many directories.
const INDEX_PER_BYTE: u64 = 4;

/// The index may look up this many names for each byte of the archive's file, counted before it is
/// unpacked. Without a bound, gzip and symbolic links would let a small file demand billions of
/// lookups.
const STEPS_PER_BYTE: u64 = 4;

/// For both bounds, a smaller archive counts as having this many bytes.
const MIN_LEN: u64 = 256 << 10;

/// The most bytes in one name, as on Linux.
const MAX_NAME_LEN: usize = 255;
/// The most symbolic links that are followed for one member, as for a path on Linux. This applies
/// only while the index is built. `fs/resolve/walk.rs` has the limit for a guest's paths.
const MAX_SYMLINKS: u32 = 40;

/// The tree of a *bundle*, a file system that is served from an archive, while it is being built.
pub(super) struct Index {
    tree: Tree,
    /// The entries that stand for named pipes and devices, which a bundle leaves out. They are
    /// empty files until [`Self::finish`] removes them, so that they replace earlier members and
    /// can be linked to, as in a real extraction.
    placeholders: BTreeSet<(Ino, OsString)>,
    /// How many more names may be looked up. See [`STEPS_PER_BYTE`].
    steps_left: u64,
    /// How many more symbolic links the current member may follow.
    symlinks_left: u32,
}

/// Whether a directory that is missing from a path is created, or gives `ENOENT`.
#[derive(Clone, Copy, PartialEq)]
enum Missing {
    Create,
    Fail,
}

impl Index {
    pub(super) fn new(archive: &Archive) -> Self {
        let quota = archive.len().max(MIN_LEN).saturating_mul(INDEX_PER_BYTE);
        let (quota, file_len) = match *archive {
            Archive::InFile { len, .. } => (quota, len),
            Archive::Unpacked { packed_len, .. } => (quota.min(MAX_UNPACKED), packed_len),
        };
        Self {
            tree: Tree::without_clock(quota),
            placeholders: BTreeSet::new(),
            steps_left: file_len.max(MIN_LEN).saturating_mul(STEPS_PER_BYTE),
            symlinks_left: 0,
        }
    }

    /// Enters one member. A member that cannot be served is left out with a warning. A member that
    /// cannot be extracted where it says, such as one with `..` in its path, is an error.
    pub(super) fn add(&mut self, member: Member, warnings: &mut Warnings) -> io::Result<()> {
        let Member { path, kind, modified, mode } = member;
        if has_dot_dot(&path) {
            return Err(invalid(member_message(&path, "its name holds `..`")));
        }
        let mut leave_out = |reason: &str| {
            warnings.add(|| member_message(&path, format!("it is left out, since {reason}")))
        };
        if let Some(reason) = impossible_on_linux(&path, &kind) {
            leave_out(reason);
            return Ok(());
        }
        self.symlinks_left = MAX_SYMLINKS;
        // The mode is the permission bits. A symbolic link keeps `0o777`, as on Linux.
        let has_mode = !matches!(kind, Kind::Symlink(_));
        // `entered` is the inode that gets this member's time and mode, if there is one.
        let entered = match kind {
            Kind::Directory => self.put_directory(&path).map(Some),
            Kind::File(file) => self.put(&path, Contents::Archived(file.into())).map(Some),
            Kind::Symlink(target) => self.put(&path, Contents::Symlink(target.into())).map(Some),
            Kind::Special(what) => {
                leave_out(&format!("it is {what}"));
                self.put_placeholder(&path).map(|()| None)
            }
            // A hard link has the time and the mode of its target, whatever its own header says.
            Kind::HardLink(target) => match self.link_target(&target) {
                Ok(Some(ino)) => self.put_link(&path, ino).map(|()| None),
                Ok(None) => {
                    leave_out("it is a hard link to a named pipe or a device");
                    self.put_placeholder(&path).map(|()| None)
                }
                Err(ENOENT) => {
                    return Err(invalid(member_message(&path, "it links to no earlier entry")));
                }
                Err(errno) => Err(errno),
            },
        };
        if let Some(ino) = entered.map_err(|errno| member_error(&path, errno))? {
            self.tree.set_times(ino, Some(modified), Some(modified));
            if let Some(mode) = mode.filter(|_| has_mode) {
                self.tree.set_permissions(ino, mode);
            }
        }
        Ok(())
    }

    /// Removes the placeholders, and returns the tree.
    pub(super) fn finish(mut self) -> Result<Tree> {
        for (dir, name) in &self.placeholders {
            self.tree.remove(*dir, name)?;
        }
        Ok(self.tree)
    }

    /// Creates an inode at `path`, in place of any entry there.
    fn put(&mut self, path: &[u8], contents: Contents) -> Result<Ino> {
        let (dir, name) = self.parent(path, Missing::Create)?;
        self.replace(dir, name, contents)
    }

    /// Creates a directory at `path`. A directory that is already there stays, with its entries.
    fn put_directory(&mut self, path: &[u8]) -> Result<Ino> {
        if names(path).next().is_none() {
            return Ok(ROOT);
        }
        let (dir, name) = self.parent(path, Missing::Create)?;
        match self.tree.entry(dir, name)? {
            Some(ino) if self.tree.is_directory(ino) => Ok(ino),
            _ => self.replace(dir, name, Contents::directory(dir)),
        }
    }

    fn put_placeholder(&mut self, path: &[u8]) -> Result {
        let (dir, name) = self.parent(path, Missing::Create)?;
        self.replace(dir, name, Contents::File(Vec::new()))?;
        self.placeholders.insert((dir, name.into()));
        Ok(())
    }

    /// Makes `path` a hard link to `ino`, in place of any entry there.
    fn put_link(&mut self, path: &[u8], ino: Ino) -> Result {
        let (dir, name) = self.parent(path, Missing::Create)?;
        // A file that was archived twice is stored the second time as a link to itself.
        if self.tree.entry(dir, name)? == Some(ino) {
            return Ok(());
        }
        self.remove_existing(dir, name)?;
        self.tree.link(dir, name, ino)
    }

    /// Returns the inode that a hard link's `target` names, or `None` if that is a placeholder.
    fn link_target(&mut self, target: &[u8]) -> Result<Option<Ino>> {
        // Like GNU tar, we drop everything up to the last `..`, so `a/../b/c` means `b/c`.
        let parts = target.rsplit(is_slash).take_while(|part| *part != b"..");
        // Each part counts with the slash before it, which the target's first part does not have.
        let kept = parts.map(|part| part.len() + 1).sum::<usize>().min(target.len());
        let (dir, name) = self.parent(&target[target.len() - kept..], Missing::Fail)?;
        let ino = self.tree.lookup(dir, name)?;
        Ok((!self.placeholders.contains(&(dir, name.into()))).then_some(ino))
    }

    fn replace(&mut self, dir: Ino, name: &OsStr, contents: Contents) -> Result<Ino> {
        self.remove_existing(dir, name)?;
        self.tree.create(dir, name, contents)
    }

    /// Removes the entry, if there is one. A directory must be empty.
    fn remove_existing(&mut self, dir: Ino, name: &OsStr) -> Result {
        if self.tree.entry(dir, name)?.is_some() {
            self.tree.remove(dir, name)?;
            self.placeholders.remove(&(dir, name.into()));
        }
        Ok(())
    }

    /// Returns the directory that holds the last name of `path`, and that name.
    fn parent<'a>(&mut self, path: &'a [u8], missing: Missing) -> Result<(Ino, &'a OsStr)> {
        let mut names = names(path);
        // A path without names means the root directory.
        let last = names.next_back().ok_or(EISDIR)?;
        self.charge_steps(path)?;
        Ok((names.try_fold(ROOT, |dir, name| self.enter(dir, name, missing))?, last))
    }

    /// Returns the directory `name` in `dir`, following `name` if it is a symbolic link.
    fn enter(&mut self, dir: Ino, name: &OsStr, missing: Missing) -> Result<Ino> {
        let ino = match self.tree.entry(dir, name)? {
            Some(ino) => ino,
            None if missing == Missing::Fail => return Err(ENOENT),
            None => return self.tree.create(dir, name, Contents::directory(dir)),
        };
        match self.tree.contents(ino) {
            Contents::Directory { .. } => Ok(ino),
            // GNU tar extracts through a symbolic link only if the link cannot lead out of its
            // directory. So the target must be relative and have no `..`.
            Contents::Symlink(target) if !target.starts_with(b"/") && !has_dot_dot(target) => {
                let target = target.clone();
                self.symlinks_left = self.symlinks_left.checked_sub(1).ok_or(ELOOP)?;
                self.charge_steps(&target)?;
                names(&target).try_fold(dir, |dir, name| self.enter(dir, name, Missing::Fail))
            }
            _ => Err(ENOTDIR),
        }
    }

    /// Charges the lookups in `path` to `steps_left`, and fails with `E2BIG` if too few are left.
    /// Each name is one step, even an empty one, plus one step for every 64 bytes of its length.
    fn charge_steps(&mut self, path: &[u8]) -> Result {
        let steps = path.split(is_slash).map(|name| 1 + name.len() / 64).sum::<usize>();
        self.steps_left = self.steps_left.checked_sub(steps as u64).ok_or(E2BIG)?;
        Ok(())
    }
}

fn is_slash(byte: &u8) -> bool {
    *byte == b'/'
}

/// Splits a member's path into names. Every path starts at the bundle's root, even an absolute one.
fn names(path: &[u8]) -> impl DoubleEndedIterator<Item = &OsStr> {
    path.split(is_slash).filter(|name| !matches!(*name, b"" | b".")).map(OsStr::from_bytes)
}

fn has_dot_dot(path: &[u8]) -> bool {
    names(path).any(|name| name == "..")
}

/// Returns the reason if Linux could not create this member. No guest could use it either.
fn impossible_on_linux(path: &[u8], kind: &Kind) -> Option<&'static str> {
    let is_too_long = |path: &[u8]| {
        path.len() > MAX_PATH_LEN || names(path).any(|name| name.len() > MAX_NAME_LEN)
    };
    match kind {
        _ if is_too_long(path) => Some("its name is too long"),
        Kind::HardLink(target) if is_too_long(target) => Some("its target is too long"),
        Kind::Symlink(target) if target.len() > MAX_PATH_LEN => Some("its target is too long"),
        Kind::Symlink(target) if target.is_empty() => Some("its target is empty"),
        _ => None,
    }
}

/// Makes the error for a member that could not be entered. `ENOSPC` and `E2BIG` mean that the index
/// has reached its bound on memory or on lookups.
fn member_error(path: &[u8], errno: Errno) -> io::Error {
    match errno {
        ENOSPC | E2BIG => {
            invalid("its paths need memory or time out of all proportion to its size")
        }
        _ => invalid(member_message(path, io::Error::from(errno))),
    }
}
