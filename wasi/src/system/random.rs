//! The source of a guest's random bytes: the public trait, and its implementation for the host.
//!
//! The seeded source of a deterministic run is in [`super::deterministic`].

use std::io::{self, ErrorKind};

/// The randomness that a guest sees.
pub trait Random: Send {
    /// Fills all of `buffer`.
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<()>;
}

/// The operating system's random number generator.
pub(crate) struct HostRandom;

impl Random for HostRandom {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        getrandom::fill(buffer).or(Err(ErrorKind::Other.into()))
    }
}
