//! Numbers, enumerations and records.

use super::{Errno, Fdflags, Rights};
use crate::resource::Permissions;

/// A number in the guest's table of descriptors, never one of the host's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fd(pub(crate) u32);

/// A count of bytes or items in the guest's memory.
pub(crate) type Size = u32;
/// A position or a length in a file.
pub(crate) type Filesize = u64;
/// A distance in a file, forward or back.
pub(crate) type Filedelta = i64;
/// Nanoseconds. On the realtime clock and in files, they count from 1970.
pub(crate) type Timestamp = u64;
/// A position in the listing of a directory. The first is 0.
pub(crate) type Dircookie = u64;

/// Defines enumerations that convert from a guest's number, and display as their label.
macro_rules! enumerations {
    ($($(#[$doc:meta])* $visibility:vis enum $name:ident {
        $($(#[$case_doc:meta])* $number:literal $case:ident $label:literal,)*
    })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility enum $name {
            $($(#[$case_doc])* $case = $number,)*
        }

        impl $name {
            #[allow(dead_code, reason = "a guest never passes a file type")]
            pub(crate) fn from_number(number: u64) -> Result<Self, Errno> {
                match number {
                    $($number => Ok(Self::$case),)*
                    _ => Err(Errno::EINVAL),
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self {
                    $(Self::$case => $label,)*
                })
            }
        }
    )*};
}

enumerations! {
    /// Preview1 has no type for a pipe, which is therefore `Unknown`.
    pub(crate) enum Filetype {
        0 Unknown "UNKNOWN",
        1 BlockDevice "BLOCK_DEVICE",
        2 CharacterDevice "CHARACTER_DEVICE",
        3 Directory "DIRECTORY",
        4 RegularFile "REGULAR_FILE",
        5 SocketDgram "SOCKET_DGRAM",
        6 SocketStream "SOCKET_STREAM",
        7 SymbolicLink "SYMBOLIC_LINK",
    }

    /// The clocks that a guest can ask for.
    #[non_exhaustive]
    pub enum Clock {
        /// The time since the start of 1970.
        0 Realtime "REALTIME",
        /// The time since some fixed moment. It never goes back.
        1 Monotonic "MONOTONIC",
        /// The processor time that the process has used.
        2 ProcessCputime "PROCESS_CPUTIME",
        /// The processor time that the thread has used.
        3 ThreadCputime "THREAD_CPUTIME",
    }

    /// Where a seek counts from.
    pub(crate) enum Whence {
        0 Set "SEEK_SET",
        1 Cur "SEEK_CUR",
        2 End "SEEK_END",
    }

    /// How the guest expects to use a part of a file.
    pub(crate) enum Advice {
        0 Normal "NORMAL",
        1 Sequential "SEQUENTIAL",
        2 Random "RANDOM",
        3 WillNeed "WILLNEED",
        4 DontNeed "DONTNEED",
        5 NoReuse "NOREUSE",
    }

    /// What a subscription of `poll_oneoff` waits for.
    pub(crate) enum Eventtype {
        0 Clock "CLOCK",
        1 FdRead "FD_READ",
        2 FdWrite "FD_WRITE",
    }
}

/// The attributes of a file.
pub(crate) struct Filestat {
    pub(crate) dev: u64,
    pub(crate) ino: u64,
    pub(crate) filetype: Filetype,
    /// Preview1 has no place for them.
    pub(crate) permissions: Permissions,
    pub(crate) nlink: u64,
    pub(crate) size: Filesize,
    pub(crate) atim: Timestamp,
    pub(crate) mtim: Timestamp,
    pub(crate) ctim: Timestamp,
    /// Which of the three times tell the present. This is not part of the record that a guest sees.
    pub(crate) host_clock_times: HostClockTimes,
}

bitflags::bitflags! {
    /// Those times of a file that give the present away: they were read from the host's clock when the
    /// file was last used, and not given by the guest or by an archive. A guest without a clock sees 0.
    ///
    /// The files and directories of the host have none, as programs need their times.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub(crate) struct HostClockTimes: u8 {
        const ACCESSED = 1 << 0;
        const MODIFIED = 1 << 1;
        const CHANGED = 1 << 2;
    }
}

impl Filestat {
    pub(crate) const PIPE: Self = Self {
        dev: 0,
        ino: 0,
        filetype: Filetype::Unknown,
        permissions: Permissions::new(0o600),
        nlink: 1,
        size: 0,
        atim: 0,
        mtim: 0,
        ctim: 0,
        host_clock_times: HostClockTimes::empty(),
    };

    pub(crate) fn without_host_clock_times(self) -> Self {
        let hide = |which, time| if self.host_clock_times.contains(which) { 0 } else { time };
        Self {
            atim: hide(HostClockTimes::ACCESSED, self.atim),
            mtim: hide(HostClockTimes::MODIFIED, self.mtim),
            ctim: hide(HostClockTimes::CHANGED, self.ctim),
            ..self
        }
    }
}

/// The attributes of a descriptor.
pub(crate) struct Fdstat {
    pub(crate) filetype: Filetype,
    pub(crate) flags: Fdflags,
    pub(crate) base: Rights,
    pub(crate) inheriting: Rights,
}

/// What a guest first learns of a preopened directory.
pub(crate) struct Prestat {
    pub(crate) name_len: Size,
}

/// An entry of a directory.
pub(crate) struct Dirent {
    /// The device of which `ino` is a number. The guest is not told.
    pub(crate) dev: u64,
    pub(crate) ino: u64,
    pub(crate) filetype: Filetype,
    pub(crate) name: Box<[u8]>,
}
