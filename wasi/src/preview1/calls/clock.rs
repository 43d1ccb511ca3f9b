//! The calls for time and randomness.

use super::Call;
use crate::bind::params::Buffer;
use crate::resource::{Clock, Timestamp};
use crate::system::CallResult;

impl Call<'_> {
    pub(crate) fn clock_res_get(&mut self, id: Clock) -> CallResult<Timestamp> {
        self.ctx.clock_resolution(id)
    }

    /// The precision is the error that the guest would accept. We ignore it, and read the clock.
    pub(crate) fn clock_time_get(
        &mut self,
        id: Clock,
        _precision: Timestamp,
    ) -> CallResult<Timestamp> {
        self.ctx.clock_time(id)
    }

    pub(crate) fn random_get(&mut self, buf: Buffer) -> CallResult {
        self.ctx.fill_random(self.memory.get_mut(buf.0))
    }
}
