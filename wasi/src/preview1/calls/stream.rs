//! The calls that read and write in order.

use super::Call;
use crate::bind::guest_memory::Iovecs;
use crate::resource::{Fd, Size};
use crate::system::CallResult;

impl Call<'_> {
    pub(crate) fn fd_read(&mut self, fd: Fd, iovs: Iovecs) -> CallResult<Size> {
        self.memory.scatter(&iovs, |buffers| self.ctx.read(fd, buffers))
    }

    // ANCHOR: fd_write
    pub(crate) fn fd_write(&mut self, fd: Fd, iovs: Iovecs) -> CallResult<Size> {
        let mut buffers = self.memory.gather(&iovs);
        Ok(self.ctx.write(fd, &mut buffers)? as Size)
    }
    // ANCHOR_END: fd_write
}
