//! The sets of flags that WASI's calls take and return.
//!
//! The names and bits are those of preview1. Most flags mean the same as their POSIX namesakes:
//! `CREAT` is `O_CREAT`, and `RECV_PEEK` is `MSG_PEEK`.

bitflags::bitflags! {
    /// The flags of a descriptor, which say how reads and writes behave.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Fdflags: u16 {
        /// Every write goes to the end of the file.
        const APPEND = 1 << 0;
        /// A write returns only when its data is in storage.
        const DSYNC = 1 << 1;
        /// A call that would have to wait fails with `EAGAIN` instead.
        const NONBLOCK = 1 << 2;
        /// A read waits until earlier writes to the same bytes are in storage.
        const RSYNC = 1 << 3;
        /// A write returns only when its data and the file's attributes are in storage.
        const SYNC = 1 << 4;
    }

    /// The open flags, which say what `path_open` does to the file or expects of it.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Oflags: u16 {
        /// Create the file if it does not exist.
        const CREAT = 1 << 0;
        /// Fail unless the path names a directory.
        const DIRECTORY = 1 << 1;
        /// With `CREAT`, fail if the file exists already.
        const EXCL = 1 << 2;
        /// Truncate the file to a size of 0.
        const TRUNC = 1 << 3;
    }

    /// Whether a symbolic link at the end of a path is followed. Links earlier in the path are
    /// always followed.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Lookupflags: u32 {
        const SYMLINK_FOLLOW = 1 << 0;
    }

    /// Which of a file's times to set: the access time (`ATIM`) or the modification time (`MTIM`).
    /// The plain flag takes the time from an argument, and the `_NOW` flag from the clock.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Fstflags: u16 {
        const ATIM = 1 << 0;
        const ATIM_NOW = 1 << 1;
        const MTIM = 1 << 2;
        const MTIM_NOW = 1 << 3;
    }

    /// Whether a timeout in `poll_oneoff` is a point in time (`ABSTIME`) or a duration.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Subclockflags: u16 {
        const ABSTIME = 1 << 0;
    }

    /// The input flags of `sock_recv`.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Riflags: u16 {
        /// Leave the bytes in the socket, so that the next read returns them again.
        const RECV_PEEK = 1 << 0;
        /// Wait until the buffers are full.
        const RECV_WAITALL = 1 << 1;
    }

    /// The output flags of `sock_recv`.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Roflags: u16 {
        /// The datagram did not fit in the buffers, and its end was lost.
        const RECV_DATA_TRUNCATED = 1 << 0;
    }

    /// Which directions of a socket to shut down: receiving (`RD`), sending (`WR`), or both.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Sdflags: u8 {
        const RD = 1 << 0;
        const WR = 1 << 1;
    }
}
