//! Sets of flags.

bitflags::bitflags! {
    /// How an open resource behaves.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Fdflags: u16 {
        const APPEND = 1 << 0;
        const DSYNC = 1 << 1;
        const NONBLOCK = 1 << 2;
        const RSYNC = 1 << 3;
        const SYNC = 1 << 4;
    }

    /// What `path_open` does to the file, or expects of it.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Oflags: u16 {
        const CREAT = 1 << 0;
        const DIRECTORY = 1 << 1;
        const EXCL = 1 << 2;
        const TRUNC = 1 << 3;
    }

    /// Whether a symbolic link at the end of a path is followed. Earlier ones always are.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Lookupflags: u32 {
        const SYMLINK_FOLLOW = 1 << 0;
    }

    /// Which of a file's times to set, and whether to a given time or to the present.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Fstflags: u16 {
        const ATIM = 1 << 0;
        const ATIM_NOW = 1 << 1;
        const MTIM = 1 << 2;
        const MTIM_NOW = 1 << 3;
    }

    /// Whether the timeout of a clock subscription is a point in time or a duration.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Subclockflags: u16 {
        const ABSTIME = 1 << 0;
    }

    /// How to receive from a socket.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Riflags: u16 {
        const RECV_PEEK = 1 << 0;
        const RECV_WAITALL = 1 << 1;
    }

    /// What happened to a received message.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Roflags: u16 {
        const RECV_DATA_TRUNCATED = 1 << 0;
    }

    /// Which directions of a socket to shut down.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Sdflags: u8 {
        const RD = 1 << 0;
        const WR = 1 << 1;
    }
}
