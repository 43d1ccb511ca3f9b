//! The plain data types of WASI: numbers, enumerations and records.
//!
//! Their names and numbers come from the specification of preview1. The records are ordinary Rust
//! structs, and [`crate::bind::results`] defines their layout in a guest's memory.

use super::{Errno, Fdflags, Rights};
use crate::resource::Permissions;

/// A file descriptor: an index into the guest's own table, and never a descriptor of the host.
///
/// `bind/audit.rs` finds a call's descriptor by the spelling `Fd` in its table of imports. If this
/// type is renamed and that file does not follow, refusals silently lose their descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fd(pub(crate) u32);

/// A count of bytes or items in the guest's memory.
pub(crate) type Size = u32;
/// A position or a length in a file.
pub(crate) type Filesize = u64;
/// A distance in a file, forward or back.
pub(crate) type Filedelta = i64;
/// A time or a duration in nanoseconds. The realtime clock and file times count from 1970.
pub(crate) type Timestamp = u64;
/// A position in the listing of a directory. The listing starts at 0.
pub(crate) type Dircookie = u64;

/// Defines enumerations whose cases a guest passes as numbers.
///
/// A row such as `1 Cur "SEEK_CUR"` defines the variant `Cur = 1`. `from_number(1)` returns that
/// variant, and a trace displays it as `SEEK_CUR`. An unknown number gives `EINVAL`.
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
    /// The type of a file. Preview1 has no type for a pipe, so a pipe is `Unknown`.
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

    /// The clocks that a guest can read. An implementation of [`Clocks`](crate::Clocks) is told
    /// which of them the guest wants.
    ///
    /// ```
    /// assert_eq!(interp_wasi::Clock::Monotonic.to_string(), "MONOTONIC");
    /// ```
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

/// The attributes of a file, as in POSIX's `struct stat`.
pub(crate) struct Filestat {
    /// The device. Together with the inode number `ino`, it identifies the file.
    pub(crate) dev: u64,
    pub(crate) ino: u64,
    pub(crate) filetype: Filetype,
    /// Only the extensions show the permissions. Preview1's record has no field for them.
    pub(crate) permissions: Permissions,
    /// The number of hard links to the file.
    pub(crate) nlink: u64,
    pub(crate) size: Filesize,
    /// When the file was last accessed.
    pub(crate) atim: Timestamp,
    /// When the contents were last modified.
    pub(crate) mtim: Timestamp,
    /// When the contents or the attributes last changed.
    pub(crate) ctim: Timestamp,
    /// Which of the three times would reveal the current time. The guest does not see this field.
    pub(crate) host_clock_times: HostClockTimes,
}

bitflags::bitflags! {
    /// Marks those times of a file that were read from the host's clock, and not supplied by the
    /// guest or by an archive.
    ///
    /// A guest that was granted no clock could learn the current time by writing a file and reading
    /// its times. Such a guest therefore sees 0 for each marked time. The host's own files and
    /// directories have no marks, because programs need their real times.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub(crate) struct HostClockTimes: u8 {
        const ACCESSED = 1 << 0;
        const MODIFIED = 1 << 1;
        const CHANGED = 1 << 2;
    }
}

impl Filestat {
    /// The attributes of a pipe that has no file of the host behind it.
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

    /// Replaces each time that is marked in `host_clock_times` with 0.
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
    /// The rights over the descriptor's own resource.
    pub(crate) base: Rights,
    /// The most rights that a descriptor opened through this one can have.
    pub(crate) inheriting: Rights,
}

/// Describes a *preopen*, a directory that the embedder has opened for the guest. The guest uses
/// the length to allocate a buffer, and then asks for the name.
pub(crate) struct Prestat {
    pub(crate) name_len: Size,
}

/// An entry of a directory.
pub(crate) struct Dirent {
    /// The device to which the inode number `ino` belongs. The guest does not see this field.
    pub(crate) dev: u64,
    pub(crate) ino: u64,
    pub(crate) filetype: Filetype,
    pub(crate) name: Box<[u8]>,
}
