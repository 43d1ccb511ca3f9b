//! The resources `incoming-body`, `future-trailers` and `outgoing-body`, and their streams.
//!
//! A body gives out one stream, as its child. `finish` takes the body, and so traps while that
//! stream exists. Nobody can therefore read bytes while waiting for the trailers, or write after
//! the end.

use std::mem;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use super::{Fields, Once, fields, poll_for};
use crate::http::{self, BodyWriter, ErrorCode, WriteError};
use crate::preview2::io::{
    InputStream, IoError, OutputStream, Sink, Source, StreamFault, StreamResult, Subscribe,
};
use crate::preview2::table::{Borrow, Call, Own};
use crate::resource::lock;
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

/// An incoming body, as its resource and its stream share it.
#[derive(Clone)]
struct Reader(Arc<Mutex<http::IncomingBody>>);

pub(crate) struct IncomingBody {
    reader: Reader,
    has_stream: bool,
}

pub(crate) struct FutureTrailers {
    reader: Reader,
    is_taken: bool,
}

pub(crate) struct OutgoingBody {
    writer: BodyWriter,
    has_stream: bool,
}

impl Drop for OutgoingBody {
    fn drop(&mut self) {
        self.writer.abandon();
    }
}

impl Source for Reader {
    fn read(&mut self, _: &mut WasiCtx, buffer: &mut [u8]) -> StreamResult<usize> {
        let Poll::Ready(read) = lock(&self.0).poll_read(buffer.len(), Waker::noop()) else {
            return Ok(0);
        };
        let bytes = read.map_err(|code| StreamFault::Other(code.into()))?;
        let bytes = bytes.ok_or(StreamFault::Closed)?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes.len())
    }

    fn is_readable(&mut self, _: &mut WasiCtx, watch: &mut Watch) -> StreamResult<bool> {
        Ok(poll_for(watch, |waker| lock(&self.0).poll_ready(waker)).is_ready())
    }
}

impl Subscribe for FutureTrailers {
    fn is_ready(&mut self, _: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        Ok(poll_for(watch, |waker| lock(&self.reader.0).poll_trailers(waker).map(drop)).is_ready())
    }
}

/// A write counts as flushed once it is in the body's buffer, since the event loop sends it from
/// there without the guest. A guest can thus flush a body before it hands over the message.
impl Sink for BodyWriter {
    fn capacity(&mut self, _: &mut WasiCtx, watch: &mut Watch) -> StreamResult<usize> {
        match poll_for(watch, |waker| self.poll_room(waker)) {
            Poll::Ready(room) => Ok(room?),
            Poll::Pending => Ok(0),
        }
    }

    fn write(&mut self, _: &mut WasiCtx, bytes: &[u8]) -> StreamResult<usize> {
        Ok(BodyWriter::write(self, bytes)?)
    }
}

impl From<WriteError> for StreamFault {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Closed => Self::Closed,
            WriteError::Failed(code) => Self::Other(code.into()),
            WriteError::NoMemory(errno) => errno.into(),
        }
    }
}

pub(super) fn http_error_code(
    call: &mut Call<'_>,
    error: Borrow<IoError>,
) -> CallResult<Option<ErrorCode>> {
    Ok(match call.table.get(&error)? {
        IoError::Other(error) => error.downcast_ref().cloned(),
        IoError::Errno(_) => None,
    })
}

/// Returns the resource for a `body` that has been taken from its message. It is `None` the second
/// time.
pub(super) fn incoming(
    call: &mut Call<'_>,
    body: Option<http::IncomingBody>,
) -> CallResult<Result<Own<IncomingBody>, ()>> {
    let Some(body) = body else { return Ok(Err(())) };
    call.push(IncomingBody { reader: Reader(Arc::new(Mutex::new(body))), has_stream: false })
        .map(Ok)
}

/// Like [`incoming`], for an outgoing message.
pub(super) fn outgoing(
    call: &mut Call<'_>,
    writer: Option<BodyWriter>,
) -> CallResult<Result<Own<OutgoingBody>, ()>> {
    let Some(writer) = writer else { return Ok(Err(())) };
    call.push(OutgoingBody { writer, has_stream: false }).map(Ok)
}

pub(super) fn stream(
    call: &mut Call<'_>,
    this: Borrow<IncomingBody>,
) -> CallResult<Result<Own<InputStream>, ()>> {
    let IncomingBody { reader, has_stream } = call.table.get_mut(&this)?;
    if mem::replace(has_stream, true) {
        return Ok(Err(()));
    }
    let stream = InputStream::new(reader.clone());
    call.push_child(stream, &this).map(Ok)
}

pub(super) fn finish_incoming(
    call: &mut Call<'_>,
    this: Own<IncomingBody>,
) -> CallResult<Own<FutureTrailers>> {
    let reader = call.delete(this)?.reader;
    call.push(FutureTrailers { reader, is_taken: false })
}

pub(super) fn get_trailers(
    call: &mut Call<'_>,
    this: Borrow<FutureTrailers>,
) -> CallResult<Once<Option<Own<Fields>>>> {
    if !call.is_ready(&this)? {
        return Ok(None);
    }
    let FutureTrailers { reader, is_taken } = call.table.get_mut(&this)?;
    if mem::replace(is_taken, true) {
        return Ok(Some(Err(())));
    }
    let trailers = match lock(&reader.0).poll_trailers(Waker::noop()) {
        Poll::Ready(Ok(Some(map))) => Ok(Some(http::Fields::received(map, &call.ctx.held_bytes)?)),
        Poll::Ready(outcome) => outcome.map(|_| None),
        Poll::Pending => unreachable!("a future that was ready stays ready"),
    };
    Ok(Some(Ok(match trailers {
        Ok(Some(fields)) => Ok(Some(call.push_child(Fields::Immutable(fields.into()), &this)?)),
        outcome => outcome.map(|_| None),
    })))
}

pub(super) fn write(
    call: &mut Call<'_>,
    this: Borrow<OutgoingBody>,
) -> CallResult<Result<Own<OutputStream>, ()>> {
    let OutgoingBody { writer, has_stream } = call.table.get_mut(&this)?;
    if mem::replace(has_stream, true) {
        return Ok(Err(()));
    }
    let stream = OutputStream::new(writer.clone());
    call.push_child(stream, &this).map(Ok)
}

pub(super) fn finish_outgoing(
    call: &mut Call<'_>,
    this: Own<OutgoingBody>,
    trailers: Option<Own<Fields>>,
) -> CallResult<Result<(), ErrorCode>> {
    let body = call.delete(this)?;
    let trailers = trailers.map(|trailers| fields::freeze(call, trailers)).transpose()?;
    Ok(body.writer.finish(trailers))
}
