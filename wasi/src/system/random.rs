//! The source of a guest's random bytes: the public trait, and its implementation for the host.
//!
//! The seeded source of a deterministic run is in [`super::deterministic`].

use std::io::{self, ErrorKind};

/// The source of the bytes that a guest gets from `random_get`.
///
/// Implement this trait to replace the host's randomness, and grant your source with
/// [`WasiCtxBuilder::random`](crate::WasiCtxBuilder::random).
///
/// ```
/// use interp_wasi::{Random, WasiCtx};
///
/// /// Predictable bytes, for a test.
/// struct Counter(u8);
///
/// impl Random for Counter {
///     fn fill(&mut self, buffer: &mut [u8]) -> std::io::Result<()> {
///         for byte in buffer {
///             self.0 = self.0.wrapping_add(1);
///             *byte = self.0;
///         }
///         Ok(())
///     }
/// }
///
/// let (mut random, mut bytes) = (Counter(0), [0; 3]);
/// random.fill(&mut bytes)?;
/// assert_eq!(bytes, [1, 2, 3]);
/// let ctx = WasiCtx::builder().random(random).build()?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub trait Random: Send {
    /// Fills all of `buffer`. If this fails, the guest gets the errno that corresponds to the
    /// error.
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<()>;
}

/// The operating system's random number generator.
pub(crate) struct HostRandom;

impl Random for HostRandom {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        getrandom::fill(buffer).or(Err(ErrorKind::Other.into()))
    }
}
