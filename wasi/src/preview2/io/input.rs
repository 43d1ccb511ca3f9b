//! The resource `input-stream`.
//!
//! A read returns the bytes that are there, which may be none. Unlike in POSIX, no bytes does not
//! mean the end of the input: that is the error `closed`.

use interp::component::Resource;

use super::error::{Ending, StreamError, for_guest};
use super::{MAX_TRANSFER, StreamResult, Subscribe};
use crate::preview2::table::{Borrow, Call, Own};
use crate::resource::Fd;
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

/// Where the bytes of an input stream come from. After a fault, only `close` is called.
pub(in crate::preview2) trait Source: Send {
    /// Fills the start of `buffer`, which is not empty, without waiting. Returns the count, which is
    /// 0 if no byte is there yet. The end of the input is `StreamFault::Closed`.
    fn read(&mut self, ctx: &mut WasiCtx, buffer: &mut [u8]) -> StreamResult<usize>;

    /// Whether a read would give bytes or a fault. If not, `watch` must be told what to wait for.
    fn is_readable(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> StreamResult<bool>;

    /// The descriptor to name in the report of a refusal.
    fn fd(&self) -> Option<Fd> {
        None
    }

    /// Runs when the guest drops the stream.
    fn close(self: Box<Self>, _: &mut WasiCtx) {}
}

/// The object behind an `input-stream`.
pub(crate) struct InputStream {
    source: Box<dyn Source>,
    ending: Ending,
}

impl InputStream {
    pub(in crate::preview2) fn new(source: impl Source + 'static) -> Self {
        Self { source: Box::new(source), ending: Ending::default() }
    }
}

impl Subscribe for InputStream {
    fn is_ready(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        self.ending.defer(|| self.source.is_readable(ctx, watch))
    }
}

/// Reads up to `len` bytes. With `may_block`, it waits until it has at least one.
pub(super) fn read_some(
    call: &mut Call<'_>,
    stream: &Resource<InputStream>,
    len: u64,
    may_block: bool,
) -> StreamResult<Vec<u8>> {
    if let Some(fd) = call.table.get(stream)?.source.fd() {
        call.note_fd(fd);
    }
    let mut buffer = vec![0; len.min(MAX_TRANSFER as u64) as usize];
    loop {
        let InputStream { source, ending } = call.table.get_mut(stream)?;
        let count =
            ending.guard(|| if len == 0 { Ok(0) } else { source.read(call.ctx, &mut buffer) })?;
        if count == 0 && len > 0 && may_block {
            call.block_on(stream)?;
            continue;
        }
        buffer.truncate(count);
        return Ok(buffer);
    }
}

pub(super) fn read(
    call: &mut Call<'_>,
    this: Borrow<InputStream>,
    len: u64,
) -> CallResult<Result<Vec<u8>, StreamError>> {
    for_guest(call, |call| read_some(call, &this, len, false))
}

pub(super) fn blocking_read(
    call: &mut Call<'_>,
    this: Borrow<InputStream>,
    len: u64,
) -> CallResult<Result<Vec<u8>, StreamError>> {
    for_guest(call, |call| read_some(call, &this, len, true))
}

pub(super) fn skip(
    call: &mut Call<'_>,
    this: Borrow<InputStream>,
    len: u64,
) -> CallResult<Result<u64, StreamError>> {
    Ok(read(call, this, len)?.map(|bytes| bytes.len() as u64))
}

pub(super) fn blocking_skip(
    call: &mut Call<'_>,
    this: Borrow<InputStream>,
    len: u64,
) -> CallResult<Result<u64, StreamError>> {
    Ok(blocking_read(call, this, len)?.map(|bytes| bytes.len() as u64))
}

pub(super) fn drop_stream(call: &mut Call<'_>, this: Own<InputStream>) -> CallResult {
    call.delete(this)?.source.close(call.ctx);
    Ok(())
}
