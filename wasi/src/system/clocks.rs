//! Time and randomness, as traits that an embedder can implement.

use std::io;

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

/// The randomness that a guest sees.
pub trait Random: Send {
    /// Fills all of `buffer`.
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<()>;
}
