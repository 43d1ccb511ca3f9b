//! Numbers from the specification.

// Errnos
pub(crate) const EACCES: u16 = 2;
pub(crate) const EAGAIN: u16 = 6;
pub(crate) const EBADF: u16 = 8;
pub(crate) const EBUSY: u16 = 10;
pub(crate) const EDQUOT: u16 = 19;
pub(crate) const EEXIST: u16 = 20;
pub(crate) const EFAULT: u16 = 21;
pub(crate) const EFBIG: u16 = 22;
pub(crate) const EINVAL: u16 = 28;
pub(crate) const EISDIR: u16 = 31;
pub(crate) const ELOOP: u16 = 32;
pub(crate) const EMFILE: u16 = 33;
pub(crate) const ENAMETOOLONG: u16 = 37;
pub(crate) const ENOENT: u16 = 44;
pub(crate) const ENOSPC: u16 = 51;
pub(crate) const ENOSYS: u16 = 52;
pub(crate) const ENOTDIR: u16 = 54;
pub(crate) const ENOTEMPTY: u16 = 55;
pub(crate) const ENOTSOCK: u16 = 57;
pub(crate) const ENOTSUP: u16 = 58;
pub(crate) const ENXIO: u16 = 60;
pub(crate) const EPERM: u16 = 63;
pub(crate) const EPIPE: u16 = 64;
pub(crate) const EROFS: u16 = 69;
pub(crate) const ESPIPE: u16 = 70;
pub(crate) const EXDEV: u16 = 75;
pub(crate) const ENOTCAPABLE: u16 = 76;

// Rights
pub(crate) const READ: u64 = 1 << 1;
pub(crate) const SEEK: u64 = 1 << 2;
pub(crate) const TELL: u64 = 1 << 5;
pub(crate) const WRITE: u64 = 1 << 6;
pub(crate) const ALL: u64 = u64::MAX;
pub(crate) const ALL_BUT_WRITE: u64 = !WRITE;

// Lookup flags, flags of `path_open`, and flags of a descriptor
pub(crate) const NOFOLLOW: u64 = 0;
pub(crate) const FOLLOW: u64 = 1;
pub(crate) const CREAT: u64 = 1;
pub(crate) const DIRECTORY: u64 = 2;
pub(crate) const EXCL: u64 = 4;
pub(crate) const TRUNC: u64 = 8;
pub(crate) const APPEND: u64 = 1;
pub(crate) const NONBLOCK: u64 = 4;
pub(crate) const SYNC: u64 = 16;

// Which times to set
pub(crate) const ATIM: u64 = 1;
pub(crate) const MTIM: u64 = 4;
pub(crate) const MTIM_NOW: u64 = 8;

// Where a seek counts from
pub(crate) const SET: u64 = 0;
pub(crate) const CUR: u64 = 1;
pub(crate) const END: u64 = 2;

// Clocks
pub(crate) const REALTIME: u64 = 0;
pub(crate) const MONOTONIC: u64 = 1;
pub(crate) const PROCESS_CPUTIME: u64 = 2;

// File types
pub(crate) const CHARACTER_DEVICE: u64 = 2;
pub(crate) const DIRECTORY_TYPE: u64 = 3;
pub(crate) const REGULAR_FILE: u64 = 4;
pub(crate) const SOCKET_DGRAM: u64 = 5;
pub(crate) const SOCKET_STREAM: u64 = 6;
pub(crate) const SYMBOLIC_LINK: u64 = 7;
