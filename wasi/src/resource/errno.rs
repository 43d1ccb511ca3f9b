//! [`Errno`], the error number that a failed call returns to the guest.
//!
//! The names are those of POSIX, but the numbers are WASI's own: `ENOENT` is 44 here, and 2 on
//! Linux. [`crate::os`] translates the host's numbers to these.

/// The result of anything that can fail with an errno.
pub(crate) type Result<T = (), E = Errno> = std::result::Result<T, E>;

/// Invokes the macro `$then` with the number and the name of each error that preview1 shares with
/// POSIX. This one list yields both [`Errno`] and the translation from the host's numbers.
macro_rules! with_posix_errnos {
    ($then:ident) => {
        $then! {
             1 E2BIG             2 EACCES            3 EADDRINUSE        4 EADDRNOTAVAIL
             5 EAFNOSUPPORT      6 EAGAIN            7 EALREADY          8 EBADF
             9 EBADMSG          10 EBUSY            11 ECANCELED        12 ECHILD
            13 ECONNABORTED     14 ECONNREFUSED     15 ECONNRESET       16 EDEADLK
            17 EDESTADDRREQ     18 EDOM             19 EDQUOT           20 EEXIST
            21 EFAULT           22 EFBIG            23 EHOSTUNREACH     24 EIDRM
            25 EILSEQ           26 EINPROGRESS      27 EINTR            28 EINVAL
            29 EIO              30 EISCONN          31 EISDIR           32 ELOOP
            33 EMFILE           34 EMLINK           35 EMSGSIZE         36 EMULTIHOP
            37 ENAMETOOLONG     38 ENETDOWN         39 ENETRESET        40 ENETUNREACH
            41 ENFILE           42 ENOBUFS          43 ENODEV           44 ENOENT
            45 ENOEXEC          46 ENOLCK           47 ENOLINK          48 ENOMEM
            49 ENOMSG           50 ENOPROTOOPT      51 ENOSPC           52 ENOSYS
            53 ENOTCONN         54 ENOTDIR          55 ENOTEMPTY        56 ENOTRECOVERABLE
            57 ENOTSOCK         58 ENOTSUP          59 ENOTTY           60 ENXIO
            61 EOVERFLOW        62 EOWNERDEAD       63 EPERM            64 EPIPE
            65 EPROTO           66 EPROTONOSUPPORT  67 EPROTOTYPE       68 ERANGE
            69 EROFS            70 ESPIPE           71 ESRCH            72 ESTALE
            73 ETIMEDOUT        74 ETXTBSY          75 EXDEV
        }
    };
}
pub(crate) use with_posix_errnos;

/// Defines [`Errno`] from that list, and adds the one error that only WASI has.
macro_rules! define_errno {
    ($($number:literal $name:ident)*) => {
        /// The reason why a call failed. Success, which is number 0, is an `Ok` and has no variant.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[expect(clippy::upper_case_acronyms, reason = "these are the names that everyone knows")]
        pub(crate) enum Errno {
            $($name = $number,)*
            /// The descriptor lacks a right, or a path leads outside the directory where it starts.
            ENOTCAPABLE = 76,
        }

        impl Errno {
            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)*
                    Self::ENOTCAPABLE => "ENOTCAPABLE",
                }
            }
        }
    };
}
with_posix_errnos!(define_errno);
