//! Reading and writing in order.

use std::io::IoSlice;
use std::mem;

use super::Call;
use crate::bind::guest_memory::Iovecs;
use crate::resource::Errno::EPIPE;
use crate::resource::{Direction, Fd, Rights, Size, first_bytes};
use crate::system::{Failure, Outcome, WasiCtx};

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

    // ANCHOR: fd_write
    /// Writes everything, as a blocking write does in POSIX, unless the stream fails or the guest
    /// has made it non-blocking.
    pub(crate) fn fd_write(&mut self, fd: Fd, iovs: Iovecs) -> Outcome<Size> {
        Ok(self.ctx.write(fd, &mut self.memory.gather(&iovs))? as Size)
    }
    // ANCHOR_END: fd_write
}

impl WasiCtx {
    pub(crate) fn write(&mut self, fd: Fd, mut buffers: &mut [IoSlice<'_>]) -> Outcome<usize> {
        let Self { fds, waiter, usage, .. } = self;
        let (earlier, mut is_blocked) = (mem::take(&mut waiter.unfinished.written), false);
        let (descriptor, len) =
            (fds.get(fd)?, buffers.iter().map(|buffer| buffer.len()).sum::<usize>());
        let (stream, earlier) = (descriptor.stream(Rights::FD_WRITE)?, earlier.min(len));
        IoSlice::advance_slices(&mut buffers, earlier);
        let mut write = |len| {
            let mut buffers = first_bytes(buffers, len);
            let mut rest = &mut buffers[..];
            transfer_all(len, || {
                let outcome = waiter.retry(stream, Direction::Write, || stream.write(rest));
                is_blocked = matches!(outcome, Err(Failure::Blocked));
                outcome.inspect(|&count| IoSlice::advance_slices(&mut rest, count))
            })
        };
        let outcome = match descriptor.file(Rights::empty()) {
            file if descriptor.is_output => usage.output(file.ok(), None, len - earlier, write),
            Ok(file) => usage.write(file, None, len - earlier, write),
            Err(_) => write(len - earlier),
        };
        // A server must outlive a client that hangs up.
        if matches!(outcome, Err(Failure::Errno(EPIPE)))
            && (descriptor.is_output || descriptor.socket(Rights::empty()).is_err())
        {
            waiter.break_pipe();
        }
        if is_blocked {
            // The guest's next turn goes on from here.
            waiter.progress += u64::from(outcome.is_ok());
            waiter.unfinished.written = earlier + outcome.unwrap_or(0);
            return Err(Failure::Blocked);
        }
        if earlier > 0 { Ok(earlier + outcome.unwrap_or(0)) } else { outcome }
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
