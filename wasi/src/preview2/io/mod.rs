//! The package `wasi:io`: streams of bytes, and waiting.
//!
//! A read or a write of WASI 0.2 does not block. The guest asks a stream for a *pollable*, which
//! stands for an event, and waits for any number of pollables with `poll`. The rules of the two
//! kinds of stream are written once, here. Another package supplies only the bytes, by implementing
//! [`Source`] or [`Sink`], and its own events, by implementing [`Subscribe`].
//!
//! | File | Holds |
//! | --- | --- |
//! | `poll` | Pollables, and the loop in which every function of WASI 0.2 waits. |
//! | `input` | `input-stream`, and the trait [`Source`]. |
//! | `output` | `output-stream` with its permits, and the trait [`Sink`]. |
//! | `error` | The ways in which a stream ends, and the resource `error`. |
//! | `descriptor` | The source and the sink for a descriptor that is read or written in order. |

mod descriptor;
mod error;
mod input;
mod output;
mod poll;

pub(super) use self::descriptor::{InOrder, SharedFd};
use self::error::StreamError;
pub(super) use self::error::{IoError, StreamFault, StreamResult};
pub(super) use self::input::{InputStream, Source};
pub(super) use self::output::{OutputStream, Sink};
pub(super) use self::poll::{Pollable, Subscribe, subscribe};
use super::table::{Borrow, Own, interfaces};

/// The most bytes that one read returns, and the most that a guest is permitted to write at once.
/// A guest chooses a length of up to 64 bits, which must not become the size of an allocation.
pub(super) const MAX_TRANSFER: usize = 64 << 10;

interfaces! {
    "wasi:io/error" {
        resource "error" IoError;
        "[method]error.to-debug-string" error::to_debug_string(this: Borrow<IoError>) -> String;
    }

    "wasi:io/poll" {
        resource "pollable" Pollable => poll::drop_pollable;
        "[method]pollable.ready" poll::ready(this: Borrow<Pollable>) -> bool;
        "[method]pollable.block" poll::block(this: Borrow<Pollable>);
        "poll" poll::poll(pollables: Vec<Borrow<Pollable>>) -> Vec<u32>;
    }

    "wasi:io/streams" {
        resource "input-stream" InputStream => input::drop_stream;
        resource "output-stream" OutputStream => output::drop_stream;

        "[method]input-stream.read" input::read(this: Borrow<InputStream>, len: u64)
            -> Result<Vec<u8>, StreamError>;
        "[method]input-stream.blocking-read" input::blocking_read(this: Borrow<InputStream>, len: u64)
            -> Result<Vec<u8>, StreamError>;
        "[method]input-stream.skip" input::skip(this: Borrow<InputStream>, len: u64)
            -> Result<u64, StreamError>;
        "[method]input-stream.blocking-skip" input::blocking_skip(this: Borrow<InputStream>, len: u64)
            -> Result<u64, StreamError>;
        "[method]input-stream.subscribe" subscribe(this: Borrow<InputStream>) -> Own<Pollable>;

        "[method]output-stream.check-write" output::check_write(this: Borrow<OutputStream>)
            -> Result<u64, StreamError>;
        "[method]output-stream.write" output::write(this: Borrow<OutputStream>, contents: Vec<u8>)
            -> Result<(), StreamError>;
        // ANCHOR: write_row
        "[method]output-stream.blocking-write-and-flush"
            output::blocking_write_and_flush(this: Borrow<OutputStream>, contents: Vec<u8>)
            -> Result<(), StreamError>;
        // ANCHOR_END: write_row
        "[method]output-stream.flush" output::flush(this: Borrow<OutputStream>)
            -> Result<(), StreamError>;
        "[method]output-stream.blocking-flush" output::blocking_flush(this: Borrow<OutputStream>)
            -> Result<(), StreamError>;
        "[method]output-stream.subscribe" subscribe(this: Borrow<OutputStream>) -> Own<Pollable>;
        "[method]output-stream.write-zeroes" output::write_zeroes(this: Borrow<OutputStream>, len: u64)
            -> Result<(), StreamError>;
        "[method]output-stream.blocking-write-zeroes-and-flush"
            output::blocking_write_zeroes_and_flush(this: Borrow<OutputStream>, len: u64)
            -> Result<(), StreamError>;
        "[method]output-stream.splice"
            output::splice(this: Borrow<OutputStream>, src: Borrow<InputStream>, len: u64)
            -> Result<u64, StreamError>;
        "[method]output-stream.blocking-splice"
            output::blocking_splice(this: Borrow<OutputStream>, src: Borrow<InputStream>, len: u64)
            -> Result<u64, StreamError>;
    }
}
