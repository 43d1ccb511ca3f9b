//! The source of a guest's time: the public trait, and its implementation for the host.
//!
//! The virtual clocks of a deterministic run are in [`super::deterministic`].

use std::io;

use crate::os;
use crate::resource::Clock;

/// The clocks that a guest sees. All times are in nanoseconds.
pub trait Clocks: Send + Sync {
    /// The time on `clock`.
    fn now(&self, clock: Clock) -> io::Result<u64>;

    /// The smallest step of `clock`.
    fn resolution(&self, clock: Clock) -> io::Result<u64>;

    /// Called when the guest is about to sleep. Clocks that do not follow real time can move on by
    /// so much and return `true`. Otherwise the host sleeps, and then looks at the time again.
    fn skip(&self, _nanoseconds: u64) -> bool {
        false
    }
}

/// The operating system's clocks.
pub(crate) struct HostClocks;

impl Clocks for HostClocks {
    fn now(&self, clock: Clock) -> io::Result<u64> {
        Ok(os::clock_time(clock)?)
    }

    fn resolution(&self, clock: Clock) -> io::Result<u64> {
        Ok(os::clock_resolution(clock)?)
    }
}
