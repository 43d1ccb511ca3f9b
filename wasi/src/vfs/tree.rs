//! The inodes of a file system in memory.
//!
//! They lie in one table and name each other by number. Why not let a directory own its entries? A
//! guest could nest directories until dropping them overflows the native stack.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::time::SystemTime;

use super::{Metadata, NodeKind};
use crate::abi::Errno::{EEXIST, EINVAL, EISDIR, ENOENT, ENOSPC, ENOTDIR, ENOTEMPTY, EPERM, EROFS};
use crate::abi::Result;
use crate::resource::{Permissions, Space};

/// What an inode counts towards the quota beside its contents, and an entry beside its name.
const INODE_COST: u64 = 192;
const ENTRY_COST: u64 = 64;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ino(u64);

pub(super) const ROOT: Ino = Ino(1);

pub(super) enum Contents {
    File(Vec<u8>),
    /// A file whose bytes lie in the tree's archive.
    Archived(Range<u64>),
    Symlink(Vec<u8>),
    Directory {
        entries: BTreeMap<OsString, Ino>,
        parent: Ino,
    },
}

impl Contents {
    pub(super) fn directory(parent: Ino) -> Self {
        Self::Directory { entries: BTreeMap::new(), parent }
    }

    fn cost(&self) -> u64 {
        match self {
            Self::File(bytes) | Self::Symlink(bytes) => INODE_COST + bytes.len() as u64,
            Self::Archived(_) | Self::Directory { .. } => INODE_COST,
        }
    }
}

struct Inode {
    contents: Contents,
    metadata: Metadata,
    /// It outlives its last name while something holds it open.
    holders: usize,
}

pub(super) struct Tree {
    inodes: BTreeMap<Ino, Inode>,
    next: Ino,
    pub(super) used: u64,
    quota: u64,
    pub(super) archive: Option<fs::File>,
}

impl Tree {
    pub(super) fn new(quota: u64) -> Self {
        let mut tree = Self { inodes: BTreeMap::new(), next: ROOT, used: 0, quota, archive: None };
        tree.insert(Contents::directory(ROOT));
        tree.inode(ROOT).metadata.links += 1;
        tree
    }

    fn inode(&mut self, ino: Ino) -> &mut Inode {
        self.inodes.get_mut(&ino).expect("an inode lives while it has a name or a holder")
    }

    fn insert(&mut self, contents: Contents) -> Ino {
        let (kind, len, links) = match &contents {
            Contents::File(bytes) => (NodeKind::File, bytes.len() as u64, 0),
            Contents::Archived(range) => (NodeKind::File, range.end - range.start, 0),
            Contents::Symlink(target) => (NodeKind::Symlink, target.len() as u64, 0),
            // Its `.` counts as a name.
            Contents::Directory { .. } => (NodeKind::Directory, 0, 1),
        };
        let (ino, now) = (self.next, SystemTime::now());
        self.next.0 += 1;
        let metadata = Metadata {
            links,
            accessed: now,
            modified: now,
            changed: now,
            ..Metadata::new(kind, ino.0, len)
        };
        self.inodes.insert(ino, Inode { contents, metadata, holders: 0 });
        ino
    }

    fn require_room(&self, bytes: u64) -> Result {
        if bytes > self.quota.saturating_sub(self.used) { Err(ENOSPC) } else { Ok(()) }
    }

    pub(super) fn hold(&mut self, ino: Ino) {
        self.inode(ino).holders += 1;
    }

    pub(super) fn release(&mut self, ino: Ino) {
        self.inode(ino).holders -= 1;
        self.free_if_unused(ino);
    }

    fn free_if_unused(&mut self, ino: Ino) {
        let Inode { contents, metadata: Metadata { links: 0, .. }, holders: 0 } = self.inode(ino)
        else {
            return;
        };
        self.used -= contents.cost();
        self.inodes.remove(&ino);
    }

    pub(super) fn metadata(&self, ino: Ino) -> Metadata {
        self.inodes[&ino].metadata
    }

    fn is_directory(&self, ino: Ino) -> bool {
        self.metadata(ino).kind == NodeKind::Directory
    }

    pub(super) fn set_times(
        &mut self,
        ino: Ino,
        accessed: Option<SystemTime>,
        modified: Option<SystemTime>,
    ) {
        let metadata = &mut self.inode(ino).metadata;
        metadata.accessed = accessed.unwrap_or(metadata.accessed);
        metadata.modified = modified.unwrap_or(metadata.modified);
        metadata.changed = SystemTime::now();
    }

    pub(super) fn set_permissions(&mut self, ino: Ino, mode: u32) {
        self.inode(ino).metadata.permissions = Permissions::new(mode).bits();
        self.set_times(ino, None, None);
    }

    pub(super) fn space(&self) -> Space {
        let available = self.quota.saturating_sub(self.used);
        let free_inodes = available / (INODE_COST + ENTRY_COST);
        let inodes = self.inodes.len() as u64 + free_inodes;
        Space { total: self.quota, used: self.used, available, inodes, free_inodes }
    }

    fn touch(&mut self, ino: Ino) {
        self.set_times(ino, None, Some(SystemTime::now()));
    }

    pub(super) fn read_at(&self, ino: Ino, buffer: &mut [u8], offset: u64) -> Result<usize> {
        let count = self.metadata(ino).len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        match (&self.inodes[&ino].contents, &self.archive) {
            (Contents::Directory { .. }, _) => return Err(EISDIR),
            _ if count == 0 => {}
            (Contents::File(bytes) | Contents::Symlink(bytes), _) => {
                buffer[..count].copy_from_slice(&bytes[offset as usize..][..count]);
            }
            (Contents::Archived(range), archive) => {
                archive
                    .as_ref()
                    .expect("a bundle has its archive")
                    .read_exact_at(&mut buffer[..count], range.start + offset)?;
            }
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
    pub(super) fn write_at(&mut self, ino: Ino, buffer: &[u8], offset: u64) -> Result<usize> {
        let len = self.bytes(ino)?.len() as u64;
        let reach = len.saturating_add(self.quota.saturating_sub(self.used));
        let count = reach.saturating_sub(offset).min(buffer.len() as u64) as usize;
        if count == 0 {
            return if buffer.is_empty() { Ok(0) } else { Err(ENOSPC) };
        }
        self.set_len(ino, len.max(offset + count as u64))?;
        self.bytes(ino)?[offset as usize..][..count].copy_from_slice(&buffer[..count]);
        Ok(count)
    }

    pub(super) fn set_len(&mut self, ino: Ino, len: u64) -> Result {
        let old = self.bytes(ino)?.len() as u64;
        self.require_room(len.saturating_sub(old))?;
        let (bytes, new) = (self.bytes(ino)?, usize::try_from(len).or(Err(ENOSPC))?);
        bytes.try_reserve(new.saturating_sub(bytes.len())).or(Err(ENOSPC))?;
        bytes.resize(new, 0);
        if len < old {
            bytes.shrink_to_fit();
        }
        (self.used, self.inode(ino).metadata.len) = (self.used - old + len, len);
        self.touch(ino);
        Ok(())
    }

    pub(super) fn entries(&self, dir: Ino) -> Result<&BTreeMap<OsString, Ino>> {
        match &self.inodes[&dir] {
            Inode {
                metadata: Metadata { links: 0, .. },
                contents: Contents::Directory { .. },
                ..
            } => Err(ENOENT),
            Inode { contents: Contents::Directory { entries, .. }, .. } => Ok(entries),
            _ => Err(ENOTDIR),
        }
    }

    pub(super) fn lookup(&self, dir: Ino, name: &OsStr) -> Result<Ino> {
        self.entries(dir)?.get(name).copied().ok_or(ENOENT)
    }

    fn require_vacant(&self, dir: Ino, name: &OsStr, cost: u64) -> Result {
        if self.entries(dir)?.contains_key(name) {
            Err(EEXIST)
        } else {
            self.require_room(cost + entry_cost(name))
        }
    }

    pub(super) fn create(&mut self, dir: Ino, name: &OsStr, contents: Contents) -> Result<Ino> {
        self.require_vacant(dir, name, contents.cost())?;
        self.used += contents.cost();
        let ino = self.insert(contents);
        self.attach(dir, name, ino);
        Ok(ino)
    }

    pub(super) fn link(&mut self, dir: Ino, name: &OsStr, ino: Ino) -> Result {
        self.require_vacant(dir, name, 0)?;
        if self.is_directory(ino) {
            return Err(EPERM);
        }
        self.attach(dir, name, ino);
        Ok(())
    }

    pub(super) fn remove(&mut self, dir: Ino, name: &OsStr) -> Result {
        let ino = self.lookup(dir, name)?;
        if self.entries(ino).is_ok_and(|entries| !entries.is_empty()) {
            return Err(ENOTEMPTY);
        }
        self.detach(dir, name, ino);
        if self.is_directory(ino) {
            self.inode(ino).metadata.links = 0;
        }
        self.free_if_unused(ino);
        Ok(())
    }

    pub(super) fn rename(&mut self, from: Ino, name: &OsStr, to: Ino, new_name: &OsStr) -> Result {
        let (moved, replaced) =
            (self.lookup(from, name)?, self.entries(to)?.get(new_name).copied());
        match replaced {
            _ if self.contains(moved, to) => return Err(EINVAL),
            None => self.require_room(entry_cost(new_name).saturating_sub(entry_cost(name)))?,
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
            Contents::Directory { parent, .. } if *ino != ROOT => Some(parent),
            _ => None,
        };
        self.is_directory(outer)
            && std::iter::successors(Some(inner), parent).any(|ino| ino == outer)
    }

    fn attach(&mut self, dir: Ino, name: &OsStr, ino: Ino) {
        self.used += entry_cost(name);
        if let Contents::Directory { parent, .. } = &mut self.inode(ino).contents {
            *parent = dir;
        }
        self.relink(dir, ino, 1).insert(name.into(), ino);
    }

    fn detach(&mut self, dir: Ino, name: &OsStr, ino: Ino) {
        self.used -= entry_cost(name);
        self.relink(dir, ino, -1).remove(name);
    }

    /// Counts a name of `ino` in `dir` that comes or goes, and a directory's `..` with it.
    fn relink(&mut self, dir: Ino, ino: Ino, change: i64) -> &mut BTreeMap<OsString, Ino> {
        for counted in [Some(ino), self.is_directory(ino).then_some(dir)].into_iter().flatten() {
            let links = &mut self.inode(counted).metadata.links;
            *links = links.saturating_add_signed(change);
        }
        self.set_times(ino, None, None);
        self.touch(dir);
        match &mut self.inode(dir).contents {
            Contents::Directory { entries, .. } => entries,
            _ => unreachable!("the caller has looked at its entries"),
        }
    }
}

fn entry_cost(name: &OsStr) -> u64 {
    ENTRY_COST + name.len() as u64
}
