//! The system calls that differ between Unix systems.
//!
//! The two files define the same functions, and a build has one of them. The Cargo feature
//! `portable` chooses `posix` on Linux too, so that it can be tested there.
//!
//! | File | Holds |
//! | --- | --- |
//! | `linux` | The functions on Linux's own calls, such as `openat2` and `getdents64`. |
//! | `posix` | The functions on POSIX alone. Some only report that the call is missing. |

#[cfg(all(target_os = "linux", not(feature = "portable")))]
mod linux;
#[cfg(any(not(target_os = "linux"), feature = "portable"))]
mod posix;

#[cfg(all(target_os = "linux", not(feature = "portable")))]
pub(crate) use linux::*;
#[cfg(any(not(target_os = "linux"), feature = "portable"))]
pub(crate) use posix::*;

/// The event of `poll` for a socket whose peer has stopped sending. POSIX has no such event. Other
/// systems report that case as `POLLHUP` or not at all, while Linux reports this event instead of
/// `POLLHUP`. So Linux needs it even with the feature `portable`.
#[cfg(target_os = "linux")]
pub(crate) const POLLRDHUP: std::ffi::c_short = libc::POLLRDHUP;
#[cfg(not(target_os = "linux"))]
pub(crate) const POLLRDHUP: std::ffi::c_short = 0;

/// The option for how long a TCP connection is idle before it sends keep-alive packets.
#[cfg(not(target_vendor = "apple"))]
pub(crate) const TCP_KEEPIDLE: std::ffi::c_int = libc::TCP_KEEPIDLE;
#[cfg(target_vendor = "apple")]
pub(crate) const TCP_KEEPIDLE: std::ffi::c_int = libc::TCP_KEEPALIVE;
