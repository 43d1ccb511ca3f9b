//! The inodes of a file system in memory, and the accounting for its quota.
//!
//! As in Unix, an *inode* is a file, a directory or a symbolic link, without its name. A directory
//! *entry* gives an inode a name, and a file may have several (hard links). A [`Tree`] holds both.
//! It is used by [`super::MemoryFs`] and its nodes, and [`crate::fs::bundle`] fills one from an
//! archive.
//!
//! For example, after creating the directory `d`, a file `d/f` with `hi` in it, and a hard link
//! `g`:
//!
//! ```text
//! inodes                                         entries
//! 1  directory (the root)    links: 3            (1, "d") -> 2
//! 2  directory, parent 1     links: 2            (1, "g") -> 3
//! 3  file "hi"               links: 2            (2, "f") -> 3
//! ```
//!
//! A directory's links are its name, its own `.`, and the `..` of each subdirectory. An inode is
//! freed when it has no links and no *holders*, which are the open handles to it. So if `d/f` and
//! `g` are removed while a guest has the file open, inode 3 stays until the guest closes it.
//!
//! The inodes lie in one table and refer to each other by number. Why not let a directory own its
//! entries? A guest could nest directories so deeply that dropping them overflows the native stack.
//!
//! # The quota
//!
//! The tree above uses 581 bytes of its quota: [`INODE_COST`] for inodes 2 and 3, [`ENTRY_COST`]
//! for three entries, three bytes of names, and two of contents. The root is free.
//!
//! The quota is meant to bound the host's memory, so the structures here are kept about as small as
//! what the quota charges for them. On a 64-bit host, an inode takes about 135 bytes with its place
//! in the table, and an entry about 75 bytes plus its name.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::time::SystemTime;

use super::entries::Entries;
use crate::fs::bundle::ArchivedFile;
use crate::fs::node::{Metadata, NodeKind};
use crate::resource::Errno::{
    EEXIST, EINVAL, EISDIR, ENOENT, ENOSPC, ENOTDIR, ENOTEMPTY, EPERM, EROFS,
};
use crate::resource::{FileSystemSpace, HostClockTimes, Permissions, Result};

/// The bytes that an inode counts towards the quota, in addition to its contents.
const INODE_COST: u64 = 192;
/// The bytes that a directory entry counts towards the quota, in addition to its name.
const ENTRY_COST: u64 = 64;

/// The number of an inode. A tree never uses a number twice.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::fs) struct Ino(u64);

impl Ino {
    pub(in crate::fs) fn to_be_bytes(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }
}

/// The root directory, which is the first inode of every tree.
pub(in crate::fs) const ROOT: Ino = Ino(1);

/// The kind of an inode, with its data.
pub(in crate::fs) enum Contents {
    File(Vec<u8>),
    /// A read-only file whose bytes lie in a tar archive.
    Archived(Box<ArchivedFile>),
    /// A symbolic link, with its target.
    Symlink(Box<[u8]>),
    /// A directory. Its entries are in [`Tree::entries`]. The root is its own parent.
    Directory {
        parent: Ino,
    },
}

impl Contents {
    pub(in crate::fs) fn directory(parent: Ino) -> Self {
        Self::Directory { parent }
    }

    fn kind(&self) -> NodeKind {
        match self {
            Self::File(_) | Self::Archived(_) => NodeKind::File,
            Self::Symlink(_) => NodeKind::Symlink,
            Self::Directory { .. } => NodeKind::Directory,
        }
    }

    fn len(&self) -> u64 {
        match self {
            Self::File(bytes) => bytes.len() as u64,
            Self::Archived(file) => file.len(),
            Self::Symlink(target) => target.len() as u64,
            Self::Directory { .. } => 0,
        }
    }

    /// Returns the bytes that an inode with these contents counts towards the quota. An archived
    /// file pays only for the list of where its bytes lie.
    fn cost(&self) -> u64 {
        match self {
            Self::Archived(file) => INODE_COST + file.map_size(),
            _ => INODE_COST + self.len(),
        }
    }
}

struct Inode {
    contents: Contents,
    accessed: SystemTime,
    modified: SystemTime,
    changed: SystemTime,
    /// Which of the three times were read from the host's clock, and not given by a caller. A guest
    /// that was granted no clock must not see those.
    host_clock_times: HostClockTimes,
    permissions: Permissions,
    /// The number of names that the inode has, counting `.` and `..`.
    links: u64,
    /// The number of open handles. While there are any, the inode outlives its last name.
    holders: u32,
}

/// A whole file system. Its methods take inode numbers and single names, never paths.
pub(in crate::fs) struct Tree {
    /// The inodes are boxed to keep the map's empty slots small. There are many of those, because a
    /// B-tree's nodes stay half full when keys arrive in order.
    inodes: BTreeMap<Ino, Box<Inode>>,
    entries: Entries,
    /// The number for the next new inode.
    next: Ino,
    /// The bytes of the quota that are in use.
    pub(in crate::fs) used: u64,
    quota: u64,
    /// Whether a change sets an inode's times to the present.
    has_clock: bool,
}

impl Tree {
    pub(in crate::fs) fn new(quota: u64) -> Self {
        Self::with_root(quota, true)
    }

    /// Creates a tree that never reads the clock. Its times start at 1970, and change only through
    /// [`Self::set_times`].
    pub(in crate::fs) fn without_clock(quota: u64) -> Self {
        Self::with_root(quota, false)
    }

    fn with_root(quota: u64, has_clock: bool) -> Self {
        let mut tree = Self {
            inodes: BTreeMap::new(),
            entries: Entries::default(),
            next: ROOT,
            used: 0,
            quota,
            has_clock,
        };
        tree.insert(Contents::directory(ROOT));
        // The root has no name, but its own `..` is a link to it.
        tree.inode(ROOT).links += 1;
        tree
    }

    fn now(&self) -> Option<SystemTime> {
        self.has_clock.then(SystemTime::now)
    }

    fn inode(&mut self, ino: Ino) -> &mut Inode {
        self.inodes.get_mut(&ino).expect("an inode lives while it has a name or a holder")
    }

    /// Adds an inode that has no entry yet. The caller charges the quota.
    fn insert(&mut self, contents: Contents) -> Ino {
        let ino = self.next;
        self.next.0 += 1;
        let kind = contents.kind();
        let now = self.now().unwrap_or(SystemTime::UNIX_EPOCH);
        let inode = Inode {
            contents,
            accessed: now,
            modified: now,
            changed: now,
            host_clock_times: HostClockTimes::all(),
            permissions: Permissions::new(kind.usual_permissions()),
            // A directory's own `.` counts as a link.
            links: (kind == NodeKind::Directory).into(),
            holders: 0,
        };
        self.inodes.insert(ino, Box::new(inode));
        ino
    }

    fn require_space(&self, bytes: u64) -> Result {
        if bytes > self.quota.saturating_sub(self.used) { Err(ENOSPC) } else { Ok(()) }
    }

    /// Counts a new open handle to `ino`. Each call must be paired with a [`Self::release`].
    pub(in crate::fs) fn hold(&mut self, ino: Ino) {
        self.inode(ino).holders += 1;
    }

    pub(in crate::fs) fn release(&mut self, ino: Ino) {
        self.inode(ino).holders -= 1;
        self.free_if_unused(ino);
    }

    fn free_if_unused(&mut self, ino: Ino) {
        let Inode { contents, links: 0, holders: 0, .. } = self.inode(ino) else { return };
        self.used -= contents.cost();
        self.inodes.remove(&ino);
    }

    pub(in crate::fs) fn metadata(&self, ino: Ino) -> Metadata {
        let Inode { ref contents, accessed, modified, changed, permissions, links, .. } =
            *self.inodes[&ino];
        let (kind, len) = (contents.kind(), contents.len());
        let permissions = permissions.bits();
        Metadata { kind, id: ino.0, len, links, permissions, accessed, modified, changed }
    }

    pub(in crate::fs) fn contents(&self, ino: Ino) -> &Contents {
        &self.inodes[&ino].contents
    }

    pub(in crate::fs) fn is_directory(&self, ino: Ino) -> bool {
        self.contents(ino).kind() == NodeKind::Directory
    }

    /// Sets each time that is given, and counts it as no longer read from the host's clock. Always
    /// updates `changed`: to the present, or to `modified` in a tree without a clock.
    pub(in crate::fs) fn set_times(
        &mut self,
        ino: Ino,
        accessed: Option<SystemTime>,
        modified: Option<SystemTime>,
    ) {
        let now = self.now();
        let inode = self.inode(ino);
        inode.accessed = accessed.unwrap_or(inode.accessed);
        inode.modified = modified.unwrap_or(inode.modified);
        inode.changed = now.unwrap_or(inode.modified);
        if accessed.is_some() {
            inode.host_clock_times -= HostClockTimes::ACCESSED;
        }
        if modified.is_some() {
            inode.host_clock_times -= HostClockTimes::MODIFIED;
        }
    }

    pub(in crate::fs) fn host_clock_times(&self, ino: Ino) -> HostClockTimes {
        if self.has_clock { self.inodes[&ino].host_clock_times } else { HostClockTimes::empty() }
    }

    /// Records that the given times of `ino` were read from the host's clock.
    pub(in crate::fs) fn mark_host_clock_times(
        &mut self,
        ino: Ino,
        host_clock_times: HostClockTimes,
    ) {
        self.inode(ino).host_clock_times |= host_clock_times;
    }

    pub(in crate::fs) fn set_permissions(&mut self, ino: Ino, mode: u32) {
        self.inode(ino).permissions = Permissions::new(mode);
        self.set_times(ino, None, None);
    }

    /// Describes the quota as the size of a disk. The free inodes are as many empty files as would
    /// still fit, leaving their names aside.
    pub(in crate::fs) fn space(&self) -> FileSystemSpace {
        let available = self.quota.saturating_sub(self.used);
        let free_inodes = available / (INODE_COST + ENTRY_COST);
        let inodes = self.inodes.len() as u64 + free_inodes;
        FileSystemSpace { total: self.quota, used: self.used, available, inodes, free_inodes }
    }

    /// Records that the contents of `ino` have just changed.
    fn touch(&mut self, ino: Ino) {
        self.set_times(ino, None, self.now());
        self.mark_host_clock_times(ino, HostClockTimes::MODIFIED);
    }

    /// Reads from a file or from the target of a symbolic link, and returns the count.
    pub(in crate::fs) fn read_at(&self, ino: Ino, buffer: &mut [u8], offset: u64) -> Result<usize> {
        let contents = self.contents(ino);
        let count = contents.len().saturating_sub(offset).min(buffer.len() as u64) as usize;
        let buffer = &mut buffer[..count];
        match contents {
            Contents::Directory { .. } => return Err(EISDIR),
            _ if count == 0 => {}
            Contents::File(bytes) => buffer.copy_from_slice(&bytes[offset as usize..][..count]),
            Contents::Symlink(path) => buffer.copy_from_slice(&path[offset as usize..][..count]),
            Contents::Archived(file) => file.read_exact_at(buffer, offset)?,
        }
        Ok(count)
    }

    /// Returns the bytes of a file in order to change them. Fails for any other kind of inode.
    fn bytes(&mut self, ino: Ino) -> Result<&mut Vec<u8>> {
        match &mut self.inode(ino).contents {
            Contents::File(bytes) => Ok(bytes),
            Contents::Archived(_) => Err(EROFS),
            Contents::Symlink(_) => Err(EINVAL),
            Contents::Directory { .. } => Err(EISDIR),
        }
    }

    /// Writes as much of `buffer` as the quota allows, and returns the count. Fails with `ENOSPC`
    /// if not even one byte fits, or if the host is out of memory.
    pub(in crate::fs) fn write_at(
        &mut self,
        ino: Ino,
        buffer: &[u8],
        offset: u64,
    ) -> Result<usize> {
        let len = self.bytes(ino)?.len() as u64;
        let max_len = len.saturating_add(self.quota.saturating_sub(self.used));
        let count = max_len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        if count == 0 {
            return if buffer.is_empty() { Ok(0) } else { Err(ENOSPC) };
        }
        // This also updates the file's times, so it is needed even if the file does not grow.
        self.set_len(ino, len.max(offset + count as u64))?;
        self.bytes(ino)?[offset as usize..][..count].copy_from_slice(&buffer[..count]);
        Ok(count)
    }

    /// Truncates a file to `len` bytes, or extends it with zeros.
    pub(in crate::fs) fn set_len(&mut self, ino: Ino, len: u64) -> Result {
        let old = self.bytes(ino)?.len() as u64;
        self.require_space(len.saturating_sub(old))?;
        let bytes = self.bytes(ino)?;
        let new = usize::try_from(len).or(Err(ENOSPC))?;
        if new > bytes.capacity() {
            // We grow by at least an eighth, so that a series of appends takes linear time. `Vec`
            // would double its capacity, and then half of a file's memory could be spare capacity,
            // which the quota does not count.
            let more = (new - bytes.len()).max(bytes.len() / 8);
            bytes.try_reserve_exact(more).or(Err(ENOSPC))?;
        }
        bytes.resize(new, 0);
        if len < old {
            bytes.shrink_to_fit();
        }
        self.used = self.used - old + len;
        self.touch(ino);
        Ok(())
    }

    /// Fails unless `dir` is a directory that has not been removed.
    pub(in crate::fs) fn require_directory(&self, dir: Ino) -> Result {
        match *self.inodes[&dir] {
            Inode { contents: Contents::Directory { .. }, links: 0, .. } => Err(ENOENT),
            Inode { contents: Contents::Directory { .. }, .. } => Ok(()),
            _ => Err(ENOTDIR),
        }
    }

    /// Returns the names in a directory, sorted.
    pub(in crate::fs) fn names(&self, dir: Ino) -> Result<impl Iterator<Item = &OsStr>> {
        self.require_directory(dir).map(|()| self.entries.names(dir))
    }

    /// Returns the inode that `name` in `dir` refers to, or `None` if there is no such entry.
    pub(in crate::fs) fn entry(&self, dir: Ino, name: &OsStr) -> Result<Option<Ino>> {
        self.require_directory(dir).map(|()| self.entries.get(dir, name))
    }

    /// Like [`Self::entry`], but a missing entry gives `ENOENT`.
    pub(in crate::fs) fn lookup(&self, dir: Ino, name: &OsStr) -> Result<Ino> {
        self.entry(dir, name)?.ok_or(ENOENT)
    }

    /// Fails unless `name` is unused in `dir`, and the quota has space for the entry and `cost`
    /// more bytes.
    fn check_new_entry(&self, dir: Ino, name: &OsStr, cost: u64) -> Result {
        if self.entry(dir, name)?.is_some() {
            Err(EEXIST)
        } else {
            self.require_space(cost + entry_cost(name))
        }
    }

    pub(in crate::fs) fn create(
        &mut self,
        dir: Ino,
        name: &OsStr,
        contents: Contents,
    ) -> Result<Ino> {
        self.check_new_entry(dir, name, contents.cost())?;
        self.used += contents.cost();
        let ino = self.insert(contents);
        self.attach(dir, name, ino);
        Ok(ino)
    }

    /// Creates a hard link: another name for `ino`, which must not be a directory.
    pub(in crate::fs) fn link(&mut self, dir: Ino, name: &OsStr, ino: Ino) -> Result {
        self.check_new_entry(dir, name, 0)?;
        if self.is_directory(ino) {
            return Err(EPERM);
        }
        self.attach(dir, name, ino);
        Ok(())
    }

    /// Removes an entry of any kind. A directory must be empty.
    pub(in crate::fs) fn remove(&mut self, dir: Ino, name: &OsStr) -> Result {
        let ino = self.lookup(dir, name)?;
        if self.entries.names(ino).next().is_some() {
            return Err(ENOTEMPTY);
        }
        self.detach(dir, name, ino);
        if self.is_directory(ino) {
            // The directory loses its `.` too.
            self.inode(ino).links = 0;
        }
        self.free_if_unused(ino);
        Ok(())
    }

    /// Moves the entry `name` in `from` to `new_name` in `to`, and replaces any entry there, as
    /// POSIX's `rename` does.
    pub(in crate::fs) fn rename(
        &mut self,
        from: Ino,
        name: &OsStr,
        to: Ino,
        new_name: &OsStr,
    ) -> Result {
        // These two calls fail for a directory that has been removed. They must come before
        // `contains`, because the parent of such a directory may have been freed.
        let moved = self.lookup(from, name)?;
        let replaced = self.entry(to, new_name)?;
        match replaced {
            // A directory cannot be moved into itself.
            _ if self.contains(moved, to) => return Err(EINVAL),
            None => self.require_space(entry_cost(new_name).saturating_sub(entry_cost(name)))?,
            // The directory to be replaced holds the entry that is being moved.
            Some(replaced) if self.contains(replaced, from) => return Err(ENOTEMPTY),
            // POSIX: if both names refer to the same file, nothing happens.
            Some(replaced) if replaced == moved => return Ok(()),
            Some(replaced) => match (self.is_directory(moved), self.is_directory(replaced)) {
                (true, false) => return Err(ENOTDIR),
                (false, true) => return Err(EISDIR),
                _ => self.remove(to, new_name)?,
            },
        }
        self.detach(from, name, moved);
        self.attach(to, new_name, moved);
        Ok(())
    }

    /// Whether the directory `inner` is `outer`, or lies beneath it.
    fn contains(&self, outer: Ino, inner: Ino) -> bool {
        let parent = |ino: &Ino| match self.inodes[ino].contents {
            Contents::Directory { parent } if *ino != ROOT => Some(parent),
            _ => None,
        };
        self.is_directory(outer)
            && std::iter::successors(Some(inner), parent).any(|ino| ino == outer)
    }

    /// Adds an entry for `ino`, and charges the quota. The caller has checked that there is space.
    fn attach(&mut self, dir: Ino, name: &OsStr, ino: Ino) {
        self.used += entry_cost(name);
        if let Contents::Directory { parent } = &mut self.inode(ino).contents {
            *parent = dir;
        }
        self.entries.insert(dir, name, ino);
        self.adjust_link_counts(dir, ino, 1);
    }

    /// Removes the entry for `ino`, and refunds its cost. The inode itself is not freed.
    fn detach(&mut self, dir: Ino, name: &OsStr, ino: Ino) {
        self.used -= entry_cost(name);
        self.entries.remove(dir, name);
        self.adjust_link_counts(dir, ino, -1);
    }

    /// Updates link counts and times after an entry for `ino` was added to `dir` (`change` is 1) or
    /// removed from it (-1). If `ino` is a directory, its `..` is a link to `dir`, so the count of
    /// `dir` changes too.
    fn adjust_link_counts(&mut self, dir: Ino, ino: Ino, change: i64) {
        let adjust = |inode: &mut Inode| inode.links = inode.links.saturating_add_signed(change);
        adjust(self.inode(ino));
        if self.is_directory(ino) {
            adjust(self.inode(dir));
        }
        self.set_times(ino, None, None);
        self.touch(dir);
    }
}

fn entry_cost(name: &OsStr) -> u64 {
    ENTRY_COST + name.len() as u64
}
