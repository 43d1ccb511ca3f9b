//! Converts between the host's errors (`io::Error`) and WASI's error numbers ([`Errno`]).
//!
//! Both use the names of POSIX, but with different numbers: `ENOENT` is 2 on Linux and 44 in WASI.
//! With these conversions, `?` works in both directions throughout the crate.

use std::io;

use crate::resource::{Errno, with_posix_errnos};

// `with_posix_errnos!` calls this macro with the number and the name of each WASI errno that POSIX
// has too. The remaining one, `ENOTCAPABLE`, becomes `EPERM` on the host.
macro_rules! translate_errnos {
    ($($number:literal $name:ident)*) => {
        impl From<io::Error> for Errno {
            fn from(error: io::Error) -> Self {
                match error.raw_os_error() {
                    $(Some(libc::$name) => Self::$name,)*
                    _ => errno_of_kind(error.kind()),
                }
            }
        }

        impl From<Errno> for io::Error {
            fn from(errno: Errno) -> Self {
                Self::from_raw_os_error(match errno {
                    $(Errno::$name => libc::$name,)*
                    Errno::ENOTCAPABLE => libc::EPERM,
                })
            }
        }
    };
}
with_posix_errnos!(translate_errnos);

/// Chooses the errno for an error that has no number known to WASI, such as one that the embedder's
/// own file system made from an `ErrorKind`.
fn errno_of_kind(kind: io::ErrorKind) -> Errno {
    use io::ErrorKind::*;
    match kind {
        NotFound => Errno::ENOENT,
        PermissionDenied => Errno::EACCES,
        BrokenPipe => Errno::EPIPE,
        AlreadyExists => Errno::EEXIST,
        NotADirectory => Errno::ENOTDIR,
        IsADirectory => Errno::EISDIR,
        DirectoryNotEmpty => Errno::ENOTEMPTY,
        ReadOnlyFilesystem => Errno::EROFS,
        InvalidInput => Errno::EINVAL,
        TimedOut => Errno::ETIMEDOUT,
        StorageFull => Errno::ENOSPC,
        QuotaExceeded => Errno::EDQUOT,
        FileTooLarge => Errno::EFBIG,
        ResourceBusy => Errno::EBUSY,
        CrossesDevices => Errno::EXDEV,
        TooManyLinks => Errno::EMLINK,
        InvalidFilename => Errno::ENAMETOOLONG,
        Unsupported => Errno::ENOTSUP,
        OutOfMemory => Errno::ENOMEM,
        _ => Errno::EIO,
    }
}
