//! What differs between Unix systems. The feature `portable` chooses the POSIX half on Linux too, so that
//! it can be tested there.

#[cfg(all(target_os = "linux", not(feature = "portable")))]
mod linux;
#[cfg(any(not(target_os = "linux"), feature = "portable"))]
mod posix;

#[cfg(all(target_os = "linux", not(feature = "portable")))]
pub(crate) use linux::*;
#[cfg(any(not(target_os = "linux"), feature = "portable"))]
pub(crate) use posix::*;

/// The event of `poll` for a socket whose peer has stopped sending. POSIX has none. Other systems report
/// that as `POLLHUP` or not at all, while Linux has this event in place of `POLLHUP`.
#[cfg(target_os = "linux")]
pub(crate) const POLLRDHUP: std::ffi::c_short = libc::POLLRDHUP;
#[cfg(not(target_os = "linux"))]
pub(crate) const POLLRDHUP: std::ffi::c_short = 0;
