//! The traits for everything that a guest can have open: streams, files, sockets and directories.
//!
//! The operations in [`crate::system`] reach files, pipes and sockets through these traits, and
//! [`crate::fs`] implements them for the host, for memory and for mounts. Each trait below extends
//! the one that it hangs from:
//!
//! ```text
//! OpenResource            type, attributes and flags
//! ├── Stream              read and write in order
//! │   ├── Socket          accept, peek and shut down
//! │   └── File            offsets and size (also extends FileOrDirectory)
//! └── FileOrDirectory     set times, and sync
//!     └── Directory       act on one entry, by its name
//! ```
//!
//! An implementation need not check rights or resolve paths, because its caller has done both. It
//! must not wait for a peer, such as the other end of a pipe. It fails with `EAGAIN` instead, and
//! [`crate::system::wait`] decides whether and how to wait. The exception is an embedder's own Rust
//! reader or writer, which we cannot keep from blocking.

use std::any::Any;
use std::io::{IoSlice, IoSliceMut, SeekFrom};
use std::os::fd::BorrowedFd;
use std::sync::Arc;

use crate::resource::Errno::ENOSYS;
use crate::resource::{
    Advice, AnyPath, Dirent, Fdflags, Filesize, Filestat, Filetype, Name, Oflags, RelativePath,
    Result, Rights, Roflags, Sdflags, Timestamp,
};

/// An open file, directory, stream or socket.
///
/// The offset and the flags belong to the resource, and not to a descriptor. Descriptors that hold
/// clones of one resource therefore share them, as POSIX descriptors do after `dup`.
#[derive(Clone)]
pub(crate) enum Resource {
    Directory(Arc<dyn Directory>),
    File(Arc<dyn File>),
    Stream(Arc<dyn Stream>),
    Socket(Arc<dyn Socket>),
}

impl Resource {
    /// Returns the resource as the trait that all four kinds share.
    pub(crate) fn as_open(&self) -> &dyn OpenResource {
        match self {
            Self::Directory(directory) => &**directory,
            Self::File(file) => &**file,
            Self::Stream(stream) => &**stream,
            Self::Socket(socket) => &**socket,
        }
    }
}

/// The methods that every kind of resource has.
pub(crate) trait OpenResource: Send + Sync {
    fn filetype(&self) -> Filetype;
    fn stat(&self) -> Result<Filestat>;
    fn flags(&self) -> Fdflags;
    fn set_flags(&self, flags: Fdflags) -> Result;
}

/// A resource whose bytes are read or written in order: a pipe, a terminal, a file or a socket.
pub(crate) trait Stream: OpenResource {
    /// Returns the number of bytes read, which is 0 at the end of the stream.
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize>;
    /// Returns the number of bytes written, which may be fewer than the buffers hold.
    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize>;
    /// Returns how many bytes a read would find, or 0 if that is not known.
    fn available(&self) -> Filesize;
    /// Returns the way to find out when a read or a write can go ahead.
    fn readiness(&self) -> Readiness<'_>;

    /// Whether the guest must never learn that it had to wait, as with stdio in a deterministic
    /// run. Such a stream always polls as ready, and blocks even if it has the flag `NONBLOCK`.
    fn hides_waiting(&self) -> bool {
        false
    }
}

/// The way to find out whether a stream can be read or written without waiting.
pub(crate) enum Readiness<'a> {
    /// The stream is always ready, as a regular file is.
    Always,
    /// The stream is ready when this descriptor of the host polls as ready.
    Host(BorrowedFd<'a>),
    /// The stream knows its own state, as a pipe between guests does. The state can change only
    /// when another guest on the same thread runs.
    Known(PollState),
}

/// The state of a condition that a guest waits for, such as "this stream can be read". Every state
/// but `Pending` ends the wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PollState {
    /// The condition does not hold yet.
    Pending,
    /// The condition holds.
    Ready,
    /// The other end of the stream has been closed.
    HungUp,
    /// The peer of a socket will send nothing more, but may still be receiving. TCP cannot tell a
    /// peer that has closed the connection from one that has only shut down its sending half.
    HalfClosed,
}

impl PollState {
    /// Whether the stream will deliver no bytes beyond those that have already arrived.
    pub(crate) fn has_ended(self) -> bool {
        matches!(self, Self::HungUp | Self::HalfClosed)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Read,
    Write,
}

/// A network socket, which is either connected to a peer or listening for connections.
pub(crate) trait Socket: Stream + Any {
    fn accept(&self, flags: Fdflags) -> Result<Arc<dyn Socket>>;
    /// Reads, and reports whether a datagram was cut short. With `peek`, the bytes stay in the
    /// socket for the next read.
    fn receive(&self, buffers: &mut [IoSliceMut<'_>], peek: bool) -> Result<(usize, Roflags)>;
    fn shutdown(&self, how: Sdflags) -> Result;
}

/// The methods that files and directories share, because both are stored in a file system.
pub(crate) trait FileOrDirectory: OpenResource {
    fn set_times(&self, times: Times) -> Result;
    /// Flushes the data and the attributes to storage, as `fsync` does.
    fn sync(&self) -> Result;
    /// Flushes the data, and only the attributes needed to read it back, as `fdatasync` does.
    fn sync_data(&self) -> Result;
}

/// A request to change when a file was last accessed and last modified.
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

/// A stream that also allows access at any offset.
pub(crate) trait File: Stream + FileOrDirectory {
    fn read_at(&self, buffers: &mut [IoSliceMut<'_>], offset: Filesize) -> Result<usize>;
    fn write_at(&self, buffers: &[IoSlice<'_>], offset: Filesize) -> Result<usize>;
    fn seek(&self, to: SeekFrom) -> Result<Filesize>;
    fn set_size(&self, size: Filesize) -> Result;
    /// Reserves storage for a range, and extends the file if it ends before the range does.
    fn allocate(&self, offset: Filesize, len: Filesize) -> Result;
    /// Takes a hint about how the guest will use a range.
    fn advise(&self, offset: Filesize, len: Filesize, advice: Advice) -> Result;
}

/// An open directory.
///
/// Apart from the two optional shortcuts at the end, each method acts on a single entry, and never
/// follows a symbolic link. An implementation therefore cannot be led outside the directory.
/// Keeping a whole path inside is the job of [`crate::fs::resolve`] alone.
pub(crate) trait Directory: FileOrDirectory + Any {
    /// Returns every entry, including `.` and `..`.
    fn list(&self) -> Result<Vec<Dirent>>;
    /// Opens a subdirectory, only in order to look up names in it. Fails with `ENOTDIR` if the
    /// entry is a symbolic link.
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
    /// Creates `new_name` in `to` as a hard link to the entry `name`. Like [`Self::rename`], this
    /// fails with `EXDEV` if `to` is in another file system.
    fn link(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result;
    fn rename(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result;

    /// Returns the size and the free space of the file system that holds this directory.
    fn space(&self) -> Result<FileSystemSpace>;

    /// Opens a whole path in one step, as Linux's `openat2` can. The implementation must ensure
    /// that the path stays beneath this directory.
    ///
    /// This shortcut is optional. On `ENOSYS`, the caller walks the path one component at a time.
    fn open_beneath(&self, _: &RelativePath, _follow: bool, _: OpenOptions) -> Result<Resource> {
        Err(ENOSYS)
    }

    /// Like [`Self::open_beneath`], but a shortcut for [`Self::enter`]. It follows every symbolic
    /// link, including one at the end of the path.
    fn enter_beneath(&self, _: &RelativePath) -> Result<Arc<dyn Directory>> {
        Err(ENOSYS)
    }
}

/// The nine permission bits of a Unix file, `rwxrwxrwx`. The set-user-ID bit, which runs a program
/// with its owner's privileges, and the other higher bits are masked off, so that no guest can set
/// them on the host.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Permissions(u32);

impl Permissions {
    pub(crate) const fn new(mode: u32) -> Self {
        Self(mode & 0o777)
    }

    pub(crate) fn bits(self) -> u32 {
        self.0
    }

    /// Clears the bits that are set in `umask`: `0o666` without `0o022` is `0o644`.
    pub(crate) fn without(self, umask: Self) -> Self {
        Self(self.0 & !umask.0)
    }

    pub(crate) fn is_executable(self) -> bool {
        self.0 & 0o111 != 0
    }
}

/// The capacity of a file system. `total`, `used` and `available` are in bytes.
#[derive(Default)]
pub(crate) struct FileSystemSpace {
    pub(crate) total: u64,
    pub(crate) used: u64,
    pub(crate) available: u64,
    pub(crate) inodes: u64,
    pub(crate) free_inodes: u64,
}

/// The way in which a directory is to open one of its entries.
#[derive(Clone, Copy)]
pub(crate) struct OpenOptions {
    pub(crate) access: Access,
    pub(crate) oflags: Oflags,
    pub(crate) fdflags: Fdflags,
    /// The permissions for a file that the open creates. `None` leaves them to the file system.
    pub(crate) permissions: Option<Permissions>,
}

impl OpenOptions {
    /// The options for opening a directory in order to list it.
    pub(crate) const DIRECTORY: Self = Self { oflags: Oflags::DIRECTORY, ..Self::READ };
    /// The options for reading an existing file.
    pub(crate) const READ: Self = Self {
        access: Access::Read,
        oflags: Oflags::empty(),
        fdflags: Fdflags::empty(),
        permissions: None,
    };

    /// Whether an open with these options asks to write, create or truncate the file.
    pub(crate) fn modifies(self) -> bool {
        self.access != Access::Read
            || self.oflags.intersects(Oflags::CREAT | Oflags::EXCL | Oflags::TRUNC)
    }
}

/// Whether a file is opened for reading, for writing, or for both.
///
/// [`WasiCtxBuilder::file`](crate::WasiCtxBuilder::file) takes an `Access`, and has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Only for reading.
    Read,
    /// Only for writing.
    Write,
    /// For reading and writing.
    ReadWrite,
}

impl Access {
    /// Returns the access that a guest means when it asks `path_open` for `rights`.
    ///
    /// Preview1 has no flag like `O_RDWR`, so the rights say how to open the file. Only `FD_READ`
    /// and `FD_WRITE` count, because guests ask for the rights to resize and to allocate even when
    /// they only mean to read.
    pub(crate) fn of(rights: Rights) -> Self {
        match (rights.contains(Rights::FD_READ), rights.contains(Rights::FD_WRITE)) {
            (true, true) => Self::ReadWrite,
            (false, true) => Self::Write,
            (_, false) => Self::Read,
        }
    }

    /// Returns the largest set of rights that [`Self::of`] maps to this access.
    pub(crate) fn rights(self) -> Rights {
        match self {
            Self::Read => Rights::all() - Rights::FD_WRITE,
            Self::Write => Rights::all() - Rights::FD_READ,
            Self::ReadWrite => Rights::all(),
        }
    }
}
