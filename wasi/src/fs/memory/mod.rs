//! A file system in memory, with a quota.
//!
//! This file has its two faces: [`MemoryFs`], through which the embedder reads and writes files by
//! path, and [`MemoryNode`], the [`Node`] through which a guest reaches them. Both lock and use the
//! same [`Tree`].
//!
//! | File | Holds |
//! | --- | --- |
//! | `inodes` | `Tree`: the files, directories and links, and the accounting for the quota. |
//! | `entries` | The names in all directories, as one sorted map. |

mod entries;
pub(super) mod inodes;

use std::any::Any;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;
use std::{fmt, io};

use super::node::{Metadata, NewEntry, Node};
use crate::fs::memory::inodes::{Contents, Ino, ROOT, Tree};
use crate::resource::Errno::{EINVAL, ENOENT, EXDEV};
use crate::resource::{FileSystemSpace, HostClockTimes, Result};

/// A file system in memory, which the host can fill before a run and read after it. Clones share it.
///
/// The host's paths start at its root, hold no `..`, and follow no symbolic link: a guest may have
/// made any of them.
///
/// ```
/// use interp_wasi::{MemoryFs, Mode, WasiCtx};
///
/// let fs = MemoryFs::new(1 << 20);
/// fs.write("in/names.txt", "Ada\n")?;
/// let ctx = WasiCtx::builder().mount(fs.root(), "/data", Mode::ReadWrite)?.build()?;
/// // ... run the guest ...
/// assert_eq!(fs.read("in/names.txt")?, b"Ada\n");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone)]
pub struct MemoryFs(Arc<Mutex<Tree>>);

impl MemoryFs {
    /// An empty one that holds `quota` bytes, past which it gives `ENOSPC`. Each file, directory and
    /// link counts 256 bytes and its name, beside its contents.
    pub fn new(quota: u64) -> Self {
        Self::from_tree(Tree::new(quota))
    }

    pub(super) fn from_tree(tree: Tree) -> Self {
        Self(Arc::new(Mutex::new(tree)))
    }

    /// Its root directory, to [mount](crate::WasiCtxBuilder::mount).
    pub fn root(&self) -> Arc<dyn Node> {
        self.node(&mut self.tree(), ROOT)
    }

    /// How much of the quota is in use.
    pub fn used(&self) -> u64 {
        self.tree().used
    }

    /// Makes a directory, and those above it that are missing.
    pub fn create_dir_all(&self, path: impl AsRef<Path>) -> io::Result<()> {
        Ok(create_dir_all(&mut self.tree(), &names(path.as_ref())?).map(drop)?)
    }

    /// Makes or replaces a file, and makes the directories above it that are missing.
    pub fn write(&self, path: impl AsRef<Path>, contents: impl Into<Vec<u8>>) -> io::Result<()> {
        Ok(put(&mut self.tree(), path.as_ref(), contents.into())?)
    }

    /// Sets the [permissions](Metadata::permissions) of a file or a directory.
    pub fn set_permissions(&self, path: impl AsRef<Path>, permissions: u32) -> io::Result<()> {
        let mut tree = self.tree();
        let ino = find(&tree, path.as_ref())?;
        tree.set_permissions(ino, permissions);
        Ok(())
    }

    /// The contents of a file, or the target of a symbolic link.
    pub fn read(&self, path: impl AsRef<Path>) -> io::Result<Vec<u8>> {
        let tree = self.tree();
        let ino = find(&tree, path.as_ref())?;
        let mut contents = vec![0; tree.metadata(ino).len as usize];
        tree.read_at(ino, &mut contents, 0)?;
        Ok(contents)
    }

    /// The names in a directory, sorted.
    pub fn read_dir(&self, path: impl AsRef<Path>) -> io::Result<Vec<OsString>> {
        let tree = self.tree();
        Ok(tree.names(find(&tree, path.as_ref())?)?.map(OsString::from).collect())
    }

    /// The attributes of a file, a directory or a symbolic link.
    pub fn metadata(&self, path: impl AsRef<Path>) -> io::Result<Metadata> {
        let tree = self.tree();
        Ok(tree.metadata(find(&tree, path.as_ref())?))
    }

    fn tree(&self) -> MutexGuard<'_, Tree> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn node(&self, tree: &mut Tree, ino: Ino) -> Arc<dyn Node> {
        tree.hold(ino);
        Arc::new(MemoryNode { fs: self.clone(), ino })
    }
}

impl fmt::Debug for MemoryFs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryFs").field("used", &self.used()).finish_non_exhaustive()
    }
}

fn names(path: &Path) -> Result<Vec<&OsStr>> {
    let names = path.components().filter_map(|component| match component {
        Component::RootDir | Component::CurDir => None,
        Component::Normal(name) if !name.as_bytes().contains(&0) => Some(Ok(name)),
        _ => Some(Err(EINVAL)),
    });
    names.collect()
}

fn find(tree: &Tree, path: &Path) -> Result<Ino> {
    names(path)?.into_iter().try_fold(ROOT, |dir, name| tree.lookup(dir, name))
}

fn create_dir_all(tree: &mut Tree, names: &[&OsStr]) -> Result<Ino> {
    let enter = |dir, name: &&OsStr| match tree.lookup(dir, name) {
        Err(ENOENT) => tree.create(dir, name, Contents::directory(dir)),
        found => found,
    };
    let dir = names.iter().try_fold(ROOT, enter)?;
    tree.require_directory(dir).map(|()| dir)
}

/// Makes a file in place of what is at `path`, which stays if that fails.
fn put(tree: &mut Tree, path: &Path, contents: Vec<u8>) -> Result {
    let names = names(path)?;
    let (name, above) = names.split_last().ok_or(EINVAL)?;
    let dir = create_dir_all(tree, above)?;
    // No guest can make or see this name, and the tree is locked meanwhile.
    let draft = OsStr::new("/");
    tree.create(dir, draft, Contents::File(contents))?;
    tree.rename(dir, draft, dir, name).or_else(|errno| tree.remove(dir, draft).and(Err(errno)))
}

// A `Node` has no methods for the following, so only a node of ours knows them.

fn own(node: &dyn Node) -> Option<&MemoryNode> {
    (node as &dyn Any).downcast_ref()
}

/// The size of the file system that holds `node`, or else zeros.
pub(super) fn space(node: &dyn Node) -> FileSystemSpace {
    own(node).map(|node| node.fs.tree().space()).unwrap_or_default()
}

/// Which of the times of `node` were read from the host's clock.
pub(super) fn host_clock_times(node: &dyn Node) -> HostClockTimes {
    own(node).map_or(HostClockTimes::empty(), |node| node.fs.tree().host_clock_times(node.ino))
}

/// Like [`Node::set_times`]. `host_clock_times` names those of the new times that were read from the host's clock.
pub(super) fn set_times(
    node: &dyn Node,
    accessed: Option<SystemTime>,
    modified: Option<SystemTime>,
    host_clock_times: HostClockTimes,
) -> Result {
    let Some(node) = own(node) else { return Ok(node.set_times(accessed, modified)?) };
    let mut tree = node.fs.tree();
    tree.set_times(node.ino, accessed, modified);
    tree.mark_host_clock_times(node.ino, host_clock_times);
    Ok(())
}

struct MemoryNode {
    fs: MemoryFs,
    ino: Ino,
}

impl MemoryNode {
    fn sibling(&self, node: &dyn Node) -> Result<Ino> {
        let other = own(node).ok_or(EXDEV)?;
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
        let (mut tree, dir) = (self.fs.tree(), self.ino);
        let ino = match entry {
            NewEntry::File => tree.create(dir, name, Contents::File(Vec::new())),
            NewEntry::Directory => tree.create(dir, name, Contents::directory(dir)),
            NewEntry::Symlink(target) => {
                tree.create(dir, name, Contents::Symlink(target.as_bytes().into()))
            }
            NewEntry::Link(node) => {
                self.sibling(node).and_then(|ino| tree.link(dir, name, ino).map(|()| ino))
            }
        }?;
        Ok(self.fs.node(&mut tree, ino))
    }

    fn remove(&self, name: &OsStr) -> io::Result<()> {
        Ok(self.fs.tree().remove(self.ino, name)?)
    }

    fn rename(&self, name: &OsStr, to: &dyn Node, new_name: &OsStr) -> io::Result<()> {
        Ok(self.fs.tree().rename(self.ino, name, self.sibling(to)?, new_name)?)
    }
}
