//! Reading and writing in order.

use std::io::IoSlice;

use super::Call;
use crate::WasiCtx;
use crate::abi::{Fd, Rights, Size};
use crate::failure::Outcome;
use crate::guest_memory::{Iovecs, first_bytes};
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
        let WasiCtx { fds, waiter, usage, .. } = &mut *self.ctx;
        let (descriptor, buffers) = (fds.get(fd)?, self.memory.gather(&iovs));
        let (stream, len) = (descriptor.stream(Rights::FD_WRITE)?, iovs.total_len() as usize);
        let mut write = |len| {
            let mut buffers = first_bytes(&buffers, len);
            let mut rest = &mut buffers[..];
            transfer_all(len, || {
                let count = waiter.retry(stream, Direction::Write, || stream.write(rest))?;
                IoSlice::advance_slices(&mut rest, count);
                Ok(count)
            })
        };
        Ok(match descriptor.file(Rights::empty()) {
            _ if descriptor.is_output => usage.output(len, write),
            Ok(file) => usage.write(file, None, len, write),
            Err(_) => write(len),
        }? as Size)
    }
}

/// Repeats `step` until it has moved `total` bytes, or moves none.
///
/// Once some bytes have moved, the guest must learn their count. An error or an interrupt is then
/// left to be found next, as in POSIX.
pub(super) fn transfer_all(
    total: usize,
    mut step: impl FnMut() -> Outcome<usize>,
) -> Outcome<usize> {
    let mut done = 0;
    loop {
        match step() {
            Ok(0) => return Ok(done),
            Ok(count) => done += count,
            Err(_) if done > 0 => return Ok(done),
            Err(failure) => return Err(failure),
        }
        if done == total {
            return Ok(done);
        }
    }
}
