//! A TCP connection that never blocks, and the adapter through which `hyper` uses it.
//!
//! A read or a write of a [`Socket`] that cannot go ahead fails with `WouldBlock`, after it has
//! asked the event loop to wake its task. [`Transport`] turns that error into `Poll::Pending`. TLS
//! fits between the two, because it passes the error on.

use std::future::poll_fn;
use std::io::{self, ErrorKind, Read, Write};
use std::mem;
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use hyper::rt::ReadBufCursor;
use socket2::{Domain, SockRef, Type};

use super::event_loop::Events;
use crate::resource::{Direction, Errno, lock};

/// A connection of one task. `hyper` owns one clone, and the task keeps another for its timeouts.
#[derive(Clone)]
pub(super) struct Socket {
    stream: Arc<TcpStream>,
    pub(super) events: Arc<Events>,
    activity: Arc<Mutex<Activity>>,
}

/// What has happened on a socket since its task last asked.
#[derive(Default)]
pub(super) struct Activity {
    pub(super) bytes_moved: usize,
    /// Whether the last read, or the last write, had to wait for the peer.
    pub(super) awaits_input: bool,
    pub(super) awaits_room: bool,
}

impl Socket {
    pub(super) fn new(stream: TcpStream, events: Arc<Events>) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        // `hyper` gathers small writes itself, and Nagle's algorithm would delay a body's end.
        stream.set_nodelay(true)?;
        Ok(Self { stream: Arc::new(stream), events, activity: Arc::default() })
    }

    pub(super) async fn connect(address: SocketAddr, events: Arc<Events>) -> io::Result<Self> {
        let unconnected = socket2::Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        let socket = Self::new(unconnected.into(), events)?;
        let in_progress = io::Error::from(Errno::EINPROGRESS).raw_os_error();
        match SockRef::from(&*socket.stream).connect(&address.into()) {
            Err(error) if error.raw_os_error() != in_progress => return Err(error),
            _ => {}
        }
        // The socket becomes writable when the attempt has ended, in either way.
        poll_fn(|_| match socket.stream.take_error() {
            Ok(Some(error)) | Err(error) => Poll::Ready(Err(error)),
            Ok(None) if socket.stream.peer_addr().is_ok() => Poll::Ready(Ok(())),
            Ok(None) => {
                socket.events.wake_on(socket.stream.clone(), Direction::Write);
                Poll::Pending
            }
        })
        .await?;
        Ok(socket)
    }

    pub(super) fn take_activity(&self) -> Activity {
        mem::take(&mut lock(&self.activity))
    }

    /// Tells the peer that nothing more will be sent. That fails only if the peer has gone.
    pub(super) fn end_output(&self) {
        let _ = self.stream.shutdown(Shutdown::Write);
    }

    /// Makes the peer see an error, and not an end of input, when the socket is closed.
    pub(super) fn reset_on_close(&self) {
        let _ = SockRef::from(&*self.stream).set_linger(Some(Duration::ZERO));
    }

    /// Notes the result of a read or a write.
    fn note(&self, direction: Direction, result: io::Result<usize>) -> io::Result<usize> {
        let must_wait = result.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock);
        if must_wait {
            self.events.wake_on(self.stream.clone(), direction);
        }
        let mut activity = lock(&self.activity);
        activity.bytes_moved += result.as_ref().unwrap_or(&0);
        match direction {
            Direction::Read => activity.awaits_input = must_wait,
            Direction::Write => activity.awaits_room = must_wait,
        }
        result
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.note(Direction::Read, (&*self.stream).read(buffer))
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.note(Direction::Write, (&*self.stream).write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Turns `WouldBlock` into `Pending`. The socket has already arranged for the task to be woken.
pub(super) fn pending_if_blocked<T>(result: io::Result<T>) -> Poll<io::Result<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Poll::Pending,
        result => Poll::Ready(result),
    }
}

/// Gives `hyper` a [`Socket`], or TLS over one.
pub(super) struct Transport<S>(pub(super) S);

impl<S: Read + Unpin> hyper::rt::Read for Transport<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        mut cursor: ReadBufCursor<'_>,
    ) -> Poll<io::Result<()>> {
        // Reading straight into the cursor would need `unsafe`, to say how much has been filled.
        let mut buffer = [0; 16 << 10];
        let len = buffer.len().min(cursor.remaining());
        let count = ready!(pending_if_blocked(self.0.read(&mut buffer[..len])))?;
        cursor.put_slice(&buffer[..count]);
        Poll::Ready(Ok(()))
    }
}

impl<S: Write + Unpin> hyper::rt::Write for Transport<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        pending_if_blocked(self.0.write(bytes))
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        pending_if_blocked(self.0.flush())
    }

    /// Only flushes. The task decides how its connection is closed.
    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_flush(context)
    }
}
