//! Skips the rest of a request's body, if the guest has not read all of it.
//!
//! The next request begins only after that rest. `hyper` closes the connection unless the rest has
//! already arrived, and a client that has just got a whole response would then lose its next
//! request. So the body comes back here when the guest drops it, and we read on, up to a limit.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use hyper::Version;
use hyper::body::{Body, Incoming};
use hyper::header::CONNECTION;
use hyper::http::request::Parts;

use crate::http::handoff;

/// Past this many bytes, a new connection is cheaper than reading on.
const MAX_SKIPPED: u64 = 256 << 10;

pub(super) struct Leftovers {
    returned: handoff::Receiver<Incoming>,
    body: Option<Incoming>,
    skipped: u64,
}

impl Leftovers {
    /// Also returns where to send the body. Returns `None` if no request can follow this one.
    pub(super) fn of(head: &Parts) -> Option<(Self, handoff::Sender<Incoming>)> {
        let options = head.headers.get_all(CONNECTION).iter();
        let mut options = options.flat_map(|value| value.as_bytes().split(|&byte| byte == b','));
        let is_last = head.version == Version::HTTP_10
            || options.any(|option| option.trim_ascii().eq_ignore_ascii_case(b"close"));
        let (sender, returned) = handoff::channel();
        (!is_last).then_some((Self { returned, body: None, skipped: 0 }, sender))
    }

    /// Is ready when the body has ended, or has proved too long. Dropping `self` then drops the
    /// body.
    pub(super) fn poll_skip(&mut self, context: &mut Context<'_>) -> Poll<()> {
        ready!(self.returned.poll_ready(context.waker()));
        self.body = self.body.take().or_else(|| self.returned.take());
        while let Some(body) = &mut self.body
            && self.skipped.saturating_add(body.size_hint().lower()) <= MAX_SKIPPED
            && let Some(Ok(frame)) = ready!(Pin::new(body).poll_frame(context))
        {
            self.skipped += frame.data_ref().map_or(0, |chunk| chunk.len() as u64);
        }
        Poll::Ready(())
    }
}
