//! Reading and writing in order, on a file, a pipe, a terminal or a socket.
//!
//! A [`Stream`](crate::resource::Stream) does not wait for its peer: it fails with `EAGAIN`
//! instead. These operations make it look blocking to the guest, through
//! [`Waiter::retry`](crate::system::wait::Waiter::retry). Writes are also charged to the guest's
//! budgets, in [`crate::system::usage`].

use std::io::{IoSlice, IoSliceMut};
use std::mem;

use crate::resource::Errno::EPIPE;
use crate::resource::{Direction, Fd, Readiness, Rights, first_bytes};
use crate::system::descriptors::Descriptor;
use crate::system::usage::Usage;
use crate::system::wait::Waiter;
use crate::system::{CallError, CallResult, WasiCtx};

impl WasiCtx {
    /// Waits until at least one byte can be read, and reads as many as are there. Returns the
    /// count, which is 0 at the end of the stream.
    pub(crate) fn read(&mut self, fd: Fd, buffers: &mut [IoSliceMut<'_>]) -> CallResult<usize> {
        let descriptor = self.fds.get(fd)?;
        let stream = descriptor.stream(Rights::FD_READ)?;
        if buffers.iter().all(|buffer| buffer.is_empty()) {
            return Ok(0);
        }
        if self.thread.is_some() {
            if stream.hides_waiting() {
                self.waiter.put_off_input()?;
            } else if let Readiness::Always = stream.readiness()
                && descriptor.file(Rights::empty()).is_err()
            {
                return self.read_without_table(&descriptor.duplicate(), buffers);
            }
        }
        self.waiter.retry(stream, Direction::Read, || stream.read(buffers))
    }

    /// Reads from the embedder's own reader, which can block for as long as it likes. The guest's
    /// other threads may have the descriptors meanwhile.
    ///
    /// Every other read keeps the table. The budget for writes relies on a file's offset holding
    /// still. And a terminal is polled and then read, so a second reader could take the input in
    /// between, and leave the first blocked in the kernel, where no interrupt reaches it.
    fn read_without_table(
        &mut self,
        descriptor: &Descriptor,
        buffers: &mut [IoSliceMut<'_>],
    ) -> CallResult<usize> {
        let stream = descriptor.stream(Rights::FD_READ)?;
        self.put_descriptors_back();
        let outcome = stream.read(buffers);
        // An interrupt here loses the bytes, but it ends a guest with threads for good.
        self.take_descriptors()?;
        Ok(outcome?)
    }

    /// Writes everything, as a blocking write does in POSIX, unless the stream fails, a budget runs
    /// out, or the guest has made the stream non-blocking. Returns the count.
    ///
    /// A guest that takes turns with other guests on one thread cannot wait here. Its call is
    /// suspended and later made again, so the waiter remembers how many bytes the earlier attempts
    /// have written.
    pub(crate) fn write(&mut self, fd: Fd, mut buffers: &mut [IoSlice<'_>]) -> CallResult<usize> {
        let Self { fds, waiter, usage, .. } = self;
        let already_written = mem::take(&mut waiter.partial_call.written);
        let descriptor = fds.get(fd)?;
        let len: usize = buffers.iter().map(|buffer| buffer.len()).sum();
        let stream = descriptor.stream(Rights::FD_WRITE)?;
        let already_written = already_written.min(len);
        IoSlice::advance_slices(&mut buffers, already_written);
        // `transfer_all` drops an error once some bytes have moved, so we note this one ourselves.
        let mut is_blocked = false;
        // The budget calls this closure with the number of bytes that it allows.
        let write = |allowed| {
            let mut allowed_buffers = first_bytes(buffers, allowed);
            let mut rest = &mut allowed_buffers[..];
            transfer_all(allowed, || {
                let outcome = waiter.retry(stream, Direction::Write, || stream.write(rest));
                is_blocked = matches!(outcome, Err(CallError::Blocked));
                let count = outcome?;
                IoSlice::advance_slices(&mut rest, count);
                Ok(count)
            })
        };
        let outcome = charge(usage, descriptor, len - already_written, write);
        // A broken pipe, which is one without a reader, raises `SIGPIPE` under an ABI with signals.
        // A socket raises none unless it is stdout or stderr, because a server must outlive a
        // client that hangs up.
        if matches!(outcome, Err(CallError::Errno(EPIPE)))
            && (descriptor.is_output || descriptor.socket(Rights::empty()).is_err())
        {
            waiter.note_broken_pipe();
        }
        end_attempt(waiter, already_written, outcome, is_blocked)
    }

    /// Like [`Self::read`], but fails with `EAGAIN` instead of waiting, whatever the descriptor's
    /// flags are. Only a stream that hides its waiting still blocks.
    pub(crate) fn try_read(&mut self, fd: Fd, buffer: &mut [u8]) -> CallResult<usize> {
        let buffers = &mut [IoSliceMut::new(buffer)];
        match self.fds.get(fd)?.stream(Rights::FD_READ)? {
            stream if stream.hides_waiting() => self.read(fd, buffers),
            stream => Ok(stream.read(buffers)?),
        }
    }

    /// Writes as many of `bytes` as the stream takes at once, and otherwise is like
    /// [`Self::try_read`].
    // ANCHOR: try_write
    pub(crate) fn try_write(&mut self, fd: Fd, bytes: &[u8]) -> CallResult<usize> {
        let descriptor = self.fds.get(fd)?;
        match descriptor.stream(Rights::FD_WRITE)? {
            stream if stream.hides_waiting() => self.write(fd, &mut [IoSlice::new(bytes)]),
            stream => charge(&self.usage, descriptor, bytes.len(), |allowed| {
                Ok(stream.write(&[IoSlice::new(&bytes[..allowed])])?)
            }),
        }
    }
    // ANCHOR_END: try_write
}

/// Charges a write of `len` bytes to the budget that applies to `descriptor`. `write` is told how
/// many of the bytes that budget allows.
fn charge(
    usage: &Usage,
    descriptor: &Descriptor,
    len: usize,
    write: impl FnOnce(usize) -> CallResult<usize>,
) -> CallResult<usize> {
    // Stdout and stderr count as output, and other files count by their growth. Any other pipe or
    // socket is free. Asking for the file with no rights only tests whether this is a file.
    match descriptor.file(Rights::empty()) {
        file if descriptor.is_output => usage.charge_output(file.ok(), None, len, write),
        Ok(file) => usage.charge_write(file, None, len, write),
        Err(_) => write(len),
    }
}

/// Ends one attempt at a transfer, and returns the count for the whole call. The earlier attempts
/// have moved `earlier` bytes, and `outcome` is the count or the error of this one.
pub(super) fn end_attempt(
    waiter: &mut Waiter,
    earlier: usize,
    outcome: CallResult<usize>,
    is_blocked: bool,
) -> CallResult<usize> {
    if is_blocked {
        // Record how far we got, so that the guest's next turn continues from there.
        if outcome.is_ok() {
            waiter.progress += 1;
        }
        waiter.partial_call.written = earlier + outcome.unwrap_or(0);
        return Err(CallError::Blocked);
    }
    // If an earlier attempt has moved bytes, the guest must get a count and not an error.
    if earlier > 0 { Ok(earlier + outcome.unwrap_or(0)) } else { outcome }
}

/// Repeats `step`, a single read or write, until `total` bytes have moved or a step moves none.
///
/// Once some bytes have moved, the guest must learn their count. So if a later step fails or is
/// interrupted, we return the count, as POSIX does. The guest meets the error or the interrupt
/// afterwards.
pub(super) fn transfer_all(
    total: usize,
    mut step: impl FnMut() -> CallResult<usize>,
) -> CallResult<usize> {
    let mut done = 0;
    loop {
        match step() {
            Ok(0) => return Ok(done),
            Ok(count) => done += count,
            Err(_) if done > 0 => return Ok(done),
            Err(error) => return Err(error),
        }
        if done == total {
            return Ok(done);
        }
    }
}
