//! The [`Node`] trait for a file system in memory: how a guest reaches the files of a [`MemoryFs`].
//!
//! A [`MemoryNode`] is a handle to one *inode*: a file, a directory or a symbolic link, known by
//! its number ([`Ino`]). Each method locks the file system's [tree of inodes](super::inodes) and
//! calls the matching method of that tree. The caller is [`crate::fs::node`], which adds offsets,
//! flags and the other rules of POSIX.
//!
//! The free functions give that caller two things for which the public trait has no methods: the
//! size of the file system, and which times were read from the host's clock. The latter
//! ([`HostClockTimes`]) are hidden from a guest that was granted no clock. Each function tests
//! whether a node is a `MemoryNode`, and has a fallback for the embedder's own nodes.

use std::any::Any;
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::time::SystemTime;

use super::MemoryFs;
use super::inodes::{Contents, Ino};
use crate::fs::node::{Metadata, NewEntry, Node};
use crate::resource::Errno::EXDEV;
use crate::resource::{FileSystemSpace, HostClockTimes, Result};

fn as_memory_node(node: &dyn Node) -> Option<&MemoryNode> {
    (node as &dyn Any).downcast_ref()
}

/// Returns the size of the file system that holds `node`, or zeros if `node` is not in memory.
pub(in crate::fs) fn space(node: &dyn Node) -> FileSystemSpace {
    as_memory_node(node).map(|node| node.fs.tree().space()).unwrap_or_default()
}

/// Returns which of the times of `node` were read from the host's clock.
pub(in crate::fs) fn host_clock_times(node: &dyn Node) -> HostClockTimes {
    as_memory_node(node)
        .map_or(HostClockTimes::empty(), |node| node.fs.tree().host_clock_times(node.ino))
}

/// Like [`Node::set_times`], but also records which of the new times were read from the host's
/// clock.
pub(in crate::fs) fn set_times(
    node: &dyn Node,
    accessed: Option<SystemTime>,
    modified: Option<SystemTime>,
    host_clock_times: HostClockTimes,
) -> Result {
    let Some(node) = as_memory_node(node) else { return Ok(node.set_times(accessed, modified)?) };
    let mut tree = node.fs.tree();
    tree.set_times(node.ino, accessed, modified);
    tree.mark_host_clock_times(node.ino, host_clock_times);
    Ok(())
}

/// A handle to an inode. The tree counts these handles, and does not free an inode that has one. So
/// a file that is removed while it is open stays readable.
pub(super) struct MemoryNode {
    pub(super) fs: MemoryFs,
    pub(super) ino: Ino,
}

impl MemoryNode {
    /// Returns the inode number of `node`. Fails with `EXDEV` if `node` is in another file system.
    fn ino_in_same_fs(&self, node: &dyn Node) -> Result<Ino> {
        let other = as_memory_node(node).ok_or(EXDEV)?;
        if Arc::ptr_eq(&self.fs.0, &other.fs.0) { Ok(other.ino) } else { Err(EXDEV) }
    }
}

impl Drop for MemoryNode {
    fn drop(&mut self) {
        self.fs.tree().release(self.ino);
    }
}

impl Node for MemoryNode {
    fn metadata(&self) -> io::Result<Metadata> {
        Ok(self.fs.tree().metadata(self.ino))
    }

    fn lookup(&self, name: &OsStr) -> io::Result<Arc<dyn Node>> {
        let mut tree = self.fs.tree();
        let ino = tree.lookup(self.ino, name)?;
        Ok(self.fs.node(&mut tree, ino))
    }

    fn names(&self) -> io::Result<Vec<OsString>> {
        Ok(self.fs.tree().names(self.ino)?.map(OsString::from).collect())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        Ok(self.fs.tree().read_at(self.ino, buffer, offset)?)
    }

    fn write_at(&self, buffer: &[u8], offset: u64) -> io::Result<usize> {
        Ok(self.fs.tree().write_at(self.ino, buffer, offset)?)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        Ok(self.fs.tree().set_len(self.ino, len)?)
    }

    fn set_times(
        &self,
        accessed: Option<SystemTime>,
        modified: Option<SystemTime>,
    ) -> io::Result<()> {
        self.fs.tree().set_times(self.ino, accessed, modified);
        Ok(())
    }

    fn set_permissions(&self, permissions: u32) -> io::Result<()> {
        self.fs.tree().set_permissions(self.ino, permissions);
        Ok(())
    }

    fn create(&self, name: &OsStr, entry: NewEntry<'_>) -> io::Result<Arc<dyn Node>> {
        let mut tree = self.fs.tree();
        let dir = self.ino;
        let ino = match entry {
            NewEntry::File => tree.create(dir, name, Contents::File(Vec::new())),
            NewEntry::Directory => tree.create(dir, name, Contents::directory(dir)),
            NewEntry::Symlink(target) => {
                tree.create(dir, name, Contents::Symlink(target.as_bytes().into()))
            }
            NewEntry::Link(node) => {
                self.ino_in_same_fs(node).and_then(|ino| tree.link(dir, name, ino).map(|()| ino))
            }
        }?;
        Ok(self.fs.node(&mut tree, ino))
    }

    fn remove(&self, name: &OsStr) -> io::Result<()> {
        Ok(self.fs.tree().remove(self.ino, name)?)
    }

    fn rename(&self, name: &OsStr, to: &dyn Node, new_name: &OsStr) -> io::Result<()> {
        Ok(self.fs.tree().rename(self.ino, name, self.ino_in_same_fs(to)?, new_name)?)
    }
}
