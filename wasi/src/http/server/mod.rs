//! The server: it accepts connections, and calls a handler for each request.
//!
//! One thread runs the event loop with all connections, and only moves bytes. A request whose head
//! has arrived goes to a *worker*, a thread on which the handler runs a guest and may block. So
//! guests use all cores, and a client that is idle, or slow to send its head, occupies no thread.
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod` | [`Server`]: its limits, accepting connections, and stopping. |
//! | `connection` | One connection, from its first request to its close. |
//! | `patience` | How long the server waits for a slow client. |
//! | `leftovers` | Skipping a body that the guest has not read, to keep the connection. |
//! | `exchange` | What a handler gets: a request, and the means to answer it. |
//! | `workers` | The threads that run the handler. |

mod connection;
mod exchange;
mod leftovers;
mod patience;
mod workers;

use std::collections::HashMap;
use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::net::{TcpListener, TcpStream};
use std::num::NonZeroUsize;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

pub(crate) use self::exchange::Responder;
pub use self::exchange::{Exchange, ResponseError};
use self::workers::Workers;
use super::event_loop::{EventLoop, Events, Spawner};
use crate::os;
use crate::resource::{Direction, lock};

/// How long to wait before accepting again, after the host has run out of descriptors or memory.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);
/// Estimates of the descriptors that a running request takes, and that a process takes anyway.
const FDS_PER_REQUEST: usize = 6;
const FDS_OF_PROCESS: usize = 32;

/// A server of HTTP/1.1 and HTTP/1.0, without TLS.
///
/// [`ProxyPre`](crate::preview2::http::ProxyPre) shows how to answer its requests with a component.
#[derive(Debug)]
pub struct Server {
    listener: TcpListener,
    limits: Limits,
    control: Arc<Control>,
}

#[derive(Clone, Copy, Debug)]
struct Limits {
    connections: usize,
    requests: usize,
    header_size: usize,
    idle: Duration,
}

/// The state through which the tasks of a server, and its [`StopHandle`]s, reach each other.
#[derive(Debug, Default)]
struct Control {
    is_stopping: AtomicBool,
    /// The waker of the task that accepts connections.
    acceptor: Mutex<Option<Waker>>,
    /// The wakers of the open connections, by their numbers.
    connections: Mutex<HashMap<u64, Waker>>,
}

impl Control {
    fn wake_acceptor(&self) {
        lock(&self.acceptor).iter().for_each(Waker::wake_by_ref);
    }
}

/// Stops a [`Server`] from another thread.
#[derive(Clone, Debug)]
pub struct StopHandle(Arc<Control>);

impl StopHandle {
    /// Makes the server close its listener and its idle connections. [`Server::run`] returns when
    /// the requests that have begun are finished.
    pub fn stop(&self) {
        self.0.is_stopping.store(true, SeqCst);
        self.0.wake_acceptor();
    }
}

impl Server {
    /// Makes a server with the default limits. It accepts nothing before [`Self::run`].
    pub fn new(listener: TcpListener) -> Self {
        let idle = Duration::from_secs(30);
        let limits = Limits { connections: 512, requests: 128, header_size: 64 << 10, idle };
        Self { listener, limits, control: Arc::default() }
    }

    /// Sets the most connections that are open at once, by default 512. Further clients wait in the
    /// listener's queue. While the server is full, each response closes its connection, so that
    /// those clients get their turn.
    pub fn max_connections(&mut self, count: NonZeroUsize) -> &mut Self {
        self.limits.connections = count.get();
        self
    }

    /// Sets the most handlers that run at once, by default 128. Further requests wait, in order.
    pub fn max_requests(&mut self, count: NonZeroUsize) -> &mut Self {
        self.limits.requests = count.get();
        self
    }

    /// Sets the most bytes in the head of a request, and in its trailers, by default 64 KiB. A
    /// larger head, or one with more than 100 headers, gets the status 431.
    pub fn max_header_size(&mut self, bytes: usize) -> &mut Self {
        self.limits.header_size = bytes;
        self
    }

    /// Sets how long the server waits for a client before it closes the connection, by default 30
    /// seconds. The waits of one request add up, and each KiB that moves takes a second off their
    /// sum. The time that a handler takes does not count.
    ///
    /// A response moves in bursts, as the kernel's buffers drain, and no single wait for that may
    /// be longer than `timeout`.
    pub fn idle_timeout(&mut self, timeout: Duration) -> &mut Self {
        self.limits.idle = timeout;
        self
    }

    /// Raises the limit on the descriptors of this whole process as far as the host allows. The
    /// usual limit of 1,024 is too low for a full server.
    ///
    /// # Errors
    ///
    /// Fails if the limit remains too low for the connections and requests that have been set. The
    /// server can run all the same, but requests may then fail under load.
    pub fn raise_descriptor_limit(&self) -> io::Result<()> {
        let Limits { connections, requests, .. } = self.limits;
        let needed = requests.saturating_mul(FDS_PER_REQUEST).saturating_add(connections);
        let needed = needed.saturating_add(FDS_OF_PROCESS);
        match os::raise_descriptor_limit(needed)? {
            limit if limit >= needed => Ok(()),
            limit => Err(io::Error::other(format!(
                "the process may open {limit} descriptors, but {connections} connections and \
                 {requests} requests need about {needed}"
            ))),
        }
    }

    /// Returns a handle that stops the server, even if it is used before the server runs.
    pub fn stop_handle(&self) -> StopHandle {
        StopHandle(self.control.clone())
    }

    /// Serves until the server is stopped. `handler` is called on other threads, once for each
    /// request. If it returns or panics without a response, the client gets the status 500.
    ///
    /// Fails only if the host cannot poll the sockets.
    pub fn run(self, handler: impl Fn(Exchange) + Send + Sync + 'static) -> io::Result<()> {
        let Self { listener, limits, control } = self;
        listener.set_nonblocking(true)?;
        // A burst of clients soon fills the standard library's queue of 128, and a client that
        // finds it full tries again only after a second.
        socket2::SockRef::from(&listener).listen(1024)?;
        let workers = Workers::new(limits.requests, Box::new(handler));
        let shared = Arc::new(Shared { limits, control, workers: workers.clone() });
        let (event_loop, spawner) = EventLoop::new()?;
        let spawner = Arc::new(spawner);
        spawner.spawn(|events| accept(Arc::new(listener), shared, spawner.clone(), events));
        drop(spawner);
        let outcome = event_loop.run();
        // A handler may go on after its response, and so outlive its connection.
        workers.finish();
        outcome
    }
}

/// What all the tasks of a running server need.
struct Shared {
    limits: Limits,
    control: Arc<Control>,
    workers: Arc<Workers>,
}

impl Shared {
    fn is_stopping(&self) -> bool {
        self.control.is_stopping.load(SeqCst)
    }

    fn is_full(&self) -> bool {
        lock(&self.control.connections).len() >= self.limits.connections
    }

    /// Starts the task of a connection, which counts as open until that task ends.
    fn open(self: &Arc<Self>, number: u64, stream: TcpStream, spawner: &Spawner) {
        let shared = self.clone();
        let waker = spawner.spawn(|events| async move {
            connection::serve(stream, &shared, events).await;
            if shared.is_full() {
                shared.control.wake_acceptor();
            }
            lock(&shared.control.connections).remove(&number);
        });
        lock(&self.control.connections).insert(number, waker);
    }
}

/// Accepts connections until the server is stopped, and then tells them all.
async fn accept(
    listener: Arc<TcpListener>,
    shared: Arc<Shared>,
    spawner: Arc<Spawner>,
    events: Arc<Events>,
) {
    *lock(&shared.control.acceptor) = Some(events.clone().into());
    let mut accepted = 0;
    poll_fn(|_| {
        while !shared.is_stopping() {
            if shared.is_full() {
                return Poll::Pending;
            }
            match listener.accept() {
                Ok((stream, _)) => {
                    accepted += 1;
                    shared.open(accepted, stream, &spawner);
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    events.wake_on(listener.clone(), Direction::Read);
                    return Poll::Pending;
                }
                // The client gave up while it was in the queue.
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                Err(_) if events.poll_deadline(Some(Instant::now() + ACCEPT_PAUSE)).is_ready() => {}
                Err(_) => return Poll::Pending,
            }
        }
        Poll::Ready(())
    })
    .await;
    lock(&shared.control.connections).values().for_each(Waker::wake_by_ref);
}
