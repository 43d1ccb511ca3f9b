//! A socket that a guest has made. Every address that it uses is checked here.

use std::collections::VecDeque;
use std::io::{IoSlice, IoSliceMut};
use std::net::SocketAddr;
use std::os::fd::AsFd;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use socket2::{Domain, SockAddr, Type};

use crate::extensions::Network;
use crate::extensions::shared::network::{self, GrantedAddresses};
use crate::os;
use crate::resource::Errno::{EACCES, EAGAIN, EINVAL, EIO, ENOTCONN};
use crate::resource::{
    Fdflags, Filesize, Filestat, Filetype, OpenResource, PollState, Readiness, Result, Roflags,
    Sdflags, Socket, Stream, Timestamp, lock,
};

/// How many senders of datagrams a bound socket remembers, and so may answer.
const MAX_KNOWN_SENDERS: usize = 1024;

pub(super) struct GuestSocket {
    network: Arc<Network>,
    filetype: Filetype,
    flags: AtomicU16,
    /// Guests disagree on the numbers of the families, so it is made when its first address is known.
    host: OnceLock<socket2::Socket>,
    /// Once the guest has bound it: those that have sent it datagrams, the latest last.
    known_senders: Mutex<Option<VecDeque<SocketAddr>>>,
    pub(super) receive_timeout: Mutex<Option<Timestamp>>,
}

fn find_granted(addresses: &GrantedAddresses, text: &str) -> Result<SocketAddr> {
    let (host, port) = network::split_host_and_port(text).ok_or(EINVAL)?;
    addresses.for_host_and_port(host, port).next().ok_or(EACCES)
}

impl GuestSocket {
    pub(super) fn new(network: Arc<Network>, filetype: Filetype, flags: Fdflags) -> Self {
        let (host, known_senders, receive_timeout) = Default::default();
        Self { network, filetype, flags: flags.bits().into(), host, known_senders, receive_timeout }
    }

    fn host(&self) -> Result<&socket2::Socket> {
        self.host.get().ok_or(ENOTCONN)
    }

    fn host_for(&self, address: SocketAddr) -> Result<&socket2::Socket> {
        if let Some(socket) = self.host.get() {
            return Ok(socket);
        }
        let kind = if self.filetype == Filetype::SocketStream { Type::STREAM } else { Type::DGRAM };
        let socket = socket2::Socket::new(Domain::for_address(address), kind, None)?;
        socket.set_nonblocking(true)?;
        if address.is_ipv6() {
            socket.set_only_v6(true)?;
        }
        Ok(self.host.get_or_init(|| socket))
    }

    /// Called again, it tells how the attempt has gone.
    pub(super) fn connect(&self, address: &str) -> Result {
        let address = find_granted(&self.network.peers, address)?;
        Ok(self.host_for(address)?.connect(&address.into())?)
    }

    pub(super) fn bind(&self, address: &str) -> Result {
        let address = find_granted(&self.network.binds, address)?;
        let socket = self.host_for(address)?;
        // For datagrams, this would let the guest share a port with a program of the host.
        socket.set_reuse_address(self.filetype == Filetype::SocketStream)?;
        socket.bind(&address.into())?;
        *lock(&self.known_senders) = Some(VecDeque::new());
        Ok(())
    }

    /// The host would bind an unbound socket to all its addresses.
    pub(super) fn listen(&self, backlog: u32) -> Result {
        lock(&self.known_senders).as_ref().ok_or(EACCES)?;
        Ok(self.host()?.listen(backlog.min(4096).cast_signed())?)
    }

    pub(super) fn send_to(&self, bytes: &[u8], address: &str) -> Result<usize> {
        // A stream has its peer.
        if self.filetype == Filetype::SocketStream {
            return self.write(&[IoSlice::new(bytes)]);
        }
        let known = address
            .parse()
            .ok()
            .filter(|it| lock(&self.known_senders).iter().flatten().any(|known| known == it));
        let address = known.map_or_else(|| find_granted(&self.network.peers, address), Ok)?;
        Ok(self.host_for(address)?.send_to(bytes, &address.into())?)
    }

    /// The sender of the next datagram. Sending makes the host bind a socket to a port that anyone can
    /// reach, so unless the guest has bound it, only granted peers are heard.
    pub(super) fn peek_sender(&self) -> Result<Option<SocketAddr>> {
        if self.filetype == Filetype::SocketStream {
            return Ok(None);
        }
        let sender = SockAddr::as_socket(&self.host()?.peek_sender()?).ok_or(EIO)?;
        match &mut *lock(&self.known_senders) {
            Some(known_senders) => {
                known_senders.retain(|&known| known != sender);
                known_senders.drain(..known_senders.len().saturating_sub(MAX_KNOWN_SENDERS - 1));
                known_senders.push_back(sender);
            }
            None if self.network.peers.contains(sender) => {}
            None => return os::receive(self.host()?.as_fd(), &mut [], false).and(Err(EAGAIN)),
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

    fn readiness(&self) -> Readiness<'_> {
        self.host
            .get()
            .map_or(Readiness::Known(PollState::Met), |socket| Readiness::Host(socket.as_fd()))
    }
}

impl Socket for GuestSocket {
    fn accept(&self, flags: Fdflags) -> Result<Arc<dyn Socket>> {
        let host = socket2::Socket::from(os::accept(self.host().or(Err(EINVAL))?.as_fd())?).into();
        Ok(Arc::new(Self { host, ..Self::new(self.network.clone(), self.filetype, flags) }))
    }

    fn receive(&self, buffers: &mut [IoSliceMut<'_>], peek: bool) -> Result<(usize, Roflags)> {
        self.peek_sender()?;
        os::receive(self.host()?.as_fd(), buffers, peek)
    }

    fn shutdown(&self, how: Sdflags) -> Result {
        os::shutdown(self.host()?.as_fd(), how)
    }
}
