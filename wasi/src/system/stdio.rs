//! Stdio that is backed by Rust values and not by descriptors of the host.
//!
//! [`EmbedderStream`] adapts any [`Read`] or [`Write`] of the embedder to [`Stream`], the trait
//! through which a guest reads and writes. The wrapper [`VirtualStream`] adds the flags and
//! attributes that every stream must have. [`Capture`] is a ready-made writer that collects a
//! guest's output in memory.

use std::io::{self, ErrorKind, IoSlice, IoSliceMut, Read, Write};
use std::sync::{Arc, Mutex};

use crate::resource::Errno::{EBADF, EIO};
use crate::resource::{Filesize, Readiness, Result, Stream, StreamBackend, VirtualStream, lock};

/// A writer that collects a guest's output in memory, up to a limit. Clones share the same bytes.
///
/// Give a clone to [`stdout_writer`](crate::WasiCtxBuilder::stdout_writer), and keep the original
/// to read the output. A write that crosses the limit is cut short, and later writes give the guest
/// `EFBIG`.
///
/// ```
/// use interp_wasi::{Capture, WasiCtx};
/// # fn run(ctx: WasiCtx) -> Result<(), interp::Error> {
/// #     let engine = interp::Engine::default();
/// #     let module = interp::Module::new(&engine, r#"(module
/// #         (import "wasi_snapshot_preview1" "fd_write"
/// #             (func $write (param i32 i32 i32 i32) (result i32)))
/// #         (memory (export "memory") 1) (data (i32.const 0) "\08\00\00\00\06\00\00\00Hello\n")
/// #         (func (export "_start")
/// #             i32.const 1 i32.const 0 i32.const 1 i32.const 16 call $write drop))"#)?;
/// #     let mut linker = interp::Linker::new(&engine);
/// #     interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;
/// #     let mut store = interp::Store::new(&engine, ctx);
/// #     let instance = linker.instantiate(&mut store, &module)?;
/// #     instance.get_typed_func::<(), ()>(&store, "_start")?.call(&mut store, ())
/// # }
///
/// let output = Capture::new(4);
/// let ctx = WasiCtx::builder().stdout_writer(output.clone()).build()?;
/// run(ctx)?; // The guest writes "Hello\n" to stdout.
///
/// assert_eq!(output.take(), b"Hell");
/// assert!(output.is_truncated());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Capture(Arc<Mutex<Captured>>);

#[derive(Debug)]
struct Captured {
    bytes: Vec<u8>,
    limit: usize,
    is_truncated: bool,
}

impl Capture {
    /// Creates an empty capture that holds up to `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self(Arc::new(Mutex::new(Captured { bytes: Vec::new(), limit, is_truncated: false })))
    }

    /// Removes and returns the bytes collected so far. The capture can then hold `limit` new bytes.
    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut lock(&self.0).bytes)
    }

    /// Whether any bytes were ever dropped because the capture was full.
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

/// A reader or a writer that the embedder has granted as stdio.
///
/// Unlike other streams, it may block. It then does so in the embedder's code, where no interrupt
/// can end the wait.
pub(crate) enum EmbedderStream {
    Reader(Mutex<Box<dyn Read + Send>>),
    Writer(Mutex<Box<dyn Write + Send>>),
}

impl StreamBackend for EmbedderStream {}

/// Runs `operation`, and repeats it if a signal to the host's process has interrupted it.
///
/// `WouldBlock` becomes `EIO` and not `EAGAIN`, because we have no way to learn when the embedder's
/// stream will be ready.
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
        // A faulty reader can report more bytes than the buffers hold, and our callers slice by the
        // count. So we cap the count, here and in `write`.
        let capacity = buffers.iter().map(|buffer| buffer.len()).sum();
        retry_if_interrupted(|| lock(reader).read_vectored(buffers))
            .map(|count| count.min(capacity))
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        let EmbedderStream::Writer(writer) = &self.backend else { return Err(EBADF) };
        let count = retry_if_interrupted(|| lock(writer).write_vectored(buffers))?;
        // The guest does its own buffering, so bytes that it writes are meant to appear now.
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
