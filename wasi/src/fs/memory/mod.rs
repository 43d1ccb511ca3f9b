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
mod memory_node;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, io};

use self::memory_node::MemoryNode;
pub(super) use self::memory_node::{host_clock_times, set_times, space};
use super::node::{Metadata, Node};
use crate::fs::memory::inodes::{Contents, Ino, ROOT, Tree};
use crate::resource::Errno::{EINVAL, ENOENT};
use crate::resource::Result;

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
        Ok(replace_file(&mut self.tree(), path.as_ref(), contents.into())?)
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
fn replace_file(tree: &mut Tree, path: &Path, contents: Vec<u8>) -> Result {
    let names = names(path)?;
    let (name, above) = names.split_last().ok_or(EINVAL)?;
    let dir = create_dir_all(tree, above)?;
    // No guest can make or see this name, and the tree is locked meanwhile.
    let temporary_name = OsStr::new("/");
    tree.create(dir, temporary_name, Contents::File(contents))?;
    tree.rename(dir, temporary_name, dir, name)
        .or_else(|errno| tree.remove(dir, temporary_name).and(Err(errno)))
}
