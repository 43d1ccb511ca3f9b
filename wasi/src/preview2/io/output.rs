//! The resource `output-stream`.
//!
//! A write of WASI 0.2 cannot be short, and must not block. So the guest first asks `check-write`
//! for a *permit*, which is a number of bytes that the stream promises to take:
//!
//! | The guest calls | Result | Permit afterwards |
//! | --- | --- | --- |
//! | `check-write` | 4096 | 4096 |
//! | `write` of 4000 bytes | `ok` | 96 |
//! | `write` of 100 bytes | A trap | |
//!
//! The functions whose names start with `blocking` need no permit. An interrupt can suspend them
//! when some of the bytes have gone out, and the call is then made again from its start. So the
//! stream remembers how far the call has got, and no byte is written twice.
//!
//! A flush has nothing to do, because a [`Sink`] holds back no bytes that a flush could send.

use interp::component::Resource;

use super::error::{Ending, StreamError, for_guest};
use super::{InputStream, MAX_TRANSFER, StreamResult, Subscribe, input};
use crate::preview2::table::{Borrow, Call, Own};
use crate::resource::Fd;
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

/// The most bytes that the specification allows in one `blocking-write-and-flush`.
const MAX_BLOCKING_WRITE: u64 = 4096;

/// Where the bytes of an output stream go. No method waits. After a fault, only `close` is called.
pub(in crate::preview2) trait Sink: Send {
    /// Returns how many bytes `write` would take. If none, `watch` must be told what to wait for.
    fn capacity(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> StreamResult<usize>;

    /// Takes the start of `bytes`, which is not empty, and returns the count. Until all are taken,
    /// the guest's call waits for capacity and tries again. A sink that keeps bytes in a buffer
    /// must hold a [`Reservation`](crate::system::objects::Reservation) for them.
    fn write(&mut self, ctx: &mut WasiCtx, bytes: &[u8]) -> StreamResult<usize>;

    /// The descriptor to name in the report of a refusal.
    fn fd(&self) -> Option<Fd> {
        None
    }

    /// Runs when the guest drops the stream.
    fn close(self: Box<Self>, _: &mut WasiCtx) {}
}

/// The object behind an `output-stream`.
pub(crate) struct OutputStream {
    sink: Box<dyn Sink>,
    ending: Ending,
    /// The number of bytes that `write` may be given.
    permit: usize,
    /// What the sink could take when it was last asked.
    capacity: usize,
    /// How many of its bytes the current call has written.
    written: usize,
    /// The bytes that a suspended splice has read.
    spliced: Option<Vec<u8>>,
}

impl OutputStream {
    pub(in crate::preview2) fn new(sink: impl Sink + 'static) -> Self {
        Self {
            sink: Box::new(sink),
            ending: Ending::default(),
            permit: 0,
            capacity: 0,
            written: 0,
            spliced: None,
        }
    }
}

impl Subscribe for OutputStream {
    fn is_ready(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        self.ending.defer(|| {
            self.capacity = self.sink.capacity(ctx, watch)?;
            Ok(self.capacity > 0)
        })
    }
}

/// Returns the stream, or the fault that has ended it.
fn open<'a>(
    call: &'a mut Call<'_>,
    stream: &Resource<OutputStream>,
) -> StreamResult<&'a mut OutputStream> {
    if let Some(fd) = call.table.get(stream)?.sink.fd() {
        call.note_fd(fd);
    }
    let stream = call.table.get_mut(stream)?;
    stream.ending.guard(|| Ok(())).map(|()| stream)
}

/// Gives the stream a new permit, and returns it. With `may_block`, it waits until that is not 0.
fn renew_permit(
    call: &mut Call<'_>,
    stream: &Resource<OutputStream>,
    may_block: bool,
) -> StreamResult<u64> {
    call.rounds(may_block, &mut |call| call.table.get_mut(stream)?.is_ready(call.ctx, call.watch))?;
    let stream = open(call, stream)?;
    stream.permit = stream.capacity.min(MAX_TRANSFER);
    Ok(stream.permit as u64)
}

/// Gives all of `bytes` to the sink, but for those that a suspended attempt has written.
///
/// A write within its permit waits only if another writer has used up the room meanwhile, as
/// another process can in a pipe.
fn write_all(
    call: &mut Call<'_>,
    handle: &Resource<OutputStream>,
    bytes: &[u8],
) -> StreamResult<()> {
    while open(call, handle)?.written < bytes.len() {
        let OutputStream { sink, ending, written, .. } = call.table.get_mut(handle)?;
        let count = ending.guard(|| sink.write(call.ctx, &bytes[*written..]))?;
        *written += count;
        if count == 0 {
            call.block_on(handle)?;
        }
    }
    let stream = open(call, handle)?;
    stream.written = 0;
    stream.permit = stream.permit.saturating_sub(bytes.len());
    Ok(())
}

/// Traps unless the guest holds a permit for `len` bytes.
fn require_permit(
    call: &mut Call<'_>,
    stream: &Resource<OutputStream>,
    len: u64,
) -> StreamResult<usize> {
    match open(call, stream)?.permit {
        permit if len <= permit as u64 => Ok(len as usize),
        permit => {
            let what = format_args!("was given {len} bytes, but `check-write` permits {permit}");
            Err(call.trap(what).into())
        }
    }
}

/// Traps if `len` is too much for a blocking write.
fn require_small(call: &Call<'_>, len: u64) -> StreamResult<usize> {
    if len > MAX_BLOCKING_WRITE {
        let what = format_args!("was given {len} bytes, but takes at most {MAX_BLOCKING_WRITE}");
        return Err(call.trap(what).into());
    }
    Ok(len as usize)
}

pub(super) fn check_write(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
) -> CallResult<Result<u64, StreamError>> {
    for_guest(call, |call| renew_permit(call, &this, false))
}

pub(super) fn write(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
    contents: Vec<u8>,
) -> CallResult<Result<(), StreamError>> {
    for_guest(call, |call| {
        require_permit(call, &this, contents.len() as u64)?;
        write_all(call, &this, &contents)
    })
}

pub(super) fn write_zeroes(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
    len: u64,
) -> CallResult<Result<(), StreamError>> {
    for_guest(call, |call| {
        let zeroes = vec![0; require_permit(call, &this, len)?];
        write_all(call, &this, &zeroes)
    })
}

// ANCHOR: blocking_write
pub(super) fn blocking_write_and_flush(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
    contents: Vec<u8>,
) -> CallResult<Result<(), StreamError>> {
    for_guest(call, |call| {
        require_small(call, contents.len() as u64)?;
        write_all(call, &this, &contents)
    })
}
// ANCHOR_END: blocking_write

pub(super) fn blocking_write_zeroes_and_flush(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
    len: u64,
) -> CallResult<Result<(), StreamError>> {
    for_guest(call, |call| {
        let zeroes = vec![0; require_small(call, len)?];
        write_all(call, &this, &zeroes)
    })
}

pub(super) fn flush(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
) -> CallResult<Result<(), StreamError>> {
    for_guest(call, |call| open(call, &this).map(drop))
}

pub(super) fn blocking_flush(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
) -> CallResult<Result<(), StreamError>> {
    for_guest(call, |call| {
        open(call, &this)?;
        call.block_on(&this)?;
        open(call, &this).map(drop)
    })
}

/// Moves up to `len` bytes from `input` to `output`, and returns the count.
fn splice_some(
    call: &mut Call<'_>,
    output: &Resource<OutputStream>,
    input: &Resource<InputStream>,
    len: u64,
    may_block: bool,
) -> StreamResult<u64> {
    let bytes = match call.table.get_mut(output)?.spliced.take() {
        Some(bytes) => bytes,
        None => {
            let permit = renew_permit(call, output, may_block)?;
            input::read_some(call, input, len.min(permit), may_block)?
        }
    };
    let (outcome, count) = (write_all(call, output, &bytes), bytes.len() as u64);
    let stream = call.table.get_mut(output)?;
    if outcome.is_err() && !stream.ending.has_ended() {
        stream.spliced = Some(bytes);
    }
    outcome.map(|()| count)
}

pub(super) fn splice(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
    src: Borrow<InputStream>,
    len: u64,
) -> CallResult<Result<u64, StreamError>> {
    for_guest(call, |call| splice_some(call, &this, &src, len, false))
}

pub(super) fn blocking_splice(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
    src: Borrow<InputStream>,
    len: u64,
) -> CallResult<Result<u64, StreamError>> {
    for_guest(call, |call| splice_some(call, &this, &src, len, true))
}

pub(super) fn drop_stream(call: &mut Call<'_>, this: Own<OutputStream>) -> CallResult {
    call.delete(this)?.sink.close(call.ctx);
    Ok(())
}
