//! The records, flags and error codes of `wasi:filesystem`, and their conversions from and to the
//! types of [`crate::resource`].

use crate::preview2::clocks::Datetime;
use crate::preview2::table::{FromErrno, wit_types};
use crate::resource::{self, Errno, Fdflags, Filestat, Filetype, NewTime, Oflags, Result, Times};
use crate::system::deterministic::SeededRandom;

wit_types! {
    enum DescriptorType {
        "unknown" Unknown,
        "block-device" BlockDevice,
        "character-device" CharacterDevice,
        "directory" Directory,
        "fifo" Fifo,
        "symbolic-link" SymbolicLink,
        "regular-file" RegularFile,
        "socket" Socket,
    }

    flags DescriptorFlags {
        "read" READ,
        "write" WRITE,
        "file-integrity-sync" FILE_INTEGRITY_SYNC,
        "data-integrity-sync" DATA_INTEGRITY_SYNC,
        "requested-write-sync" REQUESTED_WRITE_SYNC,
        "mutate-directory" MUTATE_DIRECTORY,
    }

    flags PathFlags { "symlink-follow" SYMLINK_FOLLOW }

    flags OpenFlags {
        "create" CREATE,
        "directory" DIRECTORY,
        "exclusive" EXCLUSIVE,
        "truncate" TRUNCATE,
    }

    record DescriptorStat {
        "type" ty: DescriptorType,
        "link-count" link_count: u64,
        "size" size: u64,
        "data-access-timestamp" accessed: Option<Datetime>,
        "data-modification-timestamp" modified: Option<Datetime>,
        "status-change-timestamp" changed: Option<Datetime>,
    }

    variant NewTimestamp { "no-change" NoChange, "now" Now, "timestamp" Timestamp(Datetime) }

    record DirectoryEntry { "type" ty: DescriptorType, "name" name: String }

    enum Advice {
        "normal" Normal,
        "sequential" Sequential,
        "random" Random,
        "will-need" WillNeed,
        "dont-need" DontNeed,
        "no-reuse" NoReuse,
    }

    record MetadataHashValue { "lower" lower: u64, "upper" upper: u64 }
}

/// Declares [`ErrorCode`] from rows of a label, a variant, and the errnos that it stands for.
macro_rules! error_codes {
    ($($label:literal $code:ident $errnos:pat,)*) => {
        wit_types! { enum ErrorCode { $($label $code),* } }

        impl FromErrno for ErrorCode {
            /// An errno that no row names becomes `io`.
            fn from_errno(errno: Errno) -> Self {
                use Errno::*;
                match errno {
                    $($errnos => Self::$code,)*
                    _ => Self::Io,
                }
            }
        }
    };
}

error_codes! {
    "access" Access EACCES,
    "would-block" WouldBlock EAGAIN,
    "already" Already EALREADY,
    "bad-descriptor" BadDescriptor EBADF,
    "busy" Busy EBUSY,
    "deadlock" Deadlock EDEADLK,
    "quota" Quota EDQUOT,
    "exist" Exist EEXIST,
    "file-too-large" FileTooLarge EFBIG,
    "illegal-byte-sequence" IllegalByteSequence EILSEQ,
    "in-progress" InProgress EINPROGRESS,
    "interrupted" Interrupted EINTR,
    "invalid" Invalid EINVAL,
    "io" Io EIO,
    "is-directory" IsDirectory EISDIR,
    "loop" Loop ELOOP,
    "too-many-links" TooManyLinks EMLINK,
    "message-size" MessageSize EMSGSIZE,
    "name-too-long" NameTooLong ENAMETOOLONG,
    "no-device" NoDevice ENODEV,
    "no-entry" NoEntry ENOENT,
    "no-lock" NoLock ENOLCK,
    // WASI 0.2 has no code for too many open files. This one also says that the host is short of
    // something, and that closing a file may help.
    "insufficient-memory" InsufficientMemory ENOMEM | EMFILE | ENFILE,
    "insufficient-space" InsufficientSpace ENOSPC,
    "not-directory" NotDirectory ENOTDIR,
    "not-empty" NotEmpty ENOTEMPTY,
    "not-recoverable" NotRecoverable ENOTRECOVERABLE,
    "unsupported" Unsupported ENOTSUP | ENOSYS,
    "no-tty" NoTty ENOTTY,
    "no-such-device" NoSuchDevice ENXIO,
    "overflow" Overflow EOVERFLOW,
    "not-permitted" NotPermitted EPERM | ENOTCAPABLE,
    "pipe" Pipe EPIPE,
    "read-only" ReadOnly EROFS,
    "invalid-seek" InvalidSeek ESPIPE,
    "text-file-busy" TextFileBusy ETXTBSY,
    "cross-device" CrossDevice EXDEV,
}

impl From<Filetype> for DescriptorType {
    fn from(filetype: Filetype) -> Self {
        match filetype {
            // A pipe is the one kind of file for which `Filetype` has no name.
            Filetype::Unknown => Self::Fifo,
            Filetype::BlockDevice => Self::BlockDevice,
            Filetype::CharacterDevice => Self::CharacterDevice,
            Filetype::Directory => Self::Directory,
            Filetype::RegularFile => Self::RegularFile,
            Filetype::SocketDgram | Filetype::SocketStream => Self::Socket,
            Filetype::SymbolicLink => Self::SymbolicLink,
        }
    }
}

/// The flags that ask for synchronized writes, with their counterparts in preview1.
const SYNC_FLAGS: [(DescriptorFlags, Fdflags); 3] = [
    (DescriptorFlags::FILE_INTEGRITY_SYNC, Fdflags::SYNC),
    (DescriptorFlags::DATA_INTEGRITY_SYNC, Fdflags::DSYNC),
    (DescriptorFlags::REQUESTED_WRITE_SYNC, Fdflags::RSYNC),
];

impl From<DescriptorFlags> for Fdflags {
    fn from(flags: DescriptorFlags) -> Self {
        SYNC_FLAGS.into_iter().filter(|pair| flags.contains(pair.0)).map(|pair| pair.1).collect()
    }
}

impl From<Fdflags> for DescriptorFlags {
    fn from(flags: Fdflags) -> Self {
        SYNC_FLAGS.into_iter().filter(|pair| flags.contains(pair.1)).map(|pair| pair.0).collect()
    }
}

impl From<OpenFlags> for Oflags {
    /// The two have the same bits.
    fn from(flags: OpenFlags) -> Self {
        Self::from_bits_truncate(flags.bits() as u16)
    }
}

impl PathFlags {
    /// Whether a symbolic link at the end of the path is to be followed.
    pub(super) fn follows(self) -> bool {
        self.contains(Self::SYMLINK_FOLLOW)
    }
}

impl From<Filestat> for DescriptorStat {
    fn from(stat: Filestat) -> Self {
        Self {
            ty: stat.filetype.into(),
            link_count: stat.nlink,
            size: stat.size,
            accessed: Some(stat.atim.into()),
            modified: Some(stat.mtim.into()),
            changed: Some(stat.ctim.into()),
        }
    }
}

impl From<Filestat> for MetadataHashValue {
    /// The hash should change when the file is modified. But guests' libraries use its lower half as
    /// the inode number, which must not change. So only the upper half depends on the contents.
    fn from(stat: Filestat) -> Self {
        let hash = |a, b| SeededRandom(SeededRandom(a).next_u64() ^ b).next_u64();
        Self { lower: hash(stat.dev, stat.ino), upper: hash(stat.mtim, stat.size) }
    }
}

pub(super) fn times(accessed: NewTimestamp, modified: NewTimestamp) -> Result<Times> {
    let convert = |time| match time {
        NewTimestamp::NoChange => Ok(NewTime::Unchanged),
        NewTimestamp::Now => Ok(NewTime::Now),
        NewTimestamp::Timestamp(time) => time.try_into().map(NewTime::At),
    };
    Ok(Times { accessed: convert(accessed)?, modified: convert(modified)? })
}

impl From<Advice> for resource::Advice {
    fn from(advice: Advice) -> Self {
        Self::from_number(advice as u64).expect("the two have the same cases in the same order")
    }
}
