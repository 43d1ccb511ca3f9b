//! A TCP or UDP socket that a guest has created, and the checks of every address that it uses.
//!
//! Each ABI that has sockets decodes its guest's addresses, and passes them here. A [`GuestSocket`]
//! looks an address up in the embedder's [`Network`], which lists the granted *peers* and *binds*,
//! and fails with `EACCES` if it is not there. A socket that is bound to a granted address is a
//! *server*, which anyone may talk to. Every other socket is a *client*:
//!
//! | The guest wants to | Condition |
//! | --- | --- |
//! | bind | The address is a granted bind, or this is UDP and the address is a client's. |
//! | listen | The socket is a server. |
//! | connect, or send a datagram | The address is a granted peer, or has sent to this server. |
//! | receive a datagram | The sender is a granted peer, or the socket is a server. |
//!
//! A client needs a local port too, and the host picks one when the socket first connects or sends.
//! That *implicit bind* needs no grant, because it lets no stranger in. A TCP connection hears only
//! its peer, and we discard the datagrams of strangers. [`Network::is_client_address`] says which
//! explicit binds amount to the same.
//!
//! The host's socket never blocks. An operation that must wait fails with `EAGAIN`, and the caller
//! does the waiting.

use std::any::Any;
use std::collections::VecDeque;
use std::io::{IoSlice, IoSliceMut};
use std::net::SocketAddr;
use std::os::fd::AsFd;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use socket2::{Domain, SockAddr, SockRef, Type};

use crate::os::{self, SocketOption};
use crate::resource::Errno::{EACCES, EAFNOSUPPORT, EAGAIN, EINVAL, ENOTCONN};
use crate::resource::{
    Direction, Fd, Fdflags, Filesize, Filestat, Filetype, OpenResource, PollState, Readiness,
    Resource, Result, Rights, Roflags, Sdflags, Socket, Stream, Timestamp, lock,
};
use crate::system::descriptors::Descriptor;
use crate::system::network::Network;
use crate::system::{CallResult, WasiCtx};

/// How many senders of datagrams a server remembers, and so may reply to.
const MAX_KNOWN_SENDERS: usize = 1024;

/// The most datagrams of strangers that one receive discards.
const MAX_DISCARDED: usize = 64;

/// The most connections that may wait to be accepted.
const MAX_BACKLOG: u64 = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Protocol {
    Tcp,
    Udp,
}

/// The version of IP that a socket or an address belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Ipv4,
    Ipv6,
}

impl Family {
    pub(crate) fn of(address: SocketAddr) -> Self {
        if address.is_ipv4() { Self::Ipv4 } else { Self::Ipv6 }
    }
}

pub(crate) struct GuestSocket {
    network: Arc<Network>,
    protocol: Protocol,
    /// The bits of the [`Fdflags`] that the guest has set, such as `NONBLOCK`.
    flags: AtomicU16,
    /// The host's socket. If the guest has not named a family, the socket is created only when its
    /// first address shows the family.
    host: OnceLock<socket2::Socket>,
    role: Mutex<Role>,
    /// How long a receive may wait, in nanoseconds, if the guest has set a limit.
    pub(crate) receive_timeout: Mutex<Option<Timestamp>>,
}

enum Role {
    Client,
    /// `known_senders` have sent datagrams to this socket, and the most recent of them is last.
    Server {
        known_senders: VecDeque<SocketAddr>,
    },
}

impl WasiCtx {
    /// Creates a socket, which counts as a descriptor. This needs no grant, because a socket
    /// reaches nothing until it is given an address.
    pub(crate) fn create_socket(
        &mut self,
        protocol: Protocol,
        family: Option<Family>,
        flags: Fdflags,
    ) -> CallResult<Fd> {
        let fd = self.fds.lowest_free()?;
        let socket = GuestSocket::new(self.network.clone(), protocol, flags);
        if let Some(family) = family {
            socket.host_for(family)?;
        }
        let resource = Resource::Socket(Arc::new(socket));
        self.fds.insert(fd, Descriptor::new(resource, Rights::all(), Rights::all()));
        Ok(fd)
    }
}

impl GuestSocket {
    fn new(network: Arc<Network>, protocol: Protocol, flags: Fdflags) -> Self {
        Self {
            network,
            protocol,
            flags: flags.bits().into(),
            host: OnceLock::new(),
            role: Mutex::new(Role::Client),
            receive_timeout: Mutex::new(None),
        }
    }

    /// Returns `socket` as one that a guest has created. Fails with `EACCES` for a socket that the
    /// embedder has granted, which must keep the addresses that it came with.
    pub(crate) fn downcast(socket: &dyn Socket) -> Result<&Self> {
        (socket as &dyn Any).downcast_ref().ok_or(EACCES)
    }

    /// Returns the host's socket, or `ENOTCONN` if there is none yet.
    fn host(&self) -> Result<&socket2::Socket> {
        self.host.get().ok_or(ENOTCONN)
    }

    /// Returns the host's socket, after creating it for `family` if there is none.
    fn host_for(&self, family: Family) -> Result<&socket2::Socket> {
        if let Some(socket) = self.host.get() {
            return Ok(socket);
        }
        let domain = if family == Family::Ipv4 { Domain::IPV4 } else { Domain::IPV6 };
        let kind = if self.protocol == Protocol::Tcp { Type::STREAM } else { Type::DGRAM };
        let socket = socket2::Socket::new(domain, kind, None)?;
        socket.set_nonblocking(true)?;
        // Without this option, a socket that is bound to `[::]` could be reached over IPv4 too.
        if family == Family::Ipv6 {
            socket.set_only_v6(true)?;
        }
        Ok(self.host.get_or_init(|| socket))
    }

    /// Binds the socket to a local address. A granted address makes it a server.
    pub(crate) fn bind(&self, address: SocketAddr) -> Result {
        let role = if self.network.binds.contains(address) {
            Role::Server { known_senders: VecDeque::new() }
        } else if self.protocol == Protocol::Udp && self.network.is_client_address(address) {
            Role::Client
        } else {
            return Err(EACCES);
        };
        let socket = self.host_for(Family::of(address))?;
        // With this option, a server that restarts need not wait for its old connections to time
        // out. With UDP, it would let the guest share a port with a program of the host.
        socket.set_reuse_address(self.protocol == Protocol::Tcp)?;
        socket.bind(&address.into())?;
        *lock(&self.role) = role;
        Ok(())
    }

    /// Begins to accept connections, or changes how many may wait. The socket must be a server,
    /// because the host would otherwise bind it to all of its addresses.
    pub(crate) fn listen(&self, backlog: u64) -> Result {
        if let Role::Client = *lock(&self.role) {
            return Err(EACCES);
        }
        Ok(self.host()?.listen(backlog.min(MAX_BACKLOG) as i32)?)
    }

    /// Fails unless the guest may connect or send to `address`.
    pub(crate) fn check_peer(&self, address: SocketAddr) -> Result {
        match &*lock(&self.role) {
            _ if self.network.peers.contains(address) => Ok(()),
            Role::Server { known_senders } if known_senders.contains(&address) => Ok(()),
            _ => Err(EACCES),
        }
    }

    /// Begins to connect to a peer. The host's socket does not block, so with TCP this may fail
    /// with `EINPROGRESS`, and the attempt goes on. With UDP, it only sets the one peer to talk to.
    pub(crate) fn connect(&self, address: SocketAddr) -> Result {
        self.check_peer(address)?;
        Ok(self.host_for(Family::of(address))?.connect(&address.into())?)
    }

    /// Reports how an attempt to connect has ended, or fails with `EAGAIN` while it goes on. The
    /// socket polls as writable once the attempt has ended.
    pub(crate) fn finish_connect(&self) -> Result {
        let socket = self.host()?;
        if !os::is_ready(socket.as_fd(), Direction::Write)? {
            return Err(EAGAIN);
        }
        socket.take_error()?.map_or(Ok(()), |error| Err(error.into()))
    }

    /// Undoes the [`Self::connect`] of a UDP socket, which keeps its port.
    pub(crate) fn disconnect(&self) -> Result {
        let (socket, port) = (self.host()?, local_address(self)?.port());
        os::disconnect(socket.as_fd())?;
        // If Linux has picked the port, it takes the port away here, so we ask for it again.
        let mut address = local_address(self)?;
        if address.port() == 0 {
            address.set_port(port);
            socket.bind(&address.into())?;
        }
        Ok(())
    }

    /// Sends a datagram to a granted peer, or as a reply to an address that has sent one here.
    pub(crate) fn send_to(&self, bytes: &[u8], address: SocketAddr) -> Result<usize> {
        self.check_peer(address)?;
        Ok(self.host_for(Family::of(address))?.send_to(bytes, &address.into())?)
    }

    /// Returns the sender of the next datagram that the guest may hear, and leaves it unread.
    ///
    /// Anyone can send to the port of a client, so we discard the datagrams of strangers on the
    /// way. After [`MAX_DISCARDED`] of them the result is `EAGAIN`, so that a flood cannot keep the
    /// call from returning.
    fn peek_sender(&self) -> Result<SocketAddr> {
        let socket = self.host()?;
        for _ in 0..MAX_DISCARDED {
            let sender = ip_address(socket.peek_sender()?)?;
            if let Role::Server { known_senders } = &mut *lock(&self.role) {
                // Move the sender to the back of the list, and forget the oldest if it is full.
                known_senders.retain(|&known| known != sender);
                known_senders.drain(..known_senders.len().saturating_sub(MAX_KNOWN_SENDERS - 1));
                known_senders.push_back(sender);
            }
            if self.check_peer(sender).is_ok() {
                return Ok(sender);
            }
            // Receiving into no buffer removes the datagram from the host's queue.
            os::receive(socket.as_fd(), &mut [], false)?;
        }
        Err(EAGAIN)
    }

    /// Like [`Socket::receive`], and also returns the sender if this is a UDP socket.
    pub(crate) fn receive_from(
        &self,
        buffers: &mut [IoSliceMut<'_>],
        peek: bool,
    ) -> Result<(usize, Roflags, Option<SocketAddr>)> {
        let sender = if self.protocol == Protocol::Udp { Some(self.peek_sender()?) } else { None };
        let (count, flags) = os::receive(self.host()?.as_fd(), buffers, peek)?;
        Ok((count, flags, sender))
    }

    pub(crate) fn option(&self, option: SocketOption) -> Result<u64> {
        os::socket_option(self.host()?.as_fd(), option)
    }

    pub(crate) fn set_option(&self, option: SocketOption, value: u64) -> Result {
        os::set_socket_option(self.host()?.as_fd(), option, value)
    }
}

/// Returns the address that `socket` is bound to, whoever has created it.
pub(crate) fn local_address(socket: &dyn Socket) -> Result<SocketAddr> {
    let Readiness::Host(fd) = socket.readiness() else { return Err(ENOTCONN) };
    ip_address(SockRef::from(&fd).local_addr()?)
}

/// Returns the address that `socket` is connected to, whoever has created it.
pub(crate) fn remote_address(socket: &dyn Socket) -> Result<SocketAddr> {
    let Readiness::Host(fd) = socket.readiness() else { return Err(ENOTCONN) };
    ip_address(SockRef::from(&fd).peer_addr()?)
}

/// Fails for the address of a Unix socket, which an embedder may have granted.
fn ip_address(address: SockAddr) -> Result<SocketAddr> {
    address.as_socket().ok_or(EAFNOSUPPORT)
}

impl OpenResource for GuestSocket {
    fn filetype(&self) -> Filetype {
        match self.protocol {
            Protocol::Tcp => Filetype::SocketStream,
            Protocol::Udp => Filetype::SocketDgram,
        }
    }

    fn stat(&self) -> Result<Filestat> {
        Ok(Filestat { filetype: self.filetype(), ..Filestat::PIPE })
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
        Ok(Arc::new(Self { host, ..Self::new(self.network.clone(), self.protocol, flags) }))
    }

    fn receive(&self, buffers: &mut [IoSliceMut<'_>], peek: bool) -> Result<(usize, Roflags)> {
        self.receive_from(buffers, peek).map(|(count, flags, _)| (count, flags))
    }

    fn shutdown(&self, how: Sdflags) -> Result {
        os::shutdown(self.host()?.as_fd(), how)
    }
}
