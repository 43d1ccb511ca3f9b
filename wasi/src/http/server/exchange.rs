//! [`Exchange`]: a request that has arrived, and the means to answer it.
//!
//! The server sends what a guest hands to the [`Responder`], if that is a valid response. In every
//! other case the client gets the status 500, and [`Responder::finish`] tells the embedder why.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex};
use std::{fmt, mem};

use hyper::header::HOST;
use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use hyper::{HeaderMap, Method, StatusCode, Version};

use crate::http::outgoing::BrokenBody;
use crate::http::{BodyWriter, ErrorCode, Fields, IncomingBody, OutgoingBody, handoff};
use crate::resource::lock;

pub(super) type Response = hyper::Response<OutgoingBody>;

/// A request that a [`Server`](super::Server) has received, and that awaits its response. Pass it
/// to [`ProxyPre::handle`](crate::preview2::http::ProxyPre::handle). Dropping it gives the client
/// the status 500.
pub struct Exchange {
    pub(crate) request: IncomingRequest,
    pub(crate) responder: Responder,
}

pub(crate) struct IncomingRequest {
    pub(crate) method: Method,
    pub(crate) authority: Option<Authority>,
    pub(crate) path_with_query: Option<String>,
    pub(crate) headers: HeaderMap,
    pub(crate) body: IncomingBody,
}

impl Exchange {
    /// Returns `None` if the request does not say clearly which host it is for.
    pub(super) fn new(
        head: Parts,
        body: IncomingBody,
    ) -> Option<(Self, handoff::Receiver<Response>)> {
        // RFC 9112, 3.2: only HTTP/1.0 may lack `host`, and a target that is a whole URL overrides
        // it.
        let host = match head.headers.get_all(HOST).iter().collect::<Vec<_>>()[..] {
            [] if head.version == Version::HTTP_10 => None,
            [host] if host.is_empty() => None,
            [host] => Some(Authority::try_from(host.as_bytes()).ok()?),
            _ => return None,
        };
        let (sender, response) = handoff::channel();
        let state = State::Unanswered { sender, is_head: head.method == Method::HEAD };
        let request = IncomingRequest {
            method: head.method,
            authority: head.uri.authority().cloned().or(host),
            path_with_query: head.uri.path_and_query().map(ToString::to_string),
            headers: head.headers,
            body,
        };
        Some((Self { request, responder: Responder(Arc::new(Mutex::new(state))) }, response))
    }

    /// Returns the request's method, such as `GET`.
    pub fn method(&self) -> &str {
        self.request.method.as_str()
    }

    /// Returns the request's path with its query, such as `/a?b=1`. Only `CONNECT` has none.
    pub fn path_with_query(&self) -> Option<&str> {
        self.request.path_with_query.as_deref()
    }

    /// Returns a function that tells what has gone wrong with the client, as far as the server
    /// knows by then. Call it after a guest has failed, since that is often the cause.
    ///
    /// The error's kind is `TimedOut` for a client that was too slow, `ConnectionAborted` for one
    /// that has gone, and `InvalidData` for a body that did not arrive whole.
    pub fn watch_client(&self) -> impl Fn() -> Option<io::Error> + Send + use<> {
        let close_reason = self.request.body.close_reason.clone();
        move || {
            let (kind, message) = match close_reason.get()? {
                ErrorCode::ConnectionReadTimeout => {
                    (ErrorKind::TimedOut, "the client was dropped at the idle timeout")
                }
                ErrorCode::ConnectionTerminated => {
                    (ErrorKind::ConnectionAborted, "the client has gone")
                }
                _ => (ErrorKind::InvalidData, "the request's body was cut short or is malformed"),
            };
            Some(io::Error::new(kind, message))
        }
    }
}

impl fmt::Debug for Exchange {
    /// Shows neither the query nor the headers, which often hold secrets.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchange").field("method", &self.method()).finish_non_exhaustive()
    }
}

/// Answers one request. The guest has one clone, and whoever runs the guest keeps another.
#[derive(Clone)]
pub(crate) struct Responder(Arc<Mutex<State>>);

enum State {
    Unanswered {
        sender: handoff::Sender<Response>,
        is_head: bool,
    },
    /// The head has gone to the connection, and this is its body.
    Answered(BodyWriter),
    Failed(BadResponse),
}

/// The error for a guest that has returned without giving its client a whole response. Find it with
/// [`interp::Error::downcast_ref`].
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ResponseError(BadResponse);

#[derive(Debug, thiserror::Error)]
enum BadResponse {
    #[error("the guest has set no response")]
    Missing,
    #[error("the guest has answered with the error {0}")]
    Error(String),
    #[error("the guest has answered with the status {0}, which is only informational")]
    Informational(u16),
    #[error("the guest's response is broken: {0}")]
    Body(#[from] BrokenBody),
}

impl Responder {
    /// Sends the head of the response. Its body follows as the guest writes it.
    pub(crate) fn respond(&self, status: StatusCode, headers: &Fields, mut body: OutgoingBody) {
        let mut state = lock(&self.0);
        let State::Unanswered { sender, is_head } = state.take() else { return };
        let has_no_body = matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED);
        let writer = body.start(!is_head && !has_no_body);
        *state = if status.is_informational() {
            State::Failed(BadResponse::Informational(status.as_u16()))
        } else if let Err(why) = writer.check() {
            State::Failed(why.into())
        } else {
            let mut response = Response::new(body);
            (*response.status_mut(), *response.headers_mut()) = (status, headers.to_map());
            sender.send(response);
            State::Answered(writer)
        };
    }

    /// Answers with the status 500, because the guest has reported `error` or will never answer.
    pub(crate) fn fail(&self, error: Option<String>) {
        *lock(&self.0) = State::Failed(error.map_or(BadResponse::Missing, BadResponse::Error));
    }

    /// Ends the exchange when the guest has stopped. A body that is still unfinished is broken.
    pub(crate) fn finish(self) -> Result<(), ResponseError> {
        let outcome = match lock(&self.0).take() {
            State::Unanswered { .. } => Err(BadResponse::Missing),
            State::Answered(body) => {
                body.abandon();
                body.check().map_err(BadResponse::from)
            }
            State::Failed(why) => Err(why),
        };
        outcome.map_err(ResponseError)
    }
}

impl State {
    fn take(&mut self) -> Self {
        mem::replace(self, Self::Failed(BadResponse::Missing))
    }
}
