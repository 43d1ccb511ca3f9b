//! Virtual file systems: those in memory, in an archive, or of the embedder's own making.
//!
//! Each is a tree of [`Node`]s, which only know how to store things. This file defines that public
//! trait. [`open_node`] implements the traits of [`crate::resource`] on top of any node, and so
//! adds the rest of POSIX in one place: offsets, flags, and which error comes first.

mod open_node;

use std::any::Any;
use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind::ReadOnlyFilesystem};
use std::sync::Arc;
use std::time::SystemTime;

pub(crate) use open_node::mount;

/// A file, a directory or a symbolic link. Implement it to give guests a file system of your own,
/// and pass its root to [`WasiCtxBuilder::mount`](crate::WasiCtxBuilder::mount).
///
/// Paths are resolved and confined before a node is asked anything. A `name` is one entry: never
/// empty, `.` or `..`, and without a slash. A method is called only on the kind of node that it
/// suits. Those that change something refuse by default, so four methods make a read-only file
/// system.
///
/// An [`io::Error`] reaches the guest as the errno of its OS error, or else of its kind.
#[expect(unused_variables, reason = "the names document the default methods")]
pub trait Node: Any + Send + Sync {
    /// Its attributes.
    fn metadata(&self) -> io::Result<Metadata>;

    /// An entry of a directory. Fails with `NotFound` if there is none.
    fn lookup(&self, name: &OsStr) -> io::Result<Arc<dyn Node>>;

    /// The names in a directory.
    fn names(&self) -> io::Result<Vec<OsString>>;

    /// Reads from a file, or from the target of a link. The count is less than asked only at the
    /// end.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    /// Writes to a file, with zeros in any gap before `offset`, and returns the count.
    fn write_at(&self, buffer: &[u8], offset: u64) -> io::Result<usize> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Cuts a file short, or extends it with zeros.
    fn set_len(&self, len: u64) -> io::Result<()> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Sets those of the times that are given.
    fn set_times(
        &self,
        accessed: Option<SystemTime>,
        modified: Option<SystemTime>,
    ) -> io::Result<()> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Sets its [permissions](Metadata::permissions). By default it has none to set.
    fn set_permissions(&self, permissions: u32) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Adds an entry to a directory. Fails with `AlreadyExists` if the name is taken.
    fn create(&self, name: &OsStr, entry: NewEntry<'_>) -> io::Result<Arc<dyn Node>> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Removes an entry of any kind. Fails with `DirectoryNotEmpty` for a directory that is not.
    fn remove(&self, name: &OsStr) -> io::Result<()> {
        Err(ReadOnlyFilesystem.into())
    }

    /// Moves an entry into the directory `to` of the same mount, as POSIX's `rename` does.
    fn rename(&self, name: &OsStr, to: &dyn Node, new_name: &OsStr) -> io::Result<()> {
        Err(ReadOnlyFilesystem.into())
    }
}

/// What [`Node::create`] is to make.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum NewEntry<'a> {
    /// An empty file.
    File,
    /// An empty directory.
    Directory,
    /// A symbolic link with this target.
    Symlink(&'a OsStr),
    /// Another name for a node of the same mount that is no directory.
    Link(&'a dyn Node),
}

/// The kinds of [`Node`].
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

/// The attributes of a [`Node`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metadata {
    /// What it is.
    pub kind: NodeKind,
    /// A number that no other node of its file system has.
    pub id: u64,
    /// The bytes in a file, or in the target of a link.
    pub len: u64,
    /// How many names it has.
    pub links: u64,
    /// Its mode, up to `0o777`. Guests of some ABIs see it, and only the bits for executing are
    /// enforced.
    pub permissions: u32,
    /// When it was last read.
    pub accessed: SystemTime,
    /// When its contents last changed.
    pub modified: SystemTime,
    /// When its contents or attributes last changed.
    pub changed: SystemTime,
}

impl Metadata {
    /// With one name, the usual permissions, and all times at the start of 1970.
    pub fn new(kind: NodeKind, id: u64, len: u64) -> Self {
        let (time, permissions) = (SystemTime::UNIX_EPOCH, kind.usual_permissions());
        Self { kind, id, len, permissions, links: 1, accessed: time, modified: time, changed: time }
    }
}
