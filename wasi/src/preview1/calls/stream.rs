//! Reading and writing in order.

use std::io::IoSlice;

use super::Call;
use crate::abi::{Fd, Rights, Size};
use crate::failure::{Failure, Outcome};
use crate::guest_memory::Iovecs;
use crate::resource::Direction;

impl Call<'_> {
    /// Waits for the first byte only, and returns what there is.
    pub(crate) fn fd_read(&mut self, fd: Fd, iovs: Iovecs) -> Outcome<Size> {
        let stream = self.ctx.fds.get(fd)?.stream(Rights::FD_READ)?;
        if iovs.total_len() == 0 {
            return Ok(0);
        }
        self.memory.scatter(&iovs, |buffers| {
            self.ctx.waiter.retry(stream, Direction::Read, || stream.read(buffers))
        })
    }

    /// Writes everything, as a blocking write does in POSIX, unless the stream fails or the guest
    /// has made it non-blocking.
    pub(crate) fn fd_write(&mut self, fd: Fd, iovs: Iovecs) -> Outcome<Size> {
        let stream = self.ctx.fds.get(fd)?.stream(Rights::FD_WRITE)?;
        let mut buffers = self.memory.gather(&iovs);
        let mut rest = &mut buffers[..];
        let written = transfer_all(iovs.total_len() as usize, || {
            let count = self.ctx.waiter.retry(stream, Direction::Write, || stream.write(rest))?;
            IoSlice::advance_slices(&mut rest, count);
            Ok(count)
        })?;
        Ok(written as Size)
    }
}

/// Repeats `step` until it has moved `total` bytes, or moves none.
///
/// Once some bytes have moved, the guest must learn their count. An error is then left for the next
/// call to find, as in POSIX.
pub(super) fn transfer_all(
    total: usize,
    mut step: impl FnMut() -> Outcome<usize>,
) -> Outcome<usize> {
    let mut done = 0;
    loop {
        match step() {
            Ok(0) => return Ok(done),
            Ok(count) => done += count,
            Err(Failure::Errno(_)) if done > 0 => return Ok(done),
            Err(failure) => return Err(failure),
        }
        if done == total {
            return Ok(done);
        }
    }
}
