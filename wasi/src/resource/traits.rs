//! What a guest can hold, as traits. The calls know nothing else of the world.
//!
//! Rights were checked and paths resolved before any of these methods runs. None of them waits for
//! a peer: where it would have to, it fails with `EAGAIN`, and `system::wait` decides what happens next.

use std::any::Any;
use std::io::{IoSlice, IoSliceMut, SeekFrom};
use std::os::fd::BorrowedFd;
use std::sync::Arc;

use crate::resource::Errno::ENOSYS;
use crate::resource::{
    Advice, AnyPath, Dirent, Fdflags, Filesize, Filestat, Filetype, Name, Oflags, RelativePath,
    Result, Rights, Roflags, Sdflags, Timestamp,
};

/// Something open. Its offset and flags belong to it and not to a descriptor, so descriptors that
/// hold clones of one resource share them, as POSIX descriptors do after `dup`.
#[derive(Clone)]
pub(crate) enum Resource {
    Directory(Arc<dyn Directory>),
    File(Arc<dyn File>),
    Stream(Arc<dyn Stream>),
    Socket(Arc<dyn Socket>),
}

impl Resource {
    pub(crate) fn as_open(&self) -> &dyn OpenResource {
        match self {
            Self::Directory(directory) => &**directory,
            Self::File(file) => &**file,
            Self::Stream(stream) => &**stream,
            Self::Socket(socket) => &**socket,
        }
    }
}

/// What every resource can do.
pub(crate) trait OpenResource: Send + Sync {
    fn filetype(&self) -> Filetype;
    fn stat(&self) -> Result<Filestat>;
    fn flags(&self) -> Fdflags;
    fn set_flags(&self, flags: Fdflags) -> Result;
}

/// Bytes that are read or written in order: a pipe, a terminal, and also any file or socket.
pub(crate) trait Stream: OpenResource {
    /// Returns the count, which is 0 at the end of the stream.
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize>;
    /// Returns the count, which may be less than all.
    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize>;
    /// How many bytes a read would find, or 0 if that is not known.
    fn available(&self) -> Filesize;
    fn readiness(&self) -> Readiness<'_>;

    /// Whether the guest must never learn that it had to wait: the stream always polls as ready, and
    /// blocks whatever its flags say.
    fn hides_waiting(&self) -> bool {
        false
    }
}

/// How to learn that a stream can be read or written.
pub(crate) enum Readiness<'a> {
    Always,
    /// By polling this descriptor of the host.
    Host(BorrowedFd<'a>),
    /// It is like this until another guest on the same thread acts.
    Known(PollState),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PollState {
    Pending,
    Met,
    /// Met, because the other end has gone.
    HungUp,
    /// Met, because the peer of a socket will send nothing more. It may still be listening: TCP does not
    /// tell a peer that has closed from one that has only shut its sending half down.
    HalfClosed,
}

impl PollState {
    /// Whether no more bytes will arrive than have already.
    pub(crate) fn has_ended(self) -> bool {
        matches!(self, Self::HungUp | Self::HalfClosed)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Read,
    Write,
}

/// A stream with a peer, or one that listens for peers.
pub(crate) trait Socket: Stream + Any {
    fn accept(&self, flags: Fdflags) -> Result<Arc<dyn Socket>>;
    /// Reads. With `peek`, the bytes stay for the next read.
    fn receive(&self, buffers: &mut [IoSliceMut<'_>], peek: bool) -> Result<(usize, Roflags)>;
    fn shutdown(&self, how: Sdflags) -> Result;
}

/// What lives in a file system: a file or a directory.
pub(crate) trait FileOrDirectory: OpenResource {
    fn set_times(&self, times: Times) -> Result;
    /// Writes data and attributes through to storage.
    fn sync(&self) -> Result;
    /// Writes through the data, and only the attributes that reading it back needs.
    fn sync_data(&self) -> Result;
}

#[derive(Clone, Copy)]
pub(crate) struct Times {
    pub(crate) accessed: NewTime,
    pub(crate) modified: NewTime,
}

#[derive(Clone, Copy)]
pub(crate) enum NewTime {
    Unchanged,
    Now,
    At(Timestamp),
}

/// A stream whose bytes have positions.
pub(crate) trait File: Stream + FileOrDirectory {
    fn read_at(&self, buffers: &mut [IoSliceMut<'_>], offset: Filesize) -> Result<usize>;
    fn write_at(&self, buffers: &[IoSlice<'_>], offset: Filesize) -> Result<usize>;
    fn seek(&self, to: SeekFrom) -> Result<Filesize>;
    fn set_size(&self, size: Filesize) -> Result;
    fn allocate(&self, offset: Filesize, len: Filesize) -> Result;
    fn advise(&self, offset: Filesize, len: Filesize, advice: Advice) -> Result;
}

/// A directory acts on one of its own entries at a time, and never follows a symbolic link.
/// Confinement is then the business of `fs::resolve` alone, whatever implements this trait.
pub(crate) trait Directory: FileOrDirectory + Any {
    /// Every entry, `.` and `..` among them.
    fn list(&self) -> Result<Vec<Dirent>>;
    /// Opens a subdirectory, only to look up names in it. A link gives `ENOTDIR`.
    fn enter(&self, name: &Name) -> Result<Arc<dyn Directory>>;
    fn open(&self, name: &Name, options: OpenOptions) -> Result<Resource>;
    fn stat_entry(&self, name: &Name) -> Result<Filestat>;
    fn set_entry_times(&self, name: &Name, times: Times) -> Result;
    fn set_entry_permissions(&self, name: &Name, permissions: Permissions) -> Result;
    fn read_link(&self, name: &Name) -> Result<Vec<u8>>;
    fn create_directory(&self, name: &Name) -> Result;
    fn remove_directory(&self, name: &Name) -> Result;
    fn unlink_file(&self, name: &Name) -> Result;
    fn symlink(&self, name: &Name, target: &AnyPath) -> Result;
    /// Like [`Self::rename`], this gives `EXDEV` if `to` is in another file system.
    fn link(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result;
    fn rename(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result;

    /// Of the file system that it is in.
    fn space(&self) -> Result<FileSystemSpace>;

    /// A shortcut for [`Self::open`] at the end of a whole path, which must stay beneath this
    /// directory. `ENOSYS` declines, and leaves the path to the walk.
    fn open_beneath(&self, _: &RelativePath, _follow: bool, _: OpenOptions) -> Result<Resource> {
        Err(ENOSYS)
    }

    /// The same shortcut for [`Self::enter`]. It follows every link.
    fn enter_beneath(&self, _: &RelativePath) -> Result<Arc<dyn Directory>> {
        Err(ENOSYS)
    }
}

/// Who may read, write and execute. There is no set-user-ID bit, so no guest can set one on the host.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Permissions(u32);

impl Permissions {
    pub(crate) const fn new(mode: u32) -> Self {
        Self(mode & 0o777)
    }

    pub(crate) fn bits(self) -> u32 {
        self.0
    }

    pub(crate) fn without(self, umask: Self) -> Self {
        Self(self.0 & !umask.0)
    }

    pub(crate) fn is_executable(self) -> bool {
        self.0 & 0o111 != 0
    }
}

/// The size of a file system. The first three are bytes.
#[derive(Default)]
pub(crate) struct FileSystemSpace {
    pub(crate) total: u64,
    pub(crate) used: u64,
    pub(crate) available: u64,
    pub(crate) inodes: u64,
    pub(crate) free_inodes: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct OpenOptions {
    pub(crate) access: Access,
    pub(crate) oflags: Oflags,
    pub(crate) fdflags: Fdflags,
    /// For a new file, if the guest cares.
    pub(crate) permissions: Option<Permissions>,
}

impl OpenOptions {
    /// To list a directory.
    pub(crate) const DIRECTORY: Self = Self { oflags: Oflags::DIRECTORY, ..Self::READ };
    pub(crate) const READ: Self = Self {
        access: Access::Read,
        oflags: Oflags::empty(),
        fdflags: Fdflags::empty(),
        permissions: None,
    };

    /// Whether they ask for more than to read what is there.
    pub(crate) fn changes(self) -> bool {
        self.access != Access::Read
            || self.oflags.intersects(Oflags::CREAT | Oflags::EXCL | Oflags::TRUNC)
    }
}

/// The ways in which a file can be opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Only for reading.
    Read,
    /// Only for writing.
    Write,
    /// For both.
    ReadWrite,
}

impl Access {
    /// Preview1 has no `O_RDWR`: the rights say how to open. Only these two count, since guests ask for
    /// the rights to resize and to allocate even when they mean to read.
    pub(crate) fn of(rights: Rights) -> Self {
        match (rights.contains(Rights::FD_READ), rights.contains(Rights::FD_WRITE)) {
            (true, true) => Self::ReadWrite,
            (false, true) => Self::Write,
            (_, false) => Self::Read,
        }
    }

    /// All the rights that say so.
    pub(crate) fn rights(self) -> Rights {
        match self {
            Self::Read => Rights::all() - Rights::FD_WRITE,
            Self::Write => Rights::all() - Rights::FD_READ,
            Self::ReadWrite => Rights::all(),
        }
    }
}
