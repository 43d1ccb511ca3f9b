//! The rights of a descriptor, which say what calls a guest may make on it.
//!
//! Each descriptor has two sets of rights. Its *base* rights apply to the descriptor itself. Its
//! *inheriting* rights are the most that a descriptor opened through it can have. For example, take
//! a directory with these rights:
//!
//! ```text
//! base:        PATH_OPEN
//! inheriting:  FD_READ | FD_SEEK
//! ```
//!
//! The guest can open files in this directory, but cannot list it, because `FD_READDIR` is missing.
//! It can read those files and seek in them, but cannot open one for writing. A call that lacks a
//! right fails with `ENOTCAPABLE`.
//!
//! This file only names the bits. [`crate::system::descriptors`] checks them, and its
//! `inheritance.rs` decides which of them an opened file inherits.

bitflags::bitflags! {
    /// A set of rights. Most of them allow the call of the same name: `FD_READ` allows `fd_read`.
    /// The others have a comment. `FD_READ` and `FD_WRITE` also cover `sock_recv` and `sock_send`,
    /// and together with `FD_SEEK` they cover `fd_pread` and `fd_pwrite`.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Rights: u64 {
        const FD_DATASYNC = 1 << 0;
        const FD_READ = 1 << 1;
        const FD_SEEK = 1 << 2;
        const FD_FDSTAT_SET_FLAGS = 1 << 3;
        const FD_SYNC = 1 << 4;
        const FD_TELL = 1 << 5;
        const FD_WRITE = 1 << 6;
        const FD_ADVISE = 1 << 7;
        const FD_ALLOCATE = 1 << 8;
        const PATH_CREATE_DIRECTORY = 1 << 9;
        /// Allows `path_open` with the flag `CREAT`.
        const PATH_CREATE_FILE = 1 << 10;
        /// Allows `path_link` to take the existing file from this directory.
        const PATH_LINK_SOURCE = 1 << 11;
        /// Allows `path_link` to create the new name in this directory.
        const PATH_LINK_TARGET = 1 << 12;
        const PATH_OPEN = 1 << 13;
        const FD_READDIR = 1 << 14;
        const PATH_READLINK = 1 << 15;
        /// Allows `path_rename` to move an entry out of this directory.
        const PATH_RENAME_SOURCE = 1 << 16;
        /// Allows `path_rename` to move an entry into this directory.
        const PATH_RENAME_TARGET = 1 << 17;
        const PATH_FILESTAT_GET = 1 << 18;
        /// Allows `path_open` with the flag `TRUNC`.
        const PATH_FILESTAT_SET_SIZE = 1 << 19;
        const PATH_FILESTAT_SET_TIMES = 1 << 20;
        const FD_FILESTAT_GET = 1 << 21;
        const FD_FILESTAT_SET_SIZE = 1 << 22;
        const FD_FILESTAT_SET_TIMES = 1 << 23;
        const PATH_SYMLINK = 1 << 24;
        const PATH_REMOVE_DIRECTORY = 1 << 25;
        const PATH_UNLINK_FILE = 1 << 26;
        /// The specification's right to poll. We report it, but a poll needs only `FD_READ` or
        /// `FD_WRITE`.
        const POLL_FD_READWRITE = 1 << 27;
        const SOCK_SHUTDOWN = 1 << 28;
        const SOCK_ACCEPT = 1 << 29;
    }
}

impl Rights {
    /// Returns the names of the rights in this set, such as `FD_READ|FD_SEEK`.
    pub(crate) fn names(self) -> String {
        self.iter_names().map(|(name, _)| name).collect::<Vec<_>>().join("|")
    }
}

/// The rights that apply to each kind of resource.
impl Rights {
    /// The rights of a pipe or a terminal. `FD_SEEK` and `FD_TELL` are left out, because wasi-libc,
    /// the C library of most guests, takes a character device without those two rights to be a
    /// terminal.
    pub(crate) const STREAM: Self = Self::FD_READ
        .union(Self::FD_WRITE)
        .union(Self::FD_FDSTAT_SET_FLAGS)
        .union(Self::FD_FILESTAT_GET)
        .union(Self::POLL_FD_READWRITE);

    pub(crate) const SOCKET: Self =
        Self::STREAM.union(Self::SOCK_SHUTDOWN).union(Self::SOCK_ACCEPT);

    pub(crate) const FILE: Self = Self::STREAM
        .union(Self::FD_SEEK)
        .union(Self::FD_TELL)
        .union(Self::FD_SYNC)
        .union(Self::FD_DATASYNC)
        .union(Self::FD_ADVISE)
        .union(Self::FD_ALLOCATE)
        .union(Self::FD_FILESTAT_SET_SIZE)
        .union(Self::FD_FILESTAT_SET_TIMES);

    /// The rights of a directory. `FD_WRITE` is left out, because guests reopen a directory with
    /// the rights that it reports, and a directory cannot be opened for writing.
    pub(crate) const DIRECTORY: Self = Self::FD_READDIR
        .union(Self::FD_FDSTAT_SET_FLAGS)
        .union(Self::FD_FILESTAT_GET)
        .union(Self::FD_FILESTAT_SET_TIMES)
        .union(Self::FD_SYNC)
        .union(Self::FD_DATASYNC)
        .union(Self::PATH_CREATE_DIRECTORY)
        .union(Self::PATH_CREATE_FILE)
        .union(Self::PATH_LINK_SOURCE)
        .union(Self::PATH_LINK_TARGET)
        .union(Self::PATH_OPEN)
        .union(Self::PATH_READLINK)
        .union(Self::PATH_RENAME_SOURCE)
        .union(Self::PATH_RENAME_TARGET)
        .union(Self::PATH_FILESTAT_GET)
        .union(Self::PATH_FILESTAT_SET_SIZE)
        .union(Self::PATH_FILESTAT_SET_TIMES)
        .union(Self::PATH_SYMLINK)
        .union(Self::PATH_REMOVE_DIRECTORY)
        .union(Self::PATH_UNLINK_FILE);
}
