//! [`IncomingBody`]: the body of a request or a response that arrives, and its trailers.
//!
//! `hyper` hands over one chunk at a time, and reads the next from the socket only when that one
//! has been taken. So a guest that reads slowly slows the sender down, and nothing piles up here.

use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, Waker, ready};

use hyper::HeaderMap;
use hyper::body::{Body, Bytes, Incoming};

use super::ErrorCode;

/// Tells a body why its connection was closed. `hyper` only sees that the connection is gone, and
/// cannot know that a timeout of ours was the reason. A body that fails for another reason
/// notes that here, for the server's report.
pub(super) type CloseReason = Arc<OnceLock<ErrorCode>>;

/// Is given the source of a body that the guest has dropped, and decides about its connection.
pub(super) type OnDrop = Box<dyn FnOnce(Incoming) + Send>;

pub(crate) struct IncomingBody {
    /// This is `None` only while the body is being dropped.
    source: Option<(Incoming, OnDrop)>,
    pub(super) close_reason: CloseReason,
    /// The unread rest of the chunk that arrived last.
    chunk: Bytes,
    /// How the body has ended, once it has: with or without trailers, or with an error.
    end: Option<Result<Option<HeaderMap>, ErrorCode>>,
}

impl Drop for IncomingBody {
    fn drop(&mut self) {
        if let Some((source, on_drop)) = self.source.take() {
            on_drop(source);
        }
    }
}

impl IncomingBody {
    pub(super) fn new(source: Incoming, close_reason: CloseReason, on_drop: OnDrop) -> Self {
        Self { source: Some((source, on_drop)), close_reason, chunk: Bytes::new(), end: None }
    }

    /// Is ready when there are bytes to read, or when the body has ended.
    pub(crate) fn poll_ready(&mut self, waker: &Waker) -> Poll<()> {
        while self.chunk.is_empty()
            && self.end.is_none()
            && let Some((source, _)) = &mut self.source
        {
            match ready!(Pin::new(source).poll_frame(&mut Context::from_waker(waker))) {
                Some(Ok(frame)) => match frame.into_data() {
                    Ok(chunk) => self.chunk = chunk,
                    Err(frame) => self.end = Some(Ok(frame.into_trailers().ok())),
                },
                Some(Err(error)) => {
                    self.end = Some(Err(self.close_reason.get_or_init(|| error.into()).clone()));
                }
                None => self.end = Some(Ok(None)),
            }
        }
        Poll::Ready(())
    }

    /// Takes up to `len` bytes. Returns `None` at the end of a body that is whole.
    pub(crate) fn poll_read(
        &mut self,
        len: usize,
        waker: &Waker,
    ) -> Poll<Result<Option<Bytes>, ErrorCode>> {
        ready!(self.poll_ready(waker));
        Poll::Ready(match &self.end {
            None => Ok(Some(self.chunk.split_to(len.min(self.chunk.len())))),
            Some(Ok(_)) => Ok(None),
            Some(Err(error)) => Err(error.clone()),
        })
    }

    /// Skips the rest of the body, and returns its trailers.
    pub(crate) fn poll_trailers(
        &mut self,
        waker: &Waker,
    ) -> Poll<Result<Option<&HeaderMap>, ErrorCode>> {
        // One call skips only one chunk, so that an endless body cannot keep the guest's thread
        // from noticing an interrupt.
        self.chunk.clear();
        ready!(self.poll_ready(waker));
        let Some(end) = &self.end else {
            waker.wake_by_ref();
            return Poll::Pending;
        };
        Poll::Ready(end.as_ref().map(Option::as_ref).map_err(ErrorCode::clone))
    }
}
