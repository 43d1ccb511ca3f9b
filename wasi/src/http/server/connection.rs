//! One connection of the server, from its first request to its close.
//!
//! `hyper` reads the requests one after another, refuses those that are malformed or too large, and
//! frames the responses. It calls [`Connection::dispatch`] with each request. This file adds what
//! `hyper` leaves to its user: giving up on a slow client, stopping, and how to close.

use std::convert::Infallible;
use std::future::poll_fn;
use std::io::Read;
use std::net::TcpStream;
use std::pin::pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker, ready};
use std::time::{Duration, Instant};

use hyper::body::Incoming;
use hyper::header::{CONNECTION, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, StatusCode, Version};

use super::exchange::Response;
use super::leftovers::Leftovers;
use super::patience::Patience;
use super::{Exchange, Shared};
use crate::http::event_loop::Events;
use crate::http::incoming::CloseReason;
use crate::http::socket::{Socket, Transport, pending_if_blocked};
use crate::http::{ErrorCode, IncomingBody, OutgoingBody};
use crate::resource::lock;

/// The most bytes in `hyper`'s buffer for each direction, unless a head may be larger.
const MAX_BUFFER: usize = 128 << 10;
/// A connection that [lingers](linger) closes when the client has been quiet for this long.
const LINGER_QUIET: Duration = Duration::from_millis(500);
const LINGER_AT_MOST: Duration = Duration::from_secs(5);

/// The state that `hyper`'s calls of [`Self::dispatch`] share with the task around them.
struct Connection<'a> {
    server: &'a Shared,
    close_reason: CloseReason,
    /// Set when a request arrives, and cleared when the task has seen that.
    has_new_request: AtomicBool,
    is_http_1_0: AtomicBool,
    /// For the body of the latest request.
    leftovers: Mutex<Option<Leftovers>>,
}

/// How a connection ends.
enum End {
    /// Everything that was due has been sent.
    Complete,
    /// A message was malformed or broken, or the client has gone.
    Failed,
    /// The server waits no longer for the client.
    GivenUp,
}

pub(super) async fn serve(stream: TcpStream, server: &Shared, events: Arc<Events>) {
    let Ok(socket) = Socket::new(stream, events) else { return };
    let (close_reason, has_new_request, is_http_1_0, leftovers) = Default::default();
    let connection = Connection { server, close_reason, has_new_request, is_http_1_0, leftovers };
    match connection.run(&socket).await {
        // In HTTP/1.0, an ordinary close would tell the client that a body is whole.
        End::Failed | End::GivenUp if connection.is_http_1_0.load(Relaxed) => {
            socket.reset_on_close()
        }
        End::Complete | End::Failed => linger(socket).await,
        End::GivenUp => {}
    }
}

impl Connection<'_> {
    async fn run(&self, socket: &Socket) -> End {
        let limits = self.server.limits;
        let service = service_fn(|request| self.dispatch(request));
        let mut http = pin!(
            http1::Builder::new()
                // A client may close its sending half after its request, and still get the answer.
                .half_close(true)
                .header_read_timeout(None)
                .max_header_size(limits.header_size)
                .max_buf_size(limits.header_size.max(MAX_BUFFER))
                .serve_connection(Transport(socket.clone()), service)
        );
        let mut patience = Patience::new(limits.idle);
        let (mut has_had_request, mut is_stopping) = (false, false);
        poll_fn(|context| {
            if let Poll::Ready(outcome) = http.as_mut().poll(context) {
                let Err(error) = outcome else { return Poll::Ready(End::Complete) };
                if let reason @ ErrorCode::ConnectionTerminated = error.into() {
                    self.close_reason.get_or_init(|| reason);
                }
                return Poll::Ready(End::Failed);
            }
            if self.has_new_request.swap(false, Relaxed) {
                (has_had_request, patience) = (true, Patience::new(limits.idle));
            }
            // This comes after the poll, so that a request that has already arrived is answered.
            if self.server.is_stopping() && !is_stopping {
                if !has_had_request {
                    return Poll::Ready(End::GivenUp);
                }
                is_stopping = true;
                http.as_mut().graceful_shutdown();
                context.waker().wake_by_ref();
            }
            lock(&self.leftovers).take_if(|it| is_stopping || it.poll_skip(context).is_ready());
            let activity = socket.take_activity();
            let waits = activity.awaits_input || activity.awaits_room;
            let deadline = patience.update(Instant::now(), activity.bytes_moved, waits);
            ready!(socket.events.poll_deadline(deadline));
            self.close_reason.get_or_init(|| ErrorCode::ConnectionReadTimeout);
            Poll::Ready(End::GivenUp)
        })
        .await
    }

    /// Hands `request` to a worker, and returns the future of its response.
    fn dispatch(
        &self,
        request: Request<Incoming>,
    ) -> impl Future<Output = Result<Response, Infallible>> {
        self.has_new_request.store(true, Relaxed);
        self.is_http_1_0.store(request.version() == Version::HTTP_10, Relaxed);
        let (head, source) = request.into_parts();
        let (leftovers, sender) = Leftovers::of(&head).unzip();
        *lock(&self.leftovers) = leftovers;
        let give_back = move |source| {
            if let Some(sender) = sender {
                sender.send(source);
            }
        };
        let mut body = IncomingBody::new(source, self.close_reason.clone(), Box::new(give_back));
        // Asking for the body makes `hyper` answer `Expect: 100-continue`. That cannot wait for the
        // guest's first read: a guest that streams sends its own head first, and then it is too
        // late.
        let _ = body.poll_ready(Waker::noop());
        let answer = Exchange::new(head, body)
            .map(|(exchange, answer)| (self.server.workers.submit(exchange), answer));
        async move {
            let mut response = match answer {
                // If the connection ends first, it drops this future, and with it the ticket.
                Some((_ticket, answer)) => {
                    poll_fn(|context| answer.poll_ready(context.waker())).await;
                    answer.take().unwrap_or_else(|| empty(StatusCode::INTERNAL_SERVER_ERROR))
                }
                None => empty(StatusCode::BAD_REQUEST),
            };
            if self.server.is_full() {
                response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            }
            Ok(response)
        }
    }
}

fn empty(status: StatusCode) -> Response {
    let mut response = Response::new(OutgoingBody::empty());
    *response.status_mut() = status;
    response
}

/// Closes a connection on which the client may still be sending.
///
/// The host resets a socket that is closed with unread input, and the reset can destroy a response
/// that the client has not read yet, such as the refusal of its upload. So we end only our output,
/// and throw the input away for a while.
async fn linger(mut socket: Socket) {
    socket.end_output();
    let mut last_input = Instant::now();
    let latest = last_input + LINGER_AT_MOST;
    poll_fn(|context| {
        match pending_if_blocked(socket.read(&mut [0; 16 << 10])) {
            Poll::Ready(Ok(0) | Err(_)) => return Poll::Ready(()),
            // Reading on in the next turn gives the other connections theirs.
            Poll::Ready(Ok(_)) => {
                last_input = Instant::now();
                context.waker().wake_by_ref();
            }
            Poll::Pending => {}
        }
        socket.events.poll_deadline(Some(latest.min(last_input + LINGER_QUIET)))
    })
    .await;
}
