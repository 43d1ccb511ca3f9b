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

use interp::component::Resource;

use super::error::{Ending, StreamError, for_guest};
use super::{Advance, InputStream, MAX_TRANSFER, StreamResult, Subscribe, input};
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

    /// Passes on buffered bytes, and returns whether none are left. Otherwise `watch` must be told
    /// what to wait for. After a write, each wait of the guest calls this until it returns `true`.
    fn flush(&mut self, _: &mut WasiCtx, _: &mut Watch) -> StreamResult<bool> {
        Ok(true)
    }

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
    /// Whether a flush has begun and not ended. Meanwhile the stream has no capacity.
    is_flushing: bool,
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
            is_flushing: false,
            written: 0,
            spliced: None,
        }
    }
}

impl Subscribe for OutputStream {
    fn is_ready(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        self.ending.defer(|| {
            self.is_flushing = self.is_flushing && !self.sink.flush(ctx, watch)?;
            self.capacity = if self.is_flushing { 0 } else { self.sink.capacity(ctx, watch)? };
            Ok(self.capacity > 0)
        })
    }
}

impl Advance for OutputStream {
    fn advance(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        self.ending.defer(|| self.sink.flush(ctx, watch))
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

/// Gives all of `bytes` to the sink, but for those that a suspended attempt has written, and then
/// waits for a flush if `must_flush`.
///
/// A write within its permit waits only if another writer has used up the room meanwhile, as
/// another process can in a pipe.
fn write_all(
    call: &mut Call<'_>,
    handle: &Resource<OutputStream>,
    bytes: &[u8],
    must_flush: bool,
) -> StreamResult<()> {
    while open(call, handle)?.written < bytes.len() {
        let OutputStream { sink, ending, written, .. } = call.table.get_mut(handle)?;
        let count = ending.guard(|| sink.write(call.ctx, &bytes[*written..]))?;
        *written += count;
        call.keep_advancing(handle);
        if count == 0 {
            call.block_on(handle)?;
        }
    }
    if must_flush {
        call.rounds(true, &mut |call| call.table.get_mut(handle)?.advance(call.ctx, call.watch))?;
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
        write_all(call, &this, &contents, false)
    })
}

pub(super) fn write_zeroes(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
    len: u64,
) -> CallResult<Result<(), StreamError>> {
    for_guest(call, |call| {
        let zeroes = vec![0; require_permit(call, &this, len)?];
        write_all(call, &this, &zeroes, false)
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
        write_all(call, &this, &contents, true)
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
        write_all(call, &this, &zeroes, true)
    })
}

pub(super) fn flush(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
) -> CallResult<Result<(), StreamError>> {
    for_guest(call, |call| {
        let is_flushed = call
            .rounds(false, &mut |call| call.table.get_mut(&this)?.advance(call.ctx, call.watch))?;
        let stream = open(call, &this)?;
        if !is_flushed {
            (stream.is_flushing, stream.permit) = (true, 0);
        }
        Ok(())
    })
}

pub(super) fn blocking_flush(
    call: &mut Call<'_>,
    this: Borrow<OutputStream>,
) -> CallResult<Result<(), StreamError>> {
    for_guest(call, |call| {
        open(call, &this)?.is_flushing = true;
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
    let (outcome, count) = (write_all(call, output, &bytes, false), bytes.len() as u64);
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

/// The sinks of stdio and files have no buffer, so this test brings one that has.
#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};
    use std::task::Waker;
    use std::{mem, thread};

    use super::*;
    use crate::preview2::io::FUNCTIONS;
    use crate::preview2::table::call::run_call;
    use crate::resource::lock;

    /// A sink with a buffer of four bytes, which it passes on only once its peer is listening.
    #[derive(Clone, Default)]
    struct Buffered(Arc<Mutex<State>>);

    #[derive(Default)]
    struct State {
        buffer: Vec<u8>,
        sent: Vec<u8>,
        is_listening: bool,
        waker: Option<Waker>,
    }

    impl Sink for Buffered {
        fn capacity(&mut self, _: &mut WasiCtx, _: &mut Watch) -> StreamResult<usize> {
            Ok(4 - lock(&self.0).buffer.len())
        }

        fn write(&mut self, _: &mut WasiCtx, bytes: &[u8]) -> StreamResult<usize> {
            lock(&self.0).buffer.extend(bytes);
            Ok(bytes.len())
        }

        fn flush(&mut self, _: &mut WasiCtx, watch: &mut Watch) -> StreamResult<bool> {
            let state = &mut *lock(&self.0);
            if state.is_listening {
                state.sent.extend(mem::take(&mut state.buffer));
            } else {
                state.waker = Some(watch.waker());
            }
            Ok(state.buffer.is_empty())
        }
    }

    #[test]
    fn a_flush_withdraws_the_permit_and_goes_on_during_any_wait() {
        let test = |call: &mut Call<'_>, ()| -> CallResult {
            let sink = Buffered::default();
            let stream = call.push(OutputStream::new(sink.clone()))?;
            let this = || Borrow(Resource::new_borrow(stream.rep()));
            assert_eq!(check_write(call, this())?.ok(), Some(4));
            assert!(write(call, this(), b"ab".into())?.is_ok());
            assert_eq!(check_write(call, this())?.ok(), Some(2));
            assert!(flush(call, this())?.is_ok());
            assert!(write(call, this(), b"c".into()).is_err());
            assert_eq!(check_write(call, this())?.ok(), Some(0));

            let peer = sink.clone();
            thread::spawn(move || {
                let state = &mut *lock(&peer.0);
                state.is_listening = true;
                state.waker.take().expect("the flush has left a waker").wake();
            });
            // This wait does not ask the stream, and watches nothing itself.
            call.rounds(true, &mut |_| Ok(lock(&sink.0).sent == b"ab"))?;
            assert_eq!(check_write(call, this())?.ok(), Some(4));
            Ok(())
        };
        run_call(&mut WasiCtx::default(), &FUNCTIONS[0], (), test).unwrap();
    }
}
