//! The body of a request or a response that leaves. It is a bounded buffer with two ends: the guest
//! fills it through a [`BodyWriter`], and `hyper` empties it through an [`OutgoingBody`].
//!
//! A body is *whole* only if the guest finishes it. If the guest drops it or traps, the body is
//! *broken*, and the peer must be able to tell:
//!
//! | The message has | A whole body ends with | A broken body |
//! | --- | --- | --- |
//! | chunks | a chunk of length 0 | lacks that chunk |
//! | a `content-length` | its last byte | lacks that byte, which we hold back until the finish |
//! | neither (HTTP/1.0) | the close of the connection | ends with a reset, in `server/connection.rs` |

use std::mem;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use hyper::body::{Body, Bytes, Frame};

use super::{ErrorCode, Fields};
use crate::resource::{Errno, lock};
use crate::system::objects::{HeldBytes, Reservation};

/// The size of the buffer while the body is being sent.
const CAPACITY: usize = 64 << 10;
/// The size of the buffer before that. Many guests write a whole body first, and only then hand
/// over its message.
const UNSENT_CAPACITY: usize = 1 << 20;

/// The kind of message that a body belongs to.
#[derive(Clone, Copy)]
pub(crate) enum Message {
    Request,
    Response,
}

/// The state that the two ends share.
struct Pipe {
    message: Message,
    buffer: Vec<u8>,
    reservation: Reservation,
    /// The message's `content-length`.
    length: Option<u64>,
    written: u64,
    holds_last_byte: bool,
    progress: Progress,
    destination: Destination,
    /// The wakers of a guest that waits for room, and of a connection that waits for bytes.
    writer: Option<Waker>,
    reader: Option<Waker>,
}

enum Progress {
    Writing,
    /// The trailers stay here until they are sent.
    Finished(Option<Arc<Fields>>),
    Broken(BrokenBody),
}

/// Where the bytes go.
#[derive(Clone, Copy, PartialEq)]
enum Destination {
    /// The guest has not handed over the message yet.
    Undecided,
    Connection,
    /// The message has no body on the wire, as a response to `HEAD` has none.
    Nowhere,
    /// The connection has closed, or the message was dropped.
    Gone,
}

/// Why a body is not whole.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum BrokenBody {
    #[error("its body was not finished")]
    Unfinished,
    #[error("its body has {0} bytes, which is not its content-length")]
    WrongLength(u64),
    #[error("its content-length is not one number")]
    InvalidLength,
}

impl BrokenBody {
    pub(super) fn code(self, message: Message) -> ErrorCode {
        let size = match self {
            Self::Unfinished => return ErrorCode::ProtocolError,
            Self::WrongLength(size) => Some(size),
            Self::InvalidLength => None,
        };
        match message {
            Message::Request => ErrorCode::RequestBodySize(size),
            Message::Response => ErrorCode::ResponseBodySize(size),
        }
    }
}

/// Why bytes cannot be written.
pub(crate) enum WriteError {
    /// Nobody will receive them.
    Closed,
    Failed(ErrorCode),
    /// The guest's objects hold too much of the host's memory.
    NoMemory(Errno),
}

impl Pipe {
    /// Ends the writing, unless it has ended already.
    fn end(&mut self, how: Progress) {
        if let Progress::Writing = self.progress {
            self.progress = how;
            wake(&mut self.reader);
        }
    }

    fn finish(&mut self, trailers: Option<Arc<Fields>>) {
        self.end(match self.length.is_none_or(|length| length == self.written) {
            true => Progress::Finished(trailers),
            false => Progress::Broken(BrokenBody::WrongLength(self.written)),
        });
    }

    fn check(&self) -> Result<(), BrokenBody> {
        if let Progress::Broken(why) = self.progress { Err(why) } else { Ok(()) }
    }

    fn check_writable(&self) -> Result<(), WriteError> {
        self.check().map_err(|why| WriteError::Failed(why.code(self.message)))?;
        if self.destination == Destination::Gone { Err(WriteError::Closed) } else { Ok(()) }
    }

    fn room(&self) -> usize {
        let is_unsent = self.destination == Destination::Undecided;
        if is_unsent { UNSENT_CAPACITY } else { CAPACITY }.saturating_sub(self.buffer.len())
    }

    fn send_to(&mut self, destination: Destination) {
        self.destination = destination;
        if destination != Destination::Connection {
            self.buffer = Vec::new();
        }
        wake(&mut self.writer);
    }

    /// Takes the bytes that may go out.
    fn take(&mut self) -> Vec<u8> {
        let would_look_whole = self.length == Some(self.written);
        let is_whole = matches!(self.progress, Progress::Finished(_));
        let held = usize::from(would_look_whole && !is_whole && self.holds_last_byte);
        let rest = self.buffer.split_off(self.buffer.len().saturating_sub(held));
        mem::replace(&mut self.buffer, rest)
    }
}

fn wake(waker: &mut Option<Waker>) {
    waker.take().into_iter().for_each(Waker::wake);
}

/// The end to which a guest writes. All clones write to the same body.
#[derive(Clone)]
pub(crate) struct BodyWriter(Arc<Mutex<Pipe>>);

impl BodyWriter {
    /// Returns how many bytes may be written, once there is room for any.
    pub(crate) fn poll_room(&self, waker: &Waker) -> Poll<Result<usize, WriteError>> {
        let mut pipe = lock(&self.0);
        pipe.check_writable()?;
        if pipe.room() > 0 {
            return Poll::Ready(Ok(pipe.room()));
        }
        pipe.writer = Some(waker.clone());
        Poll::Pending
    }

    /// Adds all of `bytes` if the buffer is not full, and otherwise none. Returns the count. Going
    /// past the `content-length` breaks the body.
    pub(crate) fn write(&self, bytes: &[u8]) -> Result<usize, WriteError> {
        let pipe = &mut *lock(&self.0);
        let written = pipe.written + bytes.len() as u64;
        if pipe.length.is_some_and(|length| written > length) {
            pipe.end(Progress::Broken(BrokenBody::WrongLength(written)));
        }
        pipe.check_writable()?;
        if pipe.room() == 0 {
            return Ok(0);
        }
        if pipe.destination != Destination::Nowhere {
            pipe.reservation
                .resize(pipe.buffer.len() + bytes.len())
                .map_err(WriteError::NoMemory)?;
            pipe.buffer.extend_from_slice(bytes);
            wake(&mut pipe.reader);
        }
        pipe.written = written;
        Ok(bytes.len())
    }

    /// Makes the body whole, unless its length is not the `content-length`.
    pub(crate) fn finish(&self, trailers: Option<Arc<Fields>>) -> Result<(), ErrorCode> {
        let mut pipe = lock(&self.0);
        pipe.finish(trailers);
        pipe.check().map_err(|why| why.code(pipe.message))
    }

    /// Breaks the body, unless it has been finished.
    pub(crate) fn abandon(&self) {
        lock(&self.0).end(Progress::Broken(BrokenBody::Unfinished));
    }

    /// Fails if the body is broken, unless the message is sent without it.
    pub(super) fn check(&self) -> Result<(), BrokenBody> {
        let pipe = lock(&self.0);
        if pipe.destination == Destination::Nowhere { Ok(()) } else { pipe.check() }
    }

    /// Stops holding back the last byte of a request. A guest that waits for the response before it
    /// finishes the body would otherwise wait for ever.
    pub(super) fn release_last_byte(&self) {
        let mut pipe = lock(&self.0);
        let is_complete = pipe.length == Some(pipe.written);
        if is_complete && matches!(pipe.progress, Progress::Writing) {
            pipe.holds_last_byte = false;
            wake(&mut pipe.reader);
        }
    }
}

/// The end that belongs to the message, and from which the connection reads.
pub(crate) struct OutgoingBody {
    pipe: Arc<Mutex<Pipe>>,
    has_writer: bool,
    /// Whether `hyper` has had the chance to send what came before a break.
    has_flushed: bool,
}

impl OutgoingBody {
    /// Makes the body of a message with these headers.
    pub(crate) fn new(message: Message, headers: &Fields, held: &HeldBytes) -> Result<Self, Errno> {
        let (length, progress) = match headers.content_length() {
            Ok(length) => (length, Progress::Writing),
            Err(_) => (None, Progress::Broken(BrokenBody::InvalidLength)),
        };
        let pipe = Pipe {
            message,
            buffer: Vec::new(),
            reservation: held.reserve(0)?,
            length,
            written: 0,
            holds_last_byte: true,
            progress,
            destination: Destination::Undecided,
            writer: None,
            reader: None,
        };
        Ok(Self { pipe: Arc::new(Mutex::new(pipe)), has_writer: false, has_flushed: false })
    }

    /// Makes the body of a response that the server gives by itself.
    pub(super) fn empty() -> Self {
        let held = HeldBytes::default();
        let body = Fields::new(&held).and_then(|none| Self::new(Message::Response, &none, &held));
        body.expect("no memory is reserved")
    }

    /// Returns the guest's end, but only once.
    pub(crate) fn writer(&mut self) -> Option<BodyWriter> {
        (!mem::replace(&mut self.has_writer, true)).then(|| BodyWriter(self.pipe.clone()))
    }

    /// Notes that the message is about to be sent, with its body or else without. A body for which
    /// the guest has not asked is empty. Returns a handle with which to follow the body.
    pub(super) fn start(&mut self, sends_body: bool) -> BodyWriter {
        let mut pipe = lock(&self.pipe);
        if !self.has_writer {
            pipe.finish(None);
        }
        pipe.send_to(if sends_body { Destination::Connection } else { Destination::Nowhere });
        BodyWriter(self.pipe.clone())
    }
}

impl Body for OutgoingBody {
    type Data = Bytes;
    type Error = BrokenBody;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BrokenBody>>> {
        let this = self.get_mut();
        let pipe = &mut *lock(&this.pipe);
        let bytes = pipe.take();
        if !bytes.is_empty() {
            wake(&mut pipe.writer);
            return Poll::Ready(Some(Ok(Frame::data(bytes.into()))));
        }
        match &mut pipe.progress {
            Progress::Writing => pipe.reader = Some(context.waker().clone()),
            Progress::Finished(trailers) => {
                return Poll::Ready(trailers.take().map(|it| Ok(Frame::trailers(it.to_map()))));
            }
            Progress::Broken(why) if this.has_flushed => return Poll::Ready(Some(Err(*why))),
            // On an error, `hyper` drops what it has buffered, which may include the head. It sends
            // its buffer when a body is pending, so we report the error on the next poll.
            Progress::Broken(_) => {
                this.has_flushed = true;
                context.waker().wake_by_ref();
            }
        }
        Poll::Pending
    }

    /// `hyper` asks this before it writes the head, to choose between chunks and a length of 0. The
    /// answer does not depend on how far the guest has come, so neither does the choice.
    fn is_end_stream(&self) -> bool {
        !self.has_writer
    }
}

impl Drop for OutgoingBody {
    fn drop(&mut self) {
        let mut pipe = lock(&self.pipe);
        // `hyper` also drops a body that has reached its length, and the guest may still flush
        // that.
        if pipe.destination != Destination::Nowhere && pipe.length != Some(pipe.written) {
            pipe.send_to(Destination::Gone);
        }
    }
}
