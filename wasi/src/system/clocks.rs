//! The source of a guest's time: the public trait, and its implementation for the host.
//!
//! The virtual clocks of a deterministic run are in [`super::deterministic`].

use std::io;

use crate::os;
use crate::resource::Clock;

/// The clocks that a guest sees. All times are in nanoseconds.
///
/// Implement this trait to control a guest's time, and grant your clocks with
/// [`WasiCtxBuilder::clocks`](crate::WasiCtxBuilder::clocks). If a method fails, the guest gets the
/// errno that corresponds to the error.
///
/// ```
/// use std::io;
/// use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
///
/// use interp_wasi::{Clock, Clocks, WasiCtx};
///
/// /// Time that passes only when the guest sleeps, and then without a delay.
/// struct Simulated(AtomicU64);
///
/// impl Clocks for Simulated {
///     fn now(&self, _: Clock) -> io::Result<u64> {
///         Ok(self.0.load(Relaxed))
///     }
///
///     fn resolution(&self, _: Clock) -> io::Result<u64> {
///         Ok(1)
///     }
///
///     fn skip(&self, nanoseconds: u64) -> bool {
///         self.0.fetch_add(nanoseconds, Relaxed);
///         true
///     }
/// }
///
/// let clocks = Simulated(AtomicU64::new(0));
/// assert!(clocks.skip(500));
/// assert_eq!(clocks.now(Clock::Monotonic)?, 500);
/// let ctx = WasiCtx::builder().clocks(clocks).build()?;
/// # Ok::<(), io::Error>(())
/// ```
pub trait Clocks: Send + Sync {
    /// Returns the current time on `clock`.
    fn now(&self, clock: Clock) -> io::Result<u64>;

    /// Returns the smallest step by which `clock` advances.
    fn resolution(&self, clock: Clock) -> io::Result<u64>;

    /// Offers to skip a sleep of the given length.
    ///
    /// Clocks that do not follow real time can advance by that length and return `true`, and the
    /// guest then continues at once. On `false`, which is the default, the host really sleeps, and
    /// then reads the clock again.
    ///
    /// If the guest also waits for a descriptor of the host, the time really passes first, and this
    /// method is called afterwards.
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
