//! Reading the clocks and getting random bytes.
//!
//! Both are grants. A guest that was not given them gets `ENOSYS`.

use crate::resource::Errno::ENOSYS;
use crate::resource::{Clock, Timestamp, lock};
use crate::system::{CallResult, WasiCtx};

impl WasiCtx {
    /// Returns the smallest step of a clock, in nanoseconds.
    pub(crate) fn clock_resolution(&self, clock: Clock) -> CallResult<Timestamp> {
        Ok(self.clocks.as_ref().ok_or(ENOSYS)?.resolution(clock)?)
    }

    /// Returns the time on a clock, in nanoseconds.
    pub(crate) fn clock_time(&mut self, clock: Clock) -> CallResult<Timestamp> {
        // A scheduler, which runs several guests on one thread, counts a guest's calls to see
        // whether it has made progress. Reading a clock is no progress, so these calls are counted
        // separately.
        if let Some(scheduler) = &mut self.waiter.scheduler {
            scheduler.clock_reads += 1;
        }
        Ok(self.clocks.as_ref().ok_or(ENOSYS)?.now(clock)?)
    }

    pub(crate) fn fill_random(&self, buffer: &mut [u8]) -> CallResult {
        Ok(lock(self.random.as_ref().ok_or(ENOSYS)?).fill(buffer)?)
    }
}
