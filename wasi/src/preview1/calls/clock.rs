//! The calls for time and randomness.
//!
//! A [`Call`] holds the guest's context, `ctx`, with its descriptors and other grants, and the
//! guest's `memory`. Each of its methods here implements the row of the same name in the table in
//! `preview1/mod.rs`, by calling an operation of the guest's context. A guest that was not granted
//! clocks or randomness gets `ENOSYS`. Times are in nanoseconds. A [`Buffer`] is a range of the
//! memory whose bounds have been checked.

use super::Call;
use crate::bind::params::Buffer;
use crate::resource::{Clock, Timestamp};
use crate::system::CallResult;

impl Call<'_> {
    pub(crate) fn clock_res_get(&mut self, id: Clock) -> CallResult<Timestamp> {
        self.ctx.clock_resolution(id)
    }

    /// `_precision` is the inaccuracy that the guest would accept. We ignore it, and always read
    /// the clock.
    pub(crate) fn clock_time_get(
        &mut self,
        id: Clock,
        _precision: Timestamp,
    ) -> CallResult<Timestamp> {
        self.ctx.clock_time(id)
    }

    pub(crate) fn random_get(&mut self, buf: Buffer) -> CallResult {
        self.memory.overwrite(buf.0, |bytes| self.ctx.fill_random(bytes))
    }
}
