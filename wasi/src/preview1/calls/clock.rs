//! Time and randomness. A guest that was not granted them gets `ENOSYS`.

use super::Call;
use crate::bind::params::Buffer;
use crate::resource::Errno::ENOSYS;
use crate::resource::{Clock, Timestamp, lock};
use crate::system::Outcome;

impl Call<'_> {
    pub(crate) fn clock_res_get(&mut self, id: Clock) -> Outcome<Timestamp> {
        Ok(self.ctx.clocks.as_ref().ok_or(ENOSYS)?.resolution(id)?)
    }

    /// The precision is the error that the guest would accept, and we do not need any.
    pub(crate) fn clock_time_get(
        &mut self,
        id: Clock,
        _precision: Timestamp,
    ) -> Outcome<Timestamp> {
        self.ctx.waiter.turn.iter_mut().for_each(|turn| turn.glances += 1);
        Ok(self.ctx.clocks.as_ref().ok_or(ENOSYS)?.now(id)?)
    }

    pub(crate) fn random_get(&mut self, buf: Buffer) -> Outcome {
        Ok(lock(self.ctx.random.as_ref().ok_or(ENOSYS)?).fill(self.memory.get_mut(buf.0))?)
    }
}
