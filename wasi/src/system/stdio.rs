//! Stdio that is no descriptor of the host: any `Read` or `Write`, and captured output.

use std::io::{self, ErrorKind, IoSlice, IoSliceMut, Read, Write};
use std::sync::{Arc, Mutex};

use crate::resource::Errno::{EBADF, EIO};
use crate::resource::{Filesize, Readiness, Result, Stream, StreamBackend, VirtualStream, lock};

/// Collects what is written to it, up to a limit. Clones share the bytes.
///
/// Give a clone to [`stdout_writer`](crate::WasiCtxBuilder::stdout_writer), and read the other after
/// the run. Past the limit the guest gets `EFBIG`.
#[derive(Clone, Debug)]
pub struct Capture(Arc<Mutex<Captured>>);

#[derive(Debug)]
struct Captured {
    bytes: Vec<u8>,
    limit: usize,
    is_truncated: bool,
}

impl Capture {
    /// Holds up to `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self(Arc::new(Mutex::new(Captured { bytes: Vec::new(), limit, is_truncated: false })))
    }

    /// Takes the bytes so far, which makes room for as many again.
    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut lock(&self.0).bytes)
    }

    /// Whether any byte was ever refused.
    pub fn is_truncated(&self) -> bool {
        lock(&self.0).is_truncated
    }
}

impl Write for Capture {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        let captured = &mut *lock(&self.0);
        let count = buffer.len().min(captured.limit - captured.bytes.len());
        captured.is_truncated |= count < buffer.len();
        captured.bytes.try_reserve(count)?;
        captured.bytes.extend_from_slice(&buffer[..count]);
        if count == 0 && !buffer.is_empty() {
            Err(ErrorKind::FileTooLarge.into())
        } else {
            Ok(count)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The embedder's own reader or writer. If it blocks, it does so outside our waiting place.
pub(crate) enum EmbedderStream {
    Reader(Mutex<Box<dyn Read + Send>>),
    Writer(Mutex<Box<dyn Write + Send>>),
}

impl StreamBackend for EmbedderStream {}

/// We could not tell when one that would block is ready, so that counts as a failure.
fn retry_if_interrupted<T>(mut operation: impl FnMut() -> io::Result<T>) -> Result<T> {
    loop {
        match operation() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Err(EIO),
            result => return Ok(result?),
        }
    }
}

impl Stream for VirtualStream<EmbedderStream> {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        let EmbedderStream::Reader(reader) = &self.backend else { return Err(EBADF) };
        let capacity = buffers.iter().map(|buffer| buffer.len()).sum();
        retry_if_interrupted(|| lock(reader).read_vectored(buffers))
            .map(|count| count.min(capacity))
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        let EmbedderStream::Writer(writer) = &self.backend else { return Err(EBADF) };
        let count = retry_if_interrupted(|| lock(writer).write_vectored(buffers))?;
        // The guest has buffers of its own, and means what it writes.
        retry_if_interrupted(|| lock(writer).flush())?;
        Ok(count.min(buffers.iter().map(|buffer| buffer.len()).sum()))
    }

    fn available(&self) -> Filesize {
        0
    }

    fn readiness(&self) -> Readiness<'_> {
        Readiness::Always
    }
}
