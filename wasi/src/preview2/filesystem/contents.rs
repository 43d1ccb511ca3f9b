//! Reading and writing a file, directly or through a stream.
//!
//! A stream of a file keeps its own offset, so several can be in use at once. It is always ready,
//! and buffers nothing. A named pipe or a terminal has no offsets. Its streams ignore the offset
//! that the guest asks for, and wait as those of stdio do.

use std::io::{IoSlice, IoSliceMut};

use super::FsResult;
use super::descriptor::{Descriptor, fd_of};
use super::types::{Advice, ErrorCode};
use crate::preview2::io::{
    InOrder, InputStream, IoError, MAX_TRANSFER, OutputStream, SharedFd, Sink, Source, StreamFault,
    StreamResult,
};
use crate::preview2::table::{Borrow, Call, FromErrno, Own};
use crate::resource::Errno::{EBADF, EIO, EISDIR};
use crate::resource::{Fd, Filesize, Filetype, Rights};
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

/// Returns the number of a descriptor that was opened with the right `needed`.
///
/// The operations would refuse with `ENOTCAPABLE`. But a guest of WASI 0.2 knows no rights, only the
/// mode in which it has opened the file, and expects what POSIX answers for the wrong mode.
fn opened_for(call: &mut Call<'_>, this: &Borrow<Descriptor>, needed: Rights) -> FsResult<Fd> {
    let fd = fd_of(call, this)?;
    match call.ctx.descriptor_stat(fd)? {
        stat if stat.base.contains(needed) => Ok(fd),
        stat if stat.filetype == Filetype::Directory && needed == Rights::FD_READ => {
            Err(EISDIR.into())
        }
        _ => Err(EBADF.into()),
    }
}

pub(super) fn read(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    length: u64,
    offset: u64,
) -> FsResult<(Vec<u8>, bool)> {
    let fd = opened_for(call, &this, Rights::FD_READ)?;
    let mut buffer = vec![0; length.min(MAX_TRANSFER as u64) as usize];
    let count = call.ctx.read_at(fd, &mut [IoSliceMut::new(&mut buffer)], offset)?;
    buffer.truncate(count);
    Ok((buffer, count == 0 && length > 0))
}

pub(super) fn write(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    buffer: Vec<u8>,
    offset: u64,
) -> FsResult<u64> {
    let fd = opened_for(call, &this, Rights::FD_WRITE)?;
    Ok(call.ctx.write_at(fd, &[IoSlice::new(&buffer)], offset)? as u64)
}

pub(super) fn set_size(call: &mut Call<'_>, this: Borrow<Descriptor>, size: u64) -> FsResult {
    let fd = fd_of(call, &this)?;
    Ok(call.ctx.set_size(fd, size)?)
}

pub(super) fn advise(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    offset: u64,
    length: u64,
    advice: Advice,
) -> FsResult {
    let fd = fd_of(call, &this)?;
    Ok(call.ctx.advise(fd, offset, length, advice.into())?)
}

/// Returns a share of the descriptor for a new stream, and whether its file has offsets.
fn share(
    call: &mut Call<'_>,
    this: &Borrow<Descriptor>,
    needed: Rights,
) -> FsResult<(SharedFd, bool)> {
    let fd = opened_for(call, this, needed)?;
    let has_offsets = call.ctx.fds.get(fd)?.file(Rights::empty()).is_ok();
    Ok((call.table.get(this)?.0.clone(), has_offsets))
}

pub(super) fn read_via_stream(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    offset: u64,
) -> FsResult<Own<InputStream>> {
    let stream = match share(call, &this, Rights::FD_READ)? {
        (file, true) => InputStream::new(FileSource { file, offset }),
        (pipe, false) => InputStream::new(InOrder(pipe)),
    };
    Ok(call.push(stream)?)
}

pub(super) fn write_via_stream(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    offset: u64,
) -> FsResult<Own<OutputStream>> {
    output_stream(call, &this, Some(offset))
}

pub(super) fn append_via_stream(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
) -> FsResult<Own<OutputStream>> {
    output_stream(call, &this, None)
}

fn output_stream(
    call: &mut Call<'_>,
    this: &Borrow<Descriptor>,
    offset: Option<Filesize>,
) -> FsResult<Own<OutputStream>> {
    let stream = match share(call, this, Rights::FD_WRITE)? {
        (file, true) => OutputStream::new(FileSink { file, offset }),
        (pipe, false) => OutputStream::new(InOrder(pipe)),
    };
    Ok(call.push(stream)?)
}

/// Any errno has a code here, so this also explains a failure of stdio.
pub(super) fn filesystem_error_code(
    call: &mut Call<'_>,
    error: Borrow<IoError>,
) -> CallResult<Option<ErrorCode>> {
    Ok(match call.table.get(&error)? {
        &IoError::Errno(errno) => Some(ErrorCode::from_errno(errno)),
        IoError::Other(_) => None,
    })
}

struct FileSource {
    file: SharedFd,
    offset: Filesize,
}

impl Source for FileSource {
    fn read(&mut self, ctx: &mut WasiCtx, buffer: &mut [u8]) -> StreamResult<usize> {
        let count = ctx.read_at(self.file.fd, &mut [IoSliceMut::new(buffer)], self.offset)?;
        self.offset = self.offset.saturating_add(count as u64);
        if count == 0 { Err(StreamFault::Closed) } else { Ok(count) }
    }

    fn is_readable(&mut self, _: &mut WasiCtx, _: &mut Watch) -> StreamResult<bool> {
        Ok(true)
    }

    fn fd(&self) -> Option<Fd> {
        Some(self.file.fd)
    }

    fn close(self: Box<Self>, ctx: &mut WasiCtx) {
        self.file.release(ctx);
    }
}

struct FileSink {
    file: SharedFd,
    /// `None` if the stream appends.
    offset: Option<Filesize>,
}

impl Sink for FileSink {
    fn capacity(&mut self, _: &mut WasiCtx, _: &mut Watch) -> StreamResult<usize> {
        Ok(MAX_TRANSFER)
    }

    fn write(&mut self, ctx: &mut WasiCtx, bytes: &[u8]) -> StreamResult<usize> {
        let count = match self.offset {
            Some(offset) => ctx.write_at(self.file.fd, &[IoSlice::new(bytes)], offset)?,
            None => ctx.append(self.file.fd, bytes)?,
        };
        self.offset = self.offset.map(|offset| offset.saturating_add(count as u64));
        // A file is always ready, so retrying a write that has taken nothing would never end.
        if count == 0 { Err(EIO.into()) } else { Ok(count) }
    }

    fn fd(&self) -> Option<Fd> {
        Some(self.file.fd)
    }

    fn close(self: Box<Self>, ctx: &mut WasiCtx) {
        self.file.release(ctx);
    }
}
