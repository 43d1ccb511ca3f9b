//! A file system in memory, with a quota.
//!
//! The file system is a [`Tree`] of inodes behind one lock, and it has two interfaces. The embedder
//! reads and writes files by path through [`MemoryFs`], in this file. A guest reaches them one name
//! at a time through [`MemoryNode`], which implements [`Node`]. An *inode* is a file, a directory
//! or a symbolic link, without its name, and an [`Ino`] is the number of one in the tree.
//!
//! | File | Holds |
//! | --- | --- |
//! | `memory_node` | `MemoryNode`: one inode, as a guest uses it. |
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

/// A file system in memory, which the embedder can fill before a run and read after it.
///
/// Pass its [root](Self::root) to [`WasiCtxBuilder::mount`](crate::WasiCtxBuilder::mount) to give
/// it to a guest. A clone is another handle to the same files.
///
/// The paths that these methods take start at the root of this file system, and must not contain
/// `..`. The methods never follow a symbolic link, because a guest may have made it.
///
/// ```
/// use std::io::ErrorKind;
///
/// use interp_wasi::{MemoryFs, Mode, WasiCtx};
///
/// let fs = MemoryFs::new(4096);
/// fs.write("in/names.txt", "Ada\n")?;
///
/// // A guest with this context finds the file at `/data/in/names.txt`.
/// let ctx = WasiCtx::builder().mount(fs.root(), "/data", Mode::ReadWrite)?.build()?;
///
/// assert_eq!(fs.read_dir("in")?, ["names.txt"]);
/// assert_eq!(fs.read("in/names.txt")?, b"Ada\n");
/// assert_eq!(fs.write("big", [0; 4096]).unwrap_err().kind(), ErrorKind::StorageFull);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone)]
pub struct MemoryFs(Arc<Mutex<Tree>>);

impl MemoryFs {
    /// Creates an empty file system that holds at most `quota` bytes. Past that, a change fails
    /// with `ENOSPC`. Each file, directory and symbolic link counts as 256 bytes, plus the length
    /// of its name and of its contents.
    pub fn new(quota: u64) -> Self {
        Self::from_tree(Tree::new(quota))
    }

    pub(super) fn from_tree(tree: Tree) -> Self {
        Self(Arc::new(Mutex::new(tree)))
    }

    /// Returns the root directory, to pass to [`mount`](crate::WasiCtxBuilder::mount).
    pub fn root(&self) -> Arc<dyn Node> {
        self.node(&mut self.tree(), ROOT)
    }

    /// Returns how many bytes of the quota are in use.
    pub fn used(&self) -> u64 {
        self.tree().used
    }

    /// Creates a directory, and any of its parents that are missing.
    pub fn create_dir_all(&self, path: impl AsRef<Path>) -> io::Result<()> {
        Ok(create_dir_all(&mut self.tree(), &names(path.as_ref())?).map(drop)?)
    }

    /// Creates or replaces a file, and creates any of its parent directories that are missing. If
    /// the write fails, an earlier file at `path` is kept. The quota must therefore have space for
    /// the old file and the new one at once.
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

    /// Returns the contents of a file, or the target of a symbolic link.
    pub fn read(&self, path: impl AsRef<Path>) -> io::Result<Vec<u8>> {
        let tree = self.tree();
        let ino = find(&tree, path.as_ref())?;
        let mut contents = vec![0; tree.metadata(ino).len as usize];
        tree.read_at(ino, &mut contents, 0)?;
        Ok(contents)
    }

    /// Returns the names in a directory, sorted, without `.` and `..`.
    pub fn read_dir(&self, path: impl AsRef<Path>) -> io::Result<Vec<OsString>> {
        let tree = self.tree();
        Ok(tree.names(find(&tree, path.as_ref())?)?.map(OsString::from).collect())
    }

    /// Returns the attributes of a file, a directory or a symbolic link.
    pub fn metadata(&self, path: impl AsRef<Path>) -> io::Result<Metadata> {
        let tree = self.tree();
        Ok(tree.metadata(find(&tree, path.as_ref())?))
    }

    fn tree(&self) -> MutexGuard<'_, Tree> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns a node for `ino`, which keeps the inode alive until the node is dropped. `tree` is
    /// this file system's tree, already locked. Dropping the node takes that lock, so the caller
    /// must unlock first.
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

/// Splits one of the embedder's paths into names. Fails with `EINVAL` for `..` or a NUL.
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

/// Creates a file at `path`. It is made under a temporary name and then renamed, so that a failure
/// leaves an earlier file at `path` as it was.
fn replace_file(tree: &mut Tree, path: &Path, contents: Vec<u8>) -> Result {
    let names = names(path)?;
    let (name, above) = names.split_last().ok_or(EINVAL)?;
    let dir = create_dir_all(tree, above)?;
    // This name cannot clash, since no guest can put a slash in a name. No guest sees it either,
    // since the tree stays locked.
    let temporary_name = OsStr::new("/");
    tree.create(dir, temporary_name, Contents::File(contents))?;
    let renamed = tree.rename(dir, temporary_name, dir, name);
    if renamed.is_err() {
        tree.remove(dir, temporary_name)?;
    }
    renamed
}
