//! What a descriptor may be used for.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Rights(pub(crate) u64);

impl Rights {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const FD_DATASYNC: Self = Self(1 << 0);
    pub(crate) const FD_READ: Self = Self(1 << 1);
    pub(crate) const FD_SEEK: Self = Self(1 << 2);
    pub(crate) const FD_FDSTAT_SET_FLAGS: Self = Self(1 << 3);
    pub(crate) const FD_SYNC: Self = Self(1 << 4);
    pub(crate) const FD_TELL: Self = Self(1 << 5);
    pub(crate) const FD_WRITE: Self = Self(1 << 6);
    pub(crate) const FD_ADVISE: Self = Self(1 << 7);
    pub(crate) const FD_ALLOCATE: Self = Self(1 << 8);
    pub(crate) const PATH_CREATE_DIRECTORY: Self = Self(1 << 9);
    pub(crate) const PATH_CREATE_FILE: Self = Self(1 << 10);
    pub(crate) const PATH_LINK_SOURCE: Self = Self(1 << 11);
    pub(crate) const PATH_LINK_TARGET: Self = Self(1 << 12);
    pub(crate) const PATH_OPEN: Self = Self(1 << 13);
    pub(crate) const FD_READDIR: Self = Self(1 << 14);
    pub(crate) const PATH_READLINK: Self = Self(1 << 15);
    pub(crate) const PATH_RENAME_SOURCE: Self = Self(1 << 16);
    pub(crate) const PATH_RENAME_TARGET: Self = Self(1 << 17);
    pub(crate) const PATH_FILESTAT_GET: Self = Self(1 << 18);
    pub(crate) const PATH_FILESTAT_SET_SIZE: Self = Self(1 << 19);
    pub(crate) const PATH_FILESTAT_SET_TIMES: Self = Self(1 << 20);
    pub(crate) const FD_FILESTAT_GET: Self = Self(1 << 21);
    pub(crate) const FD_FILESTAT_SET_SIZE: Self = Self(1 << 22);
    pub(crate) const FD_FILESTAT_SET_TIMES: Self = Self(1 << 23);
    pub(crate) const PATH_SYMLINK: Self = Self(1 << 24);
    pub(crate) const PATH_REMOVE_DIRECTORY: Self = Self(1 << 25);
    pub(crate) const PATH_UNLINK_FILE: Self = Self(1 << 26);
    pub(crate) const POLL_FD_READWRITE: Self = Self(1 << 27);
    pub(crate) const SOCK_SHUTDOWN: Self = Self(1 << 28);
    pub(crate) const SOCK_ACCEPT: Self = Self(1 << 29);

    /// Without seek and tell, wasi-libc takes a character device for a terminal.
    pub(crate) const STREAM: Self = Self::union(&[
        Self::FD_READ,
        Self::FD_WRITE,
        Self::FD_FDSTAT_SET_FLAGS,
        Self::FD_FILESTAT_GET,
        Self::POLL_FD_READWRITE,
    ]);
    pub(crate) const SEEKABLE: Self = Self::union(&[
        Self::STREAM,
        Self::FD_SEEK,
        Self::FD_TELL,
        Self::FD_SYNC,
        Self::FD_DATASYNC,
        Self::FD_ADVISE,
    ]);
    pub(crate) const FILE: Self = Self::union(&[
        Self::SEEKABLE,
        Self::FD_ALLOCATE,
        Self::FD_FILESTAT_SET_SIZE,
        Self::FD_FILESTAT_SET_TIMES,
    ]);
    pub(crate) const SOCKET: Self =
        Self::union(&[Self::STREAM, Self::SOCK_SHUTDOWN, Self::SOCK_ACCEPT]);
    pub(crate) const DIRECTORY: Self = Self::union(&[
        Self::PATH_CREATE_DIRECTORY,
        Self::PATH_CREATE_FILE,
        Self::PATH_LINK_SOURCE,
        Self::PATH_LINK_TARGET,
        Self::PATH_OPEN,
        Self::PATH_READLINK,
        Self::PATH_RENAME_SOURCE,
        Self::PATH_RENAME_TARGET,
        Self::PATH_FILESTAT_GET,
        Self::PATH_FILESTAT_SET_SIZE,
        Self::PATH_FILESTAT_SET_TIMES,
        Self::PATH_SYMLINK,
        Self::PATH_REMOVE_DIRECTORY,
        Self::PATH_UNLINK_FILE,
        Self::FD_READDIR,
        Self::FD_FILESTAT_GET,
        Self::FD_FILESTAT_SET_TIMES,
        Self::FD_SYNC,
        Self::FD_DATASYNC,
        Self::FD_FDSTAT_SET_FLAGS,
    ]);

    pub(crate) const fn union(mut all: &[Self]) -> Self {
        let mut bits = 0;
        while let [first, rest @ ..] = all {
            (bits, all) = (bits | first.0, rest);
        }
        Self(bits)
    }

    pub(crate) fn within(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub(crate) fn has(self, other: Self) -> bool {
        other.within(self) == other
    }
}
