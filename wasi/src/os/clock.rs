//! Reads the host's clocks, and converts between the host's times and WASI's.
//!
//! The host writes a time as a `timespec`, a pair of seconds and nanoseconds. WASI's [`Timestamp`]
//! is a single `u64` of nanoseconds. [`crate::system::clocks`] reads the clocks, and the rest of
//! this layer uses the conversions for file times and timeouts.
//!
//! [`syscall`] makes a call and turns its return value into a `Result`. The names after `SAFETY`
//! are invariants, which the top of [`crate::os`] states.

use super::syscall;
use crate::resource::{Clock, Result, Timestamp};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

pub(crate) fn clock_time(id: Clock) -> Result<Timestamp> {
    let mut time = timespec(0);
    // SAFETY: BORROWED.
    syscall("clock_gettime", || unsafe { libc::clock_gettime(host_clock(id), &mut time) })?;
    Ok(timestamp(time.tv_sec, time.tv_nsec))
}

/// Returns the length of one tick of the clock, in nanoseconds.
pub(crate) fn clock_resolution(id: Clock) -> Result<Timestamp> {
    let mut step = timespec(0);
    // SAFETY: BORROWED.
    syscall("clock_getres", || unsafe { libc::clock_getres(host_clock(id), &mut step) })?;
    Ok(timestamp(step.tv_sec, step.tv_nsec))
}

fn host_clock(id: Clock) -> libc::clockid_t {
    match id {
        Clock::Realtime => libc::CLOCK_REALTIME,
        Clock::Monotonic => libc::CLOCK_MONOTONIC,
        Clock::ProcessCputime => libc::CLOCK_PROCESS_CPUTIME_ID,
        Clock::ThreadCputime => libc::CLOCK_THREAD_CPUTIME_ID,
    }
}

pub(super) fn timespec(time: Timestamp) -> libc::timespec {
    libc::timespec {
        tv_sec: (time / NANOS_PER_SECOND) as _,
        tv_nsec: (time % NANOS_PER_SECOND) as _,
    }
}

/// Converts a host's time to a [`Timestamp`], which can express the years 1970 to 2554. A time
/// outside that range is clamped to it.
pub(super) fn timestamp(seconds: impl Into<i128>, nanos: impl Into<i128>) -> Timestamp {
    let time = seconds.into() * i128::from(NANOS_PER_SECOND) + nanos.into();
    time.clamp(0, Timestamp::MAX.into()) as Timestamp
}
