//! Moves bytes between a guest's buffers and a descriptor: [`Call::gather`] for a write, and
//! [`Call::scatter`] for a read.
//!
//! Ordinarily both lend the guest's own bytes to the operation, and copy nothing. They cannot lend
//! the bytes of a shared memory, which go through a temporary buffer instead. That buffer must be
//! small although the guest may ask for 4 GiB, so a large transfer is made in *chunks*, with one
//! operation for each. Here a guest reads a file of 600 KiB into 1 MiB of buffers:
//!
//! ```text
//! read 256 KiB -> 256 KiB    copied to the guest
//! read 256 KiB -> 256 KiB    copied to the guest
//! read 256 KiB ->  88 KiB    copied to the guest; a short chunk ends the call, with 600 KiB
//! ```
//!
//! # Suspended transfers
//!
//! An operation that fails with [`CallError::Blocked`] leaves the number of bytes that it has moved
//! in `partial_call.written`, and the whole call is made again later. We add the earlier chunks to
//! that number, and start the next attempt's first chunk there.
//!
//! Between two attempts, another thread of the guest may have given the descriptor's number to
//! something else. The rest of the bytes must not go there, so the call then ends.

use std::io::{IoSlice, IoSliceMut};
use std::mem;

use super::guest_memory::{CHUNK_LEN, Iovecs};
use super::{AbiContext, Call};
use crate::resource::Errno::{EBADF, EMSGSIZE};
use crate::resource::{Buffers, Fd, Filesize, Filetype, Riflags, Rights, Size};
use crate::system::{CallError, CallResult, WasiCtx};

/// The most bytes in a transfer that cannot be split, which is a datagram or a peek. Linux sends no
/// datagram this large, and by default lets no socket hold this much.
const MAX_UNSPLIT_LEN: usize = 8 << 20;

/// The most bytes that one read delivers if its buffers overlap. 64 KiB is enough for a whole UDP
/// datagram.
const MAX_OVERLAPPING_LEN: usize = 64 << 10;

impl<Ctx: AbiContext> Call<'_, Ctx> {
    /// Lends the buffers to `write`, which writes them to `fd` and returns the count. If they come
    /// in chunks, the last argument of `write` is the number of bytes before the current chunk.
    pub(crate) fn gather(
        &mut self,
        fd: Fd,
        iovecs: &Iovecs,
        mut write: impl FnMut(&mut WasiCtx, &mut [IoSlice<'_>], Filesize) -> CallResult<usize>,
    ) -> CallResult<Size> {
        let (ctx, memory) = (self.ctx.wasi(), &self.memory);
        if is_replaced(ctx, fd) {
            return count_so_far(ctx);
        }
        if let Some(mut buffers) = memory.slices(iovecs) {
            return Ok(write(ctx, &mut buffers, 0)? as Size);
        }
        let total = iovecs.total_len() as usize;
        let chunk_len = match has_datagrams(ctx, fd) {
            true if total > MAX_UNSPLIT_LEN => return Err(EMSGSIZE.into()),
            true => total,
            false => CHUNK_LEN,
        };
        in_chunks(ctx, total, chunk_len, |ctx, done, len| {
            let copies: Buffers<_> =
                iovecs.part(done, len).map(|span| memory.get_traced("bytes", span)).collect();
            let mut buffers: Buffers<_> = copies.iter().map(|copy| IoSlice::new(copy)).collect();
            write(ctx, &mut buffers, done as Filesize)
        })
    }

    /// Lends the buffers to `read`, which fills them in order from `fd` and returns the count.
    /// `flags` says whether `read` peeks, or waits for all its bytes. The last argument of `read`
    /// is as in [`Self::gather`].
    pub(crate) fn scatter(
        &mut self,
        fd: Fd,
        iovecs: &Iovecs,
        flags: Riflags,
        mut read: impl FnMut(&mut WasiCtx, &mut [IoSliceMut<'_>], Filesize) -> CallResult<usize>,
    ) -> CallResult<Size> {
        let (ctx, memory) = (self.ctx.wasi(), &mut self.memory);
        if is_replaced(ctx, fd) {
            return count_so_far(ctx);
        }
        if let Some(mut buffers) = memory.disjoint_slices(iovecs) {
            return Ok(read(ctx, &mut buffers, 0)? as Size);
        }
        // The memory is shared, or else the buffers overlap, which Rust forbids of mutable slices.
        let (max_total, chunk_len) = if iovecs.overlap() {
            (MAX_OVERLAPPING_LEN, MAX_OVERLAPPING_LEN)
        } else if flags.contains(Riflags::RECV_PEEK) || has_datagrams(ctx, fd) {
            (MAX_UNSPLIT_LEN, MAX_UNSPLIT_LEN)
        } else if flags.contains(Riflags::RECV_WAITALL) || is_file(ctx, fd) {
            (usize::MAX, CHUNK_LEN)
        } else {
            // A second read of a pipe or a socket could wait, although the guest has bytes already.
            (CHUNK_LEN, CHUNK_LEN)
        };
        let total = max_total.min(iovecs.total_len() as usize);
        let mut chunk = vec![0; total.min(chunk_len)];
        in_chunks(ctx, total, chunk_len, |ctx, done, len| {
            let outcome = read(ctx, &mut [IoSliceMut::new(&mut chunk[..len])], done as Filesize);
            let count = match outcome {
                Ok(count) => count,
                Err(CallError::Blocked) => ctx.waiter.partial_call.written,
                Err(_) => 0,
            };
            // Only the bytes that were read are stored. Another thread may be using the rest.
            let mut rest = &chunk[..count];
            for span in iovecs.part(done, count) {
                rest = &rest[memory.set(span, rest)..];
            }
            outcome
        })
    }
}

/// Whether `fd` names another descriptor than in the first attempt of the current call, or none.
fn is_replaced(ctx: &mut WasiCtx, fd: Fd) -> bool {
    ctx.thread.is_some() && {
        let serial = ctx.fds.get(fd).ok().map(|descriptor| descriptor.serial);
        let first = mem::replace(&mut ctx.waiter.partial_call.serial, serial);
        first.is_some() && first != serial
    }
}

/// Ends a transfer whose descriptor has gone.
fn count_so_far(ctx: &WasiCtx) -> CallResult<Size> {
    match ctx.waiter.partial_call.written {
        0 => Err(EBADF.into()),
        count => Ok(count as Size),
    }
}

/// Repeats `step` until `total` bytes have moved or a chunk falls short, and returns the count.
/// `step` is given the number of bytes so far, and the length of its chunk. It runs at least once,
/// so that even an empty transfer checks its descriptor.
fn in_chunks(
    ctx: &mut WasiCtx,
    total: usize,
    chunk_len: usize,
    mut step: impl FnMut(&mut WasiCtx, usize, usize) -> CallResult<usize>,
) -> CallResult<Size> {
    // Another thread may have shortened the iovecs since the last attempt.
    let resumed_at = mem::take(&mut ctx.waiter.partial_call.written).min(total);
    let mut done = resumed_at;
    loop {
        let len = chunk_len.min(total - done);
        match step(ctx, done, len) {
            Ok(count) if count == len && done + count < total => done += count,
            Ok(count) => return Ok((done + count) as Size),
            Err(CallError::Blocked) => {
                ctx.waiter.partial_call.written += done;
                ctx.waiter.progress += u64::from(done > resumed_at);
                return Err(CallError::Blocked);
            }
            // Once some bytes have moved, the guest must learn their count.
            Err(_) if done > 0 => return Ok(done as Size),
            Err(error) => return Err(error),
        }
    }
}

/// Whether `fd` is a socket on which each transfer is one message.
fn has_datagrams(ctx: &WasiCtx, fd: Fd) -> bool {
    let socket = ctx.fds.get(fd).and_then(|descriptor| descriptor.socket(Rights::empty()));
    socket.is_ok_and(|socket| socket.filetype() != Filetype::SocketStream)
}

/// Whether `fd` is a file, whose reads fill the buffers unless they reach its end.
fn is_file(ctx: &WasiCtx, fd: Fd) -> bool {
    ctx.fds.get(fd).is_ok_and(|descriptor| descriptor.file(Rights::empty()).is_ok())
}
