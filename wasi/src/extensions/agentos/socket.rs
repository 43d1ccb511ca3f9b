//! A TCP or UDP socket that a guest has created, and the checks of every address that it uses.
//!
//! `calls/net.rs` decodes the guest's calls, and passes each address here as text, `host:port`. A
//! [`GuestSocket`] looks the text up in the embedder's [`Network`], which lists the granted *peers*
//! and *binds*, and fails with `EACCES` if it is not there:
//!
//! | The guest wants to | Condition |
//! | --- | --- |
//! | connect | The address is a granted peer. |
//! | bind | The address is a granted bind. |
//! | listen | The guest has bound the socket. |
//! | send a datagram | The address is a granted peer, or has sent to this bound socket. |
//! | receive a datagram | The guest has bound the socket, or the sender is a granted peer. |
//!
//! The host's socket never blocks. An operation that must wait fails with `EAGAIN`, and the caller
//! does the waiting.

use std::collections::VecDeque;
use std::io::{IoSlice, IoSliceMut};
use std::net::SocketAddr;
use std::os::fd::AsFd;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use socket2::{Domain, SockAddr, Type};

use crate::os;
use crate::resource::Errno::{EACCES, EAGAIN, EINVAL, EIO, ENOTCONN};
use crate::resource::{
    Fdflags, Filesize, Filestat, Filetype, OpenResource, PollState, Readiness, Result, Roflags,
    Sdflags, Socket, Stream, Timestamp, lock,
};
use crate::system::network::{self, GrantedAddresses, Network};

/// How many senders of datagrams a bound socket remembers, and so may reply to.
const MAX_KNOWN_SENDERS: usize = 1024;

pub(super) struct GuestSocket {
    network: Arc<Network>,
    /// `SocketStream` for TCP, or `SocketDgram` for UDP.
    filetype: Filetype,
    /// The bits of the [`Fdflags`] that the guest has set, such as `NONBLOCK`.
    flags: AtomicU16,
    /// The host's socket. Guests disagree on which number means IPv4 and which IPv6, so the socket
    /// is created only when its first address shows the family.
    host: OnceLock<socket2::Socket>,
    /// The addresses that have sent datagrams to this socket, with the most recent last. This is
    /// `None` until the guest binds the socket, so `listen` and `peek_sender` also use it to tell
    /// whether the guest has done so.
    known_senders: Mutex<Option<VecDeque<SocketAddr>>>,
    /// How long a receive may wait, in nanoseconds, if the guest has set a limit.
    pub(super) receive_timeout: Mutex<Option<Timestamp>>,
}

/// Returns the first of the granted `addresses` that matches `text`, which is `host:port`.
fn find_granted(addresses: &GrantedAddresses, text: &str) -> Result<SocketAddr> {
    let (host, port) = network::split_host_and_port(text).ok_or(EINVAL)?;
    addresses.for_host_and_port(host, port).next().ok_or(EACCES)
}

impl GuestSocket {
    pub(super) fn new(network: Arc<Network>, filetype: Filetype, flags: Fdflags) -> Self {
        Self {
            network,
            filetype,
            flags: flags.bits().into(),
            host: OnceLock::new(),
            known_senders: Mutex::new(None),
            receive_timeout: Mutex::new(None),
        }
    }

    /// Returns the host's socket, or `ENOTCONN` if the guest has not used an address yet.
    fn host(&self) -> Result<&socket2::Socket> {
        self.host.get().ok_or(ENOTCONN)
    }

    /// Returns the host's socket, after creating it for the family of `address` if there is none.
    fn host_for(&self, address: SocketAddr) -> Result<&socket2::Socket> {
        if let Some(socket) = self.host.get() {
            return Ok(socket);
        }
        let kind = if self.filetype == Filetype::SocketStream { Type::STREAM } else { Type::DGRAM };
        let socket = socket2::Socket::new(Domain::for_address(address), kind, None)?;
        socket.set_nonblocking(true)?;
        // Without this option, a socket that is bound to `[::]` could be reached over IPv4 too.
        if address.is_ipv6() {
            socket.set_only_v6(true)?;
        }
        Ok(self.host.get_or_init(|| socket))
    }

    /// Begins to connect to a granted peer. The host's socket does not block, so this may fail with
    /// `EINPROGRESS`. Calling it again then reports how the attempt has gone.
    pub(super) fn connect(&self, address: &str) -> Result {
        let address = find_granted(&self.network.peers, address)?;
        Ok(self.host_for(address)?.connect(&address.into())?)
    }

    /// Binds the socket to a granted local address.
    pub(super) fn bind(&self, address: &str) -> Result {
        let address = find_granted(&self.network.binds, address)?;
        let socket = self.host_for(address)?;
        // Only TCP reuses addresses. With UDP, the option would let the guest share a port with a
        // program of the host.
        socket.set_reuse_address(self.filetype == Filetype::SocketStream)?;
        socket.bind(&address.into())?;
        *lock(&self.known_senders) = Some(VecDeque::new());
        Ok(())
    }

    /// Begins to accept connections. The guest must have bound the socket, because the host would
    /// otherwise bind it to all of its addresses.
    pub(super) fn listen(&self, backlog: u32) -> Result {
        let is_bound = lock(&self.known_senders).is_some();
        if !is_bound {
            return Err(EACCES);
        }
        Ok(self.host()?.listen(backlog.min(4096).cast_signed())?)
    }

    /// Sends a datagram to a granted peer, or as a reply to an address that has sent one here.
    pub(super) fn send_to(&self, bytes: &[u8], address: &str) -> Result<usize> {
        // A TCP socket can only send to the peer that it is connected to, so `address` is ignored.
        if self.filetype == Filetype::SocketStream {
            return self.write(&[IoSlice::new(bytes)]);
        }
        let has_sent_here = |address: SocketAddr| {
            lock(&self.known_senders).as_ref().is_some_and(|senders| senders.contains(&address))
        };
        let address = match address.parse() {
            Ok(sender) if has_sent_here(sender) => sender,
            _ => find_granted(&self.network.peers, address)?,
        };
        Ok(self.host_for(address)?.send_to(bytes, &address.into())?)
    }

    /// Returns the sender of the next datagram, and leaves the datagram unread. Returns `None` for
    /// a TCP socket.
    ///
    /// When an unbound socket sends, the host binds it to a port that anyone can reach. So unless
    /// the guest has bound the socket itself, only granted peers are heard. A datagram from anyone
    /// else is discarded, and the result is `EAGAIN`.
    pub(super) fn peek_sender(&self) -> Result<Option<SocketAddr>> {
        if self.filetype == Filetype::SocketStream {
            return Ok(None);
        }
        let sender = SockAddr::as_socket(&self.host()?.peek_sender()?).ok_or(EIO)?;
        match &mut *lock(&self.known_senders) {
            // Move the sender to the back of the list, and forget the oldest if the list is full.
            Some(known_senders) => {
                known_senders.retain(|&known| known != sender);
                known_senders.drain(..known_senders.len().saturating_sub(MAX_KNOWN_SENDERS - 1));
                known_senders.push_back(sender);
            }
            None if self.network.peers.contains(sender) => {}
            None => {
                // Receiving into no buffer removes the datagram from the host's queue.
                os::receive(self.host()?.as_fd(), &mut [], false)?;
                return Err(EAGAIN);
            }
        }
        Ok(Some(sender))
    }
}

impl OpenResource for GuestSocket {
    fn filetype(&self) -> Filetype {
        self.filetype
    }

    fn stat(&self) -> Result<Filestat> {
        Ok(Filestat { filetype: self.filetype, ..Filestat::PIPE })
    }

    fn flags(&self) -> Fdflags {
        Fdflags::from_bits_retain(self.flags.load(Relaxed))
    }

    fn set_flags(&self, flags: Fdflags) -> Result {
        self.flags.store(flags.bits(), Relaxed);
        Ok(())
    }
}

impl Stream for GuestSocket {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        self.receive(buffers, false).map(|(count, _)| count)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        os::send(self.host()?.as_fd(), buffers)
    }

    fn available(&self) -> Filesize {
        self.host().and_then(|socket| os::bytes_to_read(socket.as_fd())).unwrap_or(0)
    }

    /// Without a host socket there is nothing to wait for. The socket then counts as ready, so that
    /// the guest's call goes ahead and fails.
    fn readiness(&self) -> Readiness<'_> {
        self.host
            .get()
            .map_or(Readiness::Known(PollState::Ready), |socket| Readiness::Host(socket.as_fd()))
    }
}

impl Socket for GuestSocket {
    fn accept(&self, flags: Fdflags) -> Result<Arc<dyn Socket>> {
        let listener = self.host().or(Err(EINVAL))?;
        let host = OnceLock::from(socket2::Socket::from(os::accept(listener.as_fd())?));
        Ok(Arc::new(Self { host, ..Self::new(self.network.clone(), self.filetype, flags) }))
    }

    fn receive(&self, buffers: &mut [IoSliceMut<'_>], peek: bool) -> Result<(usize, Roflags)> {
        // This check discards a datagram that the guest must not receive.
        self.peek_sender()?;
        os::receive(self.host()?.as_fd(), buffers, peek)
    }

    fn shutdown(&self, how: Sdflags) -> Result {
        os::shutdown(self.host()?.as_fd(), how)
    }
}
