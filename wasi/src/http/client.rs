//! Sends a guest's requests. Each has a connection of its own, and goes through three stages:
//!
//! | Stage | Timeout | The guest's error |
//! | --- | --- | --- |
//! | Connect, and agree on TLS | `connect` | `connection-timeout` |
//! | Send, until the head of the response arrives | `first_byte` | `connection-read-timeout` |
//! | Receive the body | `between_bytes`, for each wait | `connection-read-timeout` |
//!
//! The addresses come from the guest's grants. The client looks up no name, uses no proxy and
//! follows no redirect, so it cannot be led anywhere else.

use std::future::poll_fn;
use std::io::{self, Read, Write};
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use hyper::body::Incoming;
use hyper::client::conn::http1;
use hyper::header::{HOST, HeaderValue};
use hyper::http::uri::{Authority, PathAndQuery, Scheme};
use hyper::{HeaderMap, Method};
use rustls::ClientConnection;

use super::event_loop::{EventLoop, Events, Spawner};
use super::incoming::CloseReason;
use super::socket::{Socket, Transport};
use super::tls::{self, Tls};
use super::{BodyWriter, ErrorCode, Fields, IncomingBody, Message, OutgoingBody, handoff};
use crate::resource::Errno::EACCES;
use crate::system::descriptors::Lease;
use crate::system::network::Network;
use crate::system::objects::Reservation;
use crate::system::{CallResult, WasiCtx};

/// The value of each timeout that the guest has not set.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(600);
/// The most bytes in the head of a response, and in `hyper`'s buffer for each direction.
const MAX_BUFFER: usize = 128 << 10;
/// The most bytes in the authority of a request, and in its path with the query.
const MAX_AUTHORITY_LEN: usize = 1 << 10;
const MAX_TARGET_LEN: usize = 64 << 10;

/// A request that a guest is putting together.
pub(crate) struct Request {
    pub(crate) method: Method,
    pub(crate) scheme: Option<Scheme>,
    pub(crate) authority: Option<Authority>,
    /// The guest's own text, which it can read back.
    pub(crate) path_with_query: Option<String>,
    pub(crate) headers: Arc<Fields>,
    pub(crate) body: OutgoingBody,
}

/// The timeouts of a request, in nanoseconds of real time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Timeouts {
    pub(crate) connect: Option<u64>,
    pub(crate) first_byte: Option<u64>,
    pub(crate) between_bytes: Option<u64>,
}

pub(crate) struct Response {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: IncomingBody,
}

impl Request {
    /// Returns what is sent for `path_with_query`, if that is valid. It gains the `/` that an empty
    /// path lacks, and loses a fragment.
    pub(crate) fn target(path_with_query: &str) -> Option<String> {
        let text = if path_with_query.is_empty() { "/" } else { path_with_query };
        let text = Some(text).filter(|it| it.len() <= MAX_TARGET_LEN)?;
        text.parse::<PathAndQuery>().ok().map(|target| target.to_string())
    }

    /// Parses an authority. `hyper` alone would accept anything after the colon as a port.
    pub(crate) fn parse_authority(text: &str) -> Option<Authority> {
        let has_no_port = |it: &Authority| text.rsplit('@').next() == Some(it.host());
        let text = Some(text).filter(|it| it.len() <= MAX_AUTHORITY_LEN)?;
        text.parse().ok().filter(|it: &Authority| has_no_port(it) || it.port().is_some())
    }

    /// Returns the host and the port that the request is for.
    pub(crate) fn destination(&self) -> Result<(&str, u16), ErrorCode> {
        let default_port = if self.uses_tls()? { 443 } else { 80 };
        // A user's name before the host has no place in HTTP, where it only hides the real host.
        let authority = self.authority.as_ref().filter(|it| !it.as_str().contains('@'));
        let authority = authority.ok_or(ErrorCode::RequestUriInvalid)?;
        Ok((authority.host(), authority.port_u16().unwrap_or(default_port)))
    }

    /// A request without a scheme gets the safer one.
    fn uses_tls(&self) -> Result<bool, ErrorCode> {
        match self.scheme.as_ref().unwrap_or(&Scheme::HTTPS) {
            scheme if *scheme == Scheme::HTTPS => Ok(true),
            scheme if *scheme == Scheme::HTTP => Ok(false),
            _ => Err(ErrorCode::ProtocolError),
        }
    }

    /// Returns the session of TLS if the request needs one, and the request as `hyper` takes it.
    fn prepare(
        self,
        body: &BodyWriter,
        network: &Network,
    ) -> Result<(Option<ClientConnection>, hyper::Request<OutgoingBody>), ErrorCode> {
        body.check().map_err(|why| why.code(Message::Request))?;
        let (host, _) = self.destination()?;
        let tls = self.uses_tls()?.then(|| tls::session(host, network)).transpose()?;
        Ok((tls, self.into_hyper().ok_or(ErrorCode::RequestUriInvalid)?))
    }

    fn into_hyper(self) -> Option<hyper::Request<OutgoingBody>> {
        let target = Self::target(self.path_with_query.as_deref().unwrap_or_default())?;
        let host = HeaderValue::from_str(self.authority?.as_str()).ok()?;
        let builder = hyper::Request::builder().method(self.method).uri(target).header(HOST, host);
        let mut request = builder.body(self.body).ok()?;
        request.headers_mut().extend(self.headers.to_map());
        Some(request)
    }
}

impl WasiCtx {
    /// Starts to send `request` to the first of its granted addresses that accepts a connection.
    /// `reservation` is for its method and its URL.
    ///
    /// The outer error is `EACCES` if no address is granted, or the budget for descriptors. The
    /// inner one is for a request that cannot be sent as it is.
    pub(crate) fn send_request(
        &mut self,
        mut request: Request,
        reservation: Reservation,
        timeouts: Timeouts,
    ) -> CallResult<Result<PendingResponse, ErrorCode>> {
        let body = request.body.start(true);
        let (host, port) = match request.destination() {
            Ok(destination) => destination,
            Err(invalid) => return Ok(Err(invalid)),
        };
        let addresses = Vec::from_iter(self.network.peers.for_host_and_port(host, port));
        if addresses.is_empty() {
            return Err(EACCES.into());
        }
        let lease = self.fds.lease()?;
        let reserved = (reservation, request.headers.clone());
        let (tls, request) = match request.prepare(&body, &self.network) {
            Ok(prepared) => prepared,
            Err(invalid) => return Ok(Err(invalid)),
        };

        let (sender, head) = handoff::channel();
        let (close_reason, is_cancelled) = (CloseReason::default(), Arc::<AtomicBool>::default());
        let mut exchange = Exchange { timeouts, head: Some(sender) };
        let (reason, cancelled) = (close_reason.clone(), is_cancelled.clone());
        let task = self.event_loop()?.spawn(|events| async move {
            // The head of the request stays in memory, in some form, for as long as this task.
            let _reserved = reserved;
            let mut run = pin!(exchange.run(request, addresses, tls, events, &reason));
            poll_fn(|context| match cancelled.load(SeqCst) {
                true => Poll::Ready(()),
                false => run.as_mut().poll(context),
            })
            .await;
        });
        let connection = Some(Connection { is_cancelled, task, _lease: lease });
        Ok(Ok(PendingResponse { head, body, close_reason, connection }))
    }

    /// Returns the event loop for this guest's requests. Its thread starts with the first request,
    /// and ends when the context is dropped.
    fn event_loop(&mut self) -> io::Result<&Spawner> {
        let spawner = match &mut self.http_client {
            Some(spawner) => spawner,
            none => {
                let (event_loop, spawner) = EventLoop::new()?;
                thread::Builder::new().name("http client".into()).spawn(|| event_loop.run())?;
                none.insert(Box::new(spawner))
            }
        };
        Ok(spawner.downcast_ref().expect("only this method sets the client"))
    }
}

/// The guest's hold on a connection. Dropping it closes the connection.
struct Connection {
    is_cancelled: Arc<AtomicBool>,
    task: Waker,
    _lease: Lease,
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.is_cancelled.store(true, SeqCst);
        self.task.wake_by_ref();
    }
}

/// A request that is on its way.
pub(crate) struct PendingResponse {
    head: handoff::Receiver<Result<hyper::Response<Incoming>, ErrorCode>>,
    /// The body of the request.
    body: BodyWriter,
    close_reason: CloseReason,
    /// This passes to the body of the response.
    connection: Option<Connection>,
}

impl PendingResponse {
    /// Is ready when the head of the response has arrived, or the request has failed.
    pub(crate) fn poll_ready(&self, waker: &Waker) -> Poll<()> {
        self.body.release_last_byte();
        self.head.poll_ready(waker)
    }

    /// Returns the outcome, once it is ready. Returns `None` if it has been taken before.
    pub(crate) fn take(&mut self) -> Option<Result<Response, ErrorCode>> {
        let connection = self.connection.take()?;
        let close = Box::new(move |_| drop(connection));
        let outcome = self.head.take().unwrap_or_else(|| {
            Err(self.close_reason.get().cloned().unwrap_or(ErrorCode::ConnectionTerminated))
        });
        Some(match outcome.map(hyper::Response::into_parts) {
            Ok((head, source)) => Ok(Response {
                status: head.status.as_u16(),
                headers: head.headers,
                body: IncomingBody::new(source, self.close_reason.clone(), close),
            }),
            Err(error) => {
                Err(self.body.check().map_or_else(|it| it.code(Message::Request), |()| error))
            }
        })
    }
}

/// The event loop's side of one request.
struct Exchange {
    timeouts: Timeouts,
    /// This is `None` once the head of the response has been handed to the guest.
    head: Option<handoff::Sender<Result<hyper::Response<Incoming>, ErrorCode>>>,
}

trait ByteStream: Read + Write + Send {}
impl<S: Read + Write + Send> ByteStream for S {}

impl Exchange {
    async fn run(
        &mut self,
        request: hyper::Request<OutgoingBody>,
        addresses: Vec<SocketAddr>,
        tls: Option<ClientConnection>,
        events: Arc<Events>,
        close_reason: &CloseReason,
    ) {
        let deadline = deadline_after(self.timeouts.connect);
        let mut connecting = pin!(connect(addresses, tls, &events));
        let connected = poll_fn(|context| match connecting.as_mut().poll(context) {
            Poll::Pending => {
                events.poll_deadline(deadline).map(|()| Err(ErrorCode::ConnectionTimeout))
            }
            ready => ready,
        });
        match connected.await {
            Ok((socket, stream)) => self.transfer(request, &socket, stream, close_reason).await,
            Err(error) => self.deliver(Err(error)),
        }
    }

    /// Sends the request and receives the response, both at once.
    async fn transfer(
        &mut self,
        request: hyper::Request<OutgoingBody>,
        socket: &Socket,
        stream: Box<dyn ByteStream>,
        close_reason: &CloseReason,
    ) {
        let handshake = http1::Builder::new().max_buf_size(MAX_BUFFER).handshake(Transport(stream));
        let (mut sender, connection) = match handshake.await {
            Ok(both) => both,
            Err(error) => return self.deliver(Err(error.into())),
        };
        let mut response = pin!(sender.send_request(request));
        // Without a sender, the connection ends after this one response.
        drop(sender);
        let mut connection = Some(connection);
        let mut deadline = deadline_after(self.timeouts.first_byte);
        poll_fn(|context| {
            // A connection that has failed may tell the response so only as it is dropped.
            connection.take_if(|connection| Pin::new(connection).poll(context).is_ready());
            if self.head.is_some()
                && let Poll::Ready(head) = response.as_mut().poll(context)
            {
                self.deliver(head.map_err(ErrorCode::from));
            }
            if connection.is_none() {
                return Poll::Ready(());
            }
            // The time between bytes runs only while we wait for the server, and not while the
            // guest is slow to read.
            let activity = socket.take_activity();
            if self.head.is_none() {
                if !activity.awaits_input {
                    deadline = None;
                } else if activity.bytes_moved > 0 || deadline.is_none() {
                    deadline = deadline_after(self.timeouts.between_bytes);
                }
            }
            socket.events.poll_deadline(deadline).map(|()| {
                close_reason.get_or_init(|| ErrorCode::ConnectionReadTimeout);
            })
        })
        .await;
    }

    fn deliver(&mut self, head: Result<hyper::Response<Incoming>, ErrorCode>) {
        if let Some(sender) = self.head.take() {
            sender.send(head);
        }
    }
}

/// Tries each address in turn. Returns the socket, and the stream to speak HTTP on.
async fn connect(
    addresses: Vec<SocketAddr>,
    tls: Option<ClientConnection>,
    events: &Arc<Events>,
) -> Result<(Socket, Box<dyn ByteStream>), ErrorCode> {
    let mut outcome = Err(ErrorCode::DestinationNotFound);
    for address in addresses {
        outcome = Socket::connect(address, events.clone()).await.map_err(ErrorCode::from);
        if outcome.is_ok() {
            break;
        }
    }
    let socket = outcome?;
    let stream: Box<dyn ByteStream> = match tls {
        Some(session) => Box::new(Tls::handshake(session, socket.clone()).await?),
        None => Box::new(socket.clone()),
    };
    Ok((socket, stream))
}

/// Returns `None` for a timeout that is too long for the host's clock.
fn deadline_after(timeout: Option<u64>) -> Option<Instant> {
    Instant::now().checked_add(timeout.map_or(DEFAULT_TIMEOUT, Duration::from_nanos))
}
