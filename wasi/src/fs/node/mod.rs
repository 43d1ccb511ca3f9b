//! Virtual file systems: those in memory, in an archive, or implemented by the embedder.
//!
//! Each is a tree of [`Node`]s, which only store and fetch. This file defines that public trait and
//! the types in its methods. [`open_node`] implements the traits of [`crate::resource`] on top of
//! any node, and so adds the rest of POSIX in one place: offsets, flags, and which error comes
//! first.

mod open_node;

use std::any::Any;
use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind::ReadOnlyFilesystem};
use std::sync::Arc;
use std::time::SystemTime;

pub(crate) use open_node::open_root;

/// A file, a directory or a symbolic link in a virtual file system.
///
/// Implement this trait to give guests a file system of your own, and pass its root to
/// [`WasiCtxBuilder::mount`](crate::WasiCtxBuilder::mount). The methods that change something fail
/// by default, so the four required methods make a read-only file system.
///
/// The runtime resolves and confines a guest's path before it calls a node, and keeps the offsets
/// of open files. A `name` is always one directory entry: it is never empty, `.` or `..`, and has
/// no slash. Each method is called only on the kinds of node that it suits, so `lookup` is never
/// called on a file.
///
/// An [`io::Error`] reaches the guest as an errno. The errno comes from the error's OS error code
/// if it has one, and otherwise from its [kind](io::ErrorKind).
///
/// This file system has one file, `hello.txt`:
///
/// ```
/// use std::ffi::{OsStr, OsString};
/// use std::io::{self, ErrorKind, Read};
/// use std::sync::Arc;
///
/// use interp_wasi::{Metadata, Mode, Node, NodeKind, WasiCtx};
///
/// const TEXT: &[u8] = b"Hello\n";
///
/// enum Greeting {
///     Root,
///     File,
/// }
///
/// impl Node for Greeting {
///     fn metadata(&self) -> io::Result<Metadata> {
///         Ok(match self {
///             Self::Root => Metadata::new(NodeKind::Directory, 1, 0),
///             Self::File => Metadata::new(NodeKind::File, 2, TEXT.len() as u64),
///         })
///     }
///
///     fn lookup(&self, name: &OsStr) -> io::Result<Arc<dyn Node>> {
///         if name != "hello.txt" {
///             return Err(ErrorKind::NotFound.into());
///         }
///         Ok(Arc::new(Self::File))
///     }
///
///     fn names(&self) -> io::Result<Vec<OsString>> {
///         Ok(vec!["hello.txt".into()])
///     }
///
///     fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
///         let mut rest = &TEXT[offset.min(TEXT.len() as u64) as usize..];
///         rest.read(buffer)
///     }
/// }
///
/// // A guest with this context finds the file at `/greeting/hello.txt`.
/// let root = Arc::new(Greeting::Root);
/// let ctx = WasiCtx::builder().mount(root.clone(), "/greeting", Mode::ReadOnly)?.build()?;
///
/// let file = root.lookup("hello.txt".as_ref())?;
/// let mut buffer = [0; 16];
/// let count = file.read_at(&mut buffer, 1)?;
/// assert_eq!(&buffer[..count], b"ello\n");
/// assert_eq!(file.set_len(0).unwrap_err().kind(), ErrorKind::ReadOnlyFilesystem);
/// # Ok::<(), io::Error>(())
/// ```
#[expect(unused_variables, reason = "the names document the default methods")]
pub trait Node: Any + Send + Sync {
    /// Returns the attributes of this node.
    fn metadata(&self) -> io::Result<Metadata>;

    /// Returns the entry `name` of this directory. Fails with `NotFound` if there is none.
    fn lookup(&self, name: &OsStr) -> io::Result<Arc<dyn Node>>;

    /// Returns the names in this directory, without `.` and `..`.
    fn names(&self) -> io::Result<Vec<OsString>>;

    /// Reads from this file, or from the target of this symbolic link, and returns the count of
    /// bytes. The count must be less than the buffer's length only at the end of the data.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    /// Writes to this file, and returns the count of bytes. If `offset` lies beyond the end of the
    /// file, the gap is filled with zeros.
    fn write_at(&self, buffer: &[u8], offset: u64) -> io::Result<usize> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Truncates this file to `len` bytes, or extends it with zeros.
    fn set_len(&self, len: u64) -> io::Result<()> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Sets the times of this node. A time that is `None` stays as it is.
    fn set_times(
        &self,
        accessed: Option<SystemTime>,
        modified: Option<SystemTime>,
    ) -> io::Result<()> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Sets the [permissions](Metadata::permissions) of this node. By default this fails with
    /// `Unsupported`.
    fn set_permissions(&self, permissions: u32) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Adds the entry `name` to this directory, and returns its node. Fails with `AlreadyExists` if
    /// the name is taken.
    fn create(&self, name: &OsStr, entry: NewEntry<'_>) -> io::Result<Arc<dyn Node>> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Removes the entry `name`, of any kind, from this directory. Fails with `DirectoryNotEmpty`
    /// if the entry is a directory that has entries of its own.
    fn remove(&self, name: &OsStr) -> io::Result<()> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Moves the entry `name` of this directory to `new_name` in the directory `to`, and replaces
    /// any entry there, as POSIX's `rename` does. `to` always belongs to the same mount.
    fn rename(&self, name: &OsStr, to: &dyn Node, new_name: &OsStr) -> io::Result<()> {
        Err(ReadOnlyFilesystem.into())
    }
}

/// The kind of directory entry that [`Node::create`] is asked to make.
///
/// ```
/// use interp_wasi::{MemoryFs, NewEntry};
///
/// let fs = MemoryFs::new(1 << 20);
/// let root = fs.root();
/// let file = root.create("a".as_ref(), NewEntry::File)?;
/// root.create("hard".as_ref(), NewEntry::Link(&*file))?;
/// root.create("soft".as_ref(), NewEntry::Symlink("a".as_ref()))?;
/// file.write_at(b"text", 0)?;
///
/// // A hard link shares the file's contents. A symbolic link holds only a path.
/// assert_eq!(fs.read("hard")?, b"text");
/// assert_eq!(fs.read("soft")?, b"a");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum NewEntry<'a> {
    /// An empty file.
    File,
    /// An empty directory.
    Directory,
    /// A symbolic link with this target.
    Symlink(&'a OsStr),
    /// A hard link: another name for this node, which belongs to the same mount and is not a
    /// directory.
    Link(&'a dyn Node),
}

/// Whether a [`Node`] is a file, a directory or a symbolic link.
///
/// ```
/// use interp_wasi::{MemoryFs, NodeKind};
///
/// let fs = MemoryFs::new(1 << 20);
/// fs.write("notes/today.txt", "rain")?;
/// assert_eq!(fs.metadata("notes")?.kind, NodeKind::Directory);
/// assert_eq!(fs.metadata("notes/today.txt")?.kind, NodeKind::File);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeKind {
    /// A regular file.
    File,
    /// A directory.
    Directory,
    /// A symbolic link.
    Symlink,
}

impl NodeKind {
    pub(super) fn usual_permissions(self) -> u32 {
        match self {
            Self::File => 0o644,
            Self::Directory => 0o755,
            Self::Symlink => 0o777,
        }
    }
}

/// The attributes of a [`Node`], which a guest sees when it calls `stat`.
///
/// To make one, start from [`Metadata::new`] and set the fields that differ.
///
/// ```
/// use std::time::{Duration, SystemTime};
///
/// use interp_wasi::{Metadata, NodeKind};
///
/// let mut metadata = Metadata::new(NodeKind::File, 7, 1024);
/// metadata.modified = SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000);
/// assert_eq!((metadata.id, metadata.len), (7, 1024));
/// assert_eq!((metadata.links, metadata.permissions), (1, 0o644));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metadata {
    /// Whether the node is a file, a directory or a symbolic link.
    pub kind: NodeKind,
    /// The inode number: a number that no other node of the same file system has.
    pub id: u64,
    /// The length in bytes of a file, or of the target of a symbolic link.
    pub len: u64,
    /// The number of hard links, which are the names that the node has.
    pub links: u64,
    /// The Unix permission bits, at most `0o777`. Guests of some ABIs can see them. Only the bits
    /// for executing are enforced.
    pub permissions: u32,
    /// When the node was last read.
    pub accessed: SystemTime,
    /// When the node's contents last changed.
    pub modified: SystemTime,
    /// When the node's contents or attributes last changed.
    pub changed: SystemTime,
}

impl Metadata {
    /// Creates the attributes of a node with one link, and with all times at the start of 1970. The
    /// permissions are `0o644` for a file, `0o755` for a directory and `0o777` for a symbolic link.
    pub fn new(kind: NodeKind, id: u64, len: u64) -> Self {
        let time = SystemTime::UNIX_EPOCH;
        let permissions = kind.usual_permissions();
        Self { kind, id, len, permissions, links: 1, accessed: time, modified: time, changed: time }
    }
}
