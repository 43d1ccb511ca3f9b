//! The inodes of a file system in memory.
//!
//! They lie in one table and name each other by number. Why not let a directory own its entries? A
//! guest could nest directories until dropping them overflows the native stack.
//!
//! The quota is meant to bound the host's memory, so the structures here are kept about as small as
//! what the quota charges for them. On a 64-bit host, an inode takes about 135 bytes with its place in
//! the table, and an entry about 75 bytes beside its name.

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

/// What an inode counts towards the quota beside its contents, and an entry beside its name.
const INODE_COST: u64 = 192;
const ENTRY_COST: u64 = 64;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::fs) struct Ino(u64);

impl Ino {
    pub(in crate::fs) fn to_be_bytes(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }
}

pub(in crate::fs) const ROOT: Ino = Ino(1);

pub(in crate::fs) enum Contents {
    File(Vec<u8>),
    /// A file whose bytes lie in the archive of a bundle.
    Archived(Box<ArchivedFile>),
    Symlink(Box<[u8]>),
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
    host_clock_times: HostClockTimes,
    permissions: Permissions,
    links: u64,
    /// The nodes that refer to this inode. It outlives its last name while there are any.
    holders: u32,
}

pub(in crate::fs) struct Tree {
    /// The nodes of a B-tree are only half full when keys arrive in order. Boxing the inodes keeps
    /// the empty slots small.
    inodes: BTreeMap<Ino, Box<Inode>>,
    entries: Entries,
    next: Ino,
    pub(in crate::fs) used: u64,
    quota: u64,
    has_clock: bool,
}

impl Tree {
    pub(in crate::fs) fn new(quota: u64) -> Self {
        Self::with_root(quota, true)
    }

    /// A tree whose times start at 1970 and change only through [`Self::set_times`].
    pub(in crate::fs) fn without_clock(quota: u64) -> Self {
        Self::with_root(quota, false)
    }

    fn with_root(quota: u64, has_clock: bool) -> Self {
        let (inodes, entries) = Default::default();
        let mut tree = Self { inodes, entries, next: ROOT, used: 0, quota, has_clock };
        tree.insert(Contents::directory(ROOT));
        tree.inode(ROOT).links += 1;
        tree
    }

    fn now(&self) -> Option<SystemTime> {
        self.has_clock.then(SystemTime::now)
    }

    fn inode(&mut self, ino: Ino) -> &mut Inode {
        self.inodes.get_mut(&ino).expect("an inode lives while it has a name or a holder")
    }

    fn insert(&mut self, contents: Contents) -> Ino {
        let (ino, kind) = (self.next, contents.kind());
        self.next.0 += 1;
        let now = self.now().unwrap_or(SystemTime::UNIX_EPOCH);
        let inode = Inode {
            contents,
            accessed: now,
            modified: now,
            changed: now,
            host_clock_times: HostClockTimes::all(),
            permissions: Permissions::new(kind.usual_permissions()),
            // A directory's `.` counts as a name.
            links: (kind == NodeKind::Directory).into(),
            holders: 0,
        };
        self.inodes.insert(ino, Box::new(inode));
        ino
    }

    fn require_space(&self, bytes: u64) -> Result {
        if bytes > self.quota.saturating_sub(self.used) { Err(ENOSPC) } else { Ok(()) }
    }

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
        let (kind, len, permissions) = (contents.kind(), contents.len(), permissions.bits());
        Metadata { kind, id: ino.0, len, links, permissions, accessed, modified, changed }
    }

    pub(in crate::fs) fn contents(&self, ino: Ino) -> &Contents {
        &self.inodes[&ino].contents
    }

    pub(in crate::fs) fn is_directory(&self, ino: Ino) -> bool {
        self.contents(ino).kind() == NodeKind::Directory
    }

    pub(in crate::fs) fn set_times(
        &mut self,
        ino: Ino,
        accessed: Option<SystemTime>,
        modified: Option<SystemTime>,
    ) {
        let (now, inode) = (self.now(), self.inode(ino));
        inode.accessed = accessed.unwrap_or(inode.accessed);
        inode.modified = modified.unwrap_or(inode.modified);
        inode.changed = now.unwrap_or(inode.modified);
        for (time, flag) in
            [(accessed, HostClockTimes::ACCESSED), (modified, HostClockTimes::MODIFIED)]
        {
            if time.is_some() {
                inode.host_clock_times -= flag;
            }
        }
    }

    pub(in crate::fs) fn host_clock_times(&self, ino: Ino) -> HostClockTimes {
        if self.has_clock { self.inodes[&ino].host_clock_times } else { HostClockTimes::empty() }
    }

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

    pub(in crate::fs) fn space(&self) -> FileSystemSpace {
        let available = self.quota.saturating_sub(self.used);
        let free_inodes = available / (INODE_COST + ENTRY_COST);
        let inodes = self.inodes.len() as u64 + free_inodes;
        FileSystemSpace { total: self.quota, used: self.used, available, inodes, free_inodes }
    }

    fn touch(&mut self, ino: Ino) {
        self.set_times(ino, None, self.now());
        self.mark_host_clock_times(ino, HostClockTimes::MODIFIED);
    }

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

    fn bytes(&mut self, ino: Ino) -> Result<&mut Vec<u8>> {
        match &mut self.inode(ino).contents {
            Contents::File(bytes) => Ok(bytes),
            Contents::Archived(_) => Err(EROFS),
            Contents::Symlink(_) => Err(EINVAL),
            Contents::Directory { .. } => Err(EISDIR),
        }
    }

    /// Writes as much as the quota allows.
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
        self.set_len(ino, len.max(offset + count as u64))?;
        self.bytes(ino)?[offset as usize..][..count].copy_from_slice(&buffer[..count]);
        Ok(count)
    }

    pub(in crate::fs) fn set_len(&mut self, ino: Ino, len: u64) -> Result {
        let old = self.bytes(ino)?.len() as u64;
        self.require_space(len.saturating_sub(old))?;
        let (bytes, new) = (self.bytes(ino)?, usize::try_from(len).or(Err(ENOSPC))?);
        if new > bytes.capacity() {
            // Growing by a fraction keeps appending linear in time. `Vec` would double, and then half
            // of a file's memory could be spare capacity, which the quota does not count.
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

    /// The names in a directory, sorted.
    pub(in crate::fs) fn names(&self, dir: Ino) -> Result<impl Iterator<Item = &OsStr>> {
        self.require_directory(dir).map(|()| self.entries.names(dir))
    }

    pub(in crate::fs) fn entry(&self, dir: Ino, name: &OsStr) -> Result<Option<Ino>> {
        self.require_directory(dir).map(|()| self.entries.get(dir, name))
    }

    pub(in crate::fs) fn lookup(&self, dir: Ino, name: &OsStr) -> Result<Ino> {
        self.entry(dir, name)?.ok_or(ENOENT)
    }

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

    pub(in crate::fs) fn link(&mut self, dir: Ino, name: &OsStr, ino: Ino) -> Result {
        self.check_new_entry(dir, name, 0)?;
        if self.is_directory(ino) {
            return Err(EPERM);
        }
        self.attach(dir, name, ino);
        Ok(())
    }

    pub(in crate::fs) fn remove(&mut self, dir: Ino, name: &OsStr) -> Result {
        let ino = self.lookup(dir, name)?;
        if self.entries.names(ino).next().is_some() {
            return Err(ENOTEMPTY);
        }
        self.detach(dir, name, ino);
        if self.is_directory(ino) {
            self.inode(ino).links = 0;
        }
        self.free_if_unused(ino);
        Ok(())
    }

    pub(in crate::fs) fn rename(
        &mut self,
        from: Ino,
        name: &OsStr,
        to: Ino,
        new_name: &OsStr,
    ) -> Result {
        let (moved, replaced) = (self.lookup(from, name)?, self.entry(to, new_name)?);
        match replaced {
            _ if self.contains(moved, to) => return Err(EINVAL),
            None => self.require_space(entry_cost(new_name).saturating_sub(entry_cost(name)))?,
            Some(replaced) if self.contains(replaced, from) => return Err(ENOTEMPTY),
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

    fn attach(&mut self, dir: Ino, name: &OsStr, ino: Ino) {
        self.used += entry_cost(name);
        if let Contents::Directory { parent } = &mut self.inode(ino).contents {
            *parent = dir;
        }
        self.entries.insert(dir, name, ino);
        self.adjust_link_counts(dir, ino, 1);
    }

    fn detach(&mut self, dir: Ino, name: &OsStr, ino: Ino) {
        self.used -= entry_cost(name);
        self.entries.remove(dir, name);
        self.adjust_link_counts(dir, ino, -1);
    }

    /// Counts a name of `ino` in `dir` that comes or goes, and a directory's `..` with it.
    fn adjust_link_counts(&mut self, dir: Ino, ino: Ino, change: i64) {
        for counted in [Some(ino), self.is_directory(ino).then_some(dir)].into_iter().flatten() {
            let links = &mut self.inode(counted).links;
            *links = links.saturating_add_signed(change);
        }
        self.set_times(ino, None, None);
        self.touch(dir);
    }
}

fn entry_cost(name: &OsStr) -> u64 {
    ENTRY_COST + name.len() as u64
}
