//! agentOS's calls for TCP and UDP sockets, in the import module `host_net`.
//!
//! The calls follow POSIX, except that an [`Address`] is text, such as `127.0.0.1:8080`. Each
//! public method serves the import of the same name, and `self.ctx` is the calling process. This
//! file decodes arguments, waits, and stores results. [`GuestSocket`] checks each address against
//! the embedder's grants.
//!
//! A descriptor may also refer to a socket that the embedder has opened and granted. The guest can
//! send, receive and accept on such a socket, but cannot give it an address.
//!
//! The host's sockets never block. A call waits through the process's `waiter`, which suspends the
//! guest so that other processes can run, and the whole call is then made again.
//!
//! A [`Pointer`] is an address in the guest's memory that has not been checked. A [`Span`] or a
//! [`Buffer`] is a range that is known to lie inside that memory. A call checks the places for its
//! results before it has any effect.

use std::io::{IoSlice, IoSliceMut};
use std::net::SocketAddr;

use serde_json::{Value, json};

use super::{Address, Call, timeout};
use crate::bind::guest_memory::{Pointer, Span};
use crate::bind::params::Buffer;
use crate::bind::results::Record;
use crate::resource::Errno::*;
use crate::resource::{
    Direction, Fd, Fdflags, Filetype, PollState, Result, Riflags, Rights, Size, Socket, Timestamp,
    lock,
};
use crate::system::descriptors::DescriptorTable;
use crate::system::guest_socket::{GuestSocket, Protocol, local_address, remote_address};
use crate::system::network::GrantedAddresses;
use crate::system::wait::Condition;
use crate::system::{CallResult, WasiCtx};

/// The bit in the `kind` of a new socket that makes the socket non-blocking.
const SOCK_NONBLOCK: u32 = 0x4000;
/// The flag of a receive that leaves the bytes in place for the next receive.
const MSG_PEEK: u32 = 0x2;
/// The flag of a send or a receive that makes it fail with `EAGAIN` rather than wait.
const MSG_DONTWAIT: u32 = 0x40;
// The events of `net_poll`: readable, writable, hung up, and not a descriptor that can be polled.
const POLLIN: u16 = 1;
const POLLOUT: u16 = 4;
const POLLHUP: u16 = 16;
const POLLNVAL: u16 = 32;
/// The most entries in one `net_poll`.
const MAX_POLLED: Size = 65_536;

/// The place in the guest's memory for a result that is text.
struct TextOut {
    /// The buffer for the text.
    buffer: Span,
    /// The `u32` in which the guest passes the buffer's capacity, and gets the text's length.
    len: Span,
}

/// Returns the socket behind `fd`, which must have the `needed` rights.
///
/// A descriptor that is not a socket gives `EBADF` and not `ENOTSOCK`, because `EBADF` makes the
/// guest's C library fall back to `fd_read` or `fd_write`.
fn socket(fds: &DescriptorTable, fd: Fd, needed: Rights) -> Result<&dyn Socket> {
    fds.get(fd)?.socket(needed).map_err(|errno| if errno == ENOTSOCK { EBADF } else { errno })
}

/// Like [`resolve`], but fails unless the address itself is granted. A [`GuestSocket`] would also
/// let a UDP client bind to port 0, and a UDP server connect to a sender, which this ABI does not.
fn resolve_granted(granted: &GrantedAddresses, text: &str) -> Result<SocketAddr> {
    let resolved = resolve(granted, text)?;
    if granted.contains(resolved) { Ok(resolved) } else { Err(EACCES) }
}

/// Turns the text `host:port` into the first of the `granted` addresses that it stands for. An IP
/// address that is not among them is left for the socket to judge, and any other host is refused.
fn resolve(granted: &GrantedAddresses, text: &str) -> Result<SocketAddr> {
    let (host, port) = text.rsplit_once(':').ok_or(EINVAL)?;
    let port = port.parse().or(Err(EINVAL))?;
    granted.for_host_and_port(host, port).next().or_else(|| text.parse().ok()).ok_or(EACCES)
}

/// Waits for data and reads it into `buffers`. Returns the number of bytes, and the sender of a
/// datagram. Fails with `EAGAIN` if the call must not wait, or if its timeout has passed.
fn receive(
    wasi: &mut WasiCtx,
    fd: Fd,
    buffers: &mut [IoSliceMut<'_>],
    flags: u32,
) -> CallResult<(usize, Option<SocketAddr>)> {
    let WasiCtx { fds, waiter, clocks, .. } = wasi;
    let socket = socket(fds, fd, Rights::FD_READ)?;
    let guest_socket = GuestSocket::downcast(socket).ok();
    let blocks = flags & MSG_DONTWAIT == 0 && !socket.flags().contains(Fdflags::NONBLOCK);
    loop {
        // A call that must not wait has a timeout of zero, which only checks the socket.
        let timeout = if blocks {
            guest_socket.and_then(|guest_socket| *lock(&guest_socket.receive_timeout))
        } else {
            Some(0)
        };
        let readable = [Condition::Ready(socket, Direction::Read)];
        if waiter.wait_at_most(readable, timeout, clocks.as_deref())? == [PollState::Pending] {
            return Err(EAGAIN.into());
        }
        let peek = flags & MSG_PEEK != 0;
        let received = match guest_socket {
            Some(socket) => {
                socket.receive_from(buffers, peek).map(|(count, _, from)| (count, from))
            }
            None => socket.receive(buffers, peek).map(|(count, _)| (count, None)),
        };
        if received != Err(EAGAIN) {
            return Ok(received?);
        }
        // The socket was ready, but had nothing for the guest: a datagram from a peer that is
        // not granted is discarded. A flood of those must not keep an interrupt from being
        // seen.
        waiter.check_interrupt()?;
    }
}

impl Call<'_> {
    /// Creates a socket, and returns its descriptor. Fails with `EACCES` if no address is granted.
    ///
    /// Guests disagree on the numbers, so several are accepted. A `domain` of 1, 2 or 10 is IPv4 or
    /// IPv6, and the socket's first address decides which. A `kind` of 1 or 6 is TCP, and 2 or 5 is
    /// UDP.
    pub(crate) fn net_socket(&mut self, domain: u32, kind: u32, _protocol: u32) -> CallResult<Fd> {
        let protocol = match (domain, kind & 0xff) {
            _ if self.ctx.wasi.network.is_closed() => Err(EACCES),
            // This is a Unix socket, whose address would be a path of the host.
            (3, _) => Err(EACCES),
            (1 | 2 | 10, 1 | 6) => Ok(Protocol::Tcp),
            (1 | 2 | 10, 2 | 5) => Ok(Protocol::Udp),
            (1 | 2 | 10, _) => Err(EPROTONOSUPPORT),
            _ => Err(EAFNOSUPPORT),
        }?;
        let flags = if kind & SOCK_NONBLOCK == 0 { Fdflags::empty() } else { Fdflags::NONBLOCK };
        self.ctx.wasi.create_socket(protocol, None, flags)
    }

    /// Connects a socket to a granted peer. Unless the socket is non-blocking, this waits until the
    /// attempt has succeeded or failed.
    pub(crate) fn net_connect(&mut self, fd: Fd, Address(address): Address) -> CallResult {
        let WasiCtx { fds, waiter, network, .. } = &mut self.ctx.wasi;
        let socket = socket(fds, fd, Rights::FD_WRITE)?;
        let blocks = !socket.flags().contains(Fdflags::NONBLOCK);
        waiter.retry(socket, Direction::Write, || {
            match GuestSocket::downcast(socket)?.connect(resolve_granted(&network.peers, &address)?)
            {
                // The attempt is still under way. `EAGAIN` makes `retry` wait, and ask again.
                Err(EINPROGRESS | EALREADY) if blocks => Err(EAGAIN),
                outcome => outcome,
            }
        })
    }

    /// Binds a socket to a granted local address.
    pub(crate) fn net_bind(&mut self, fd: Fd, Address(address): Address) -> CallResult {
        let socket = GuestSocket::downcast(self.socket(fd)?)?;
        Ok(socket.bind(resolve_granted(&self.ctx.wasi.network.binds, &address)?)?)
    }

    /// Makes a bound socket accept connections.
    pub(crate) fn net_listen(&mut self, fd: Fd, backlog: u32) -> CallResult {
        Ok(GuestSocket::downcast(self.socket(fd)?)?.listen(backlog.into())?)
    }

    /// Waits for a connection. Stores its descriptor at `new_fd`, and the peer's address as text.
    pub(crate) fn net_accept(
        &mut self,
        fd: Fd,
        new_fd: Pointer,
        address: Pointer,
        len: Pointer,
    ) -> CallResult {
        let new_fd = self.memory.span(new_fd, Fd::SIZE)?;
        let out = self.text_out(address, len)?;
        // This only checks that `fd` is a socket, and gives `EBADF` for anything else.
        self.socket(fd)?;
        let accepted = self.ctx.wasi.accept(fd, Fdflags::empty())?;
        self.memory.put(new_fd, &accepted);
        // The peer may have disconnected already, and its address is then empty.
        let peer = remote_address(self.socket(accepted)?).ok();
        self.store_address(out, peer);
        Ok(())
    }

    /// Closes a socket.
    pub(crate) fn net_close(&mut self, fd: Fd) -> CallResult {
        self.socket(fd)?;
        self.ctx.wasi.close(fd)
    }

    /// Sends `buf` on a connected socket, and returns the number of bytes sent.
    pub(crate) fn net_send(&mut self, fd: Fd, buf: Buffer, flags: u32) -> CallResult<Size> {
        self.gather(fd, &buf.0.into(), |wasi, buffers, _| {
            let socket = socket(&wasi.fds, fd, Rights::FD_WRITE)?;
            // A direct write does not wait, but is not charged to any budget either. Stdout can be
            // a socket too, so it always takes the ordinary path, which charges the output budget.
            if flags & MSG_DONTWAIT != 0 && !wasi.fds.get(fd)?.is_output {
                return Ok(socket.write(buffers)?);
            }
            wasi.write(fd, buffers)
        })
    }

    /// Sends `buf` as a datagram to `address`, and returns the number of bytes sent.
    pub(crate) fn net_sendto(
        &mut self,
        fd: Fd,
        buf: Buffer,
        flags: u32,
        Address(address): Address,
    ) -> CallResult<Size> {
        self.gather(fd, &buf.0.into(), |WasiCtx { fds, waiter, network, .. }, buffers, _| {
            let socket = socket(fds, fd, Rights::FD_WRITE)?;
            // There is one buffer, or none if the datagram is empty.
            let bytes = buffers.first().map_or(&[][..], |buffer| buffer);
            let guest_socket = GuestSocket::downcast(socket)?;
            let send = || match socket.filetype() {
                // A TCP socket can only send to its peer, so `address` is ignored.
                Filetype::SocketStream => socket.write(&[IoSlice::new(bytes)]),
                _ => guest_socket.send_to(bytes, resolve(&network.peers, &address)?),
            };
            if flags & MSG_DONTWAIT == 0 {
                waiter.retry(socket, Direction::Write, send)
            } else {
                Ok(send()?)
            }
        })
    }

    /// Receives into `buf`, and returns the number of bytes, which is 0 at the end of a stream.
    pub(crate) fn net_recv(&mut self, fd: Fd, buf: Buffer, flags: u32) -> CallResult<Size> {
        self.receive(fd, buf, flags).map(|(count, _)| count)
    }

    /// Receives into `buf`. Stores the number of bytes at `received`, and the sender's address as
    /// text. That text is empty unless this is a UDP socket that a guest has created.
    pub(crate) fn net_recvfrom(
        &mut self,
        fd: Fd,
        buf: Buffer,
        flags: u32,
        received: Pointer,
        address: Pointer,
        len: Pointer,
    ) -> CallResult {
        let received = self.memory.span(received, Size::SIZE)?;
        let out = self.text_out(address, len)?;
        let (count, sender) = self.receive(fd, buf, flags)?;
        self.memory.put(received, &count);
        self.store_address(out, sender);
        Ok(())
    }

    /// Lends `buf` to the function [`receive`].
    fn receive(
        &mut self,
        fd: Fd,
        buf: Buffer,
        flags: u32,
    ) -> CallResult<(Size, Option<SocketAddr>)> {
        let peek = if flags & MSG_PEEK == 0 { Riflags::empty() } else { Riflags::RECV_PEEK };
        let mut sender = None;
        let count = self.scatter(fd, &buf.0.into(), peek, |wasi, buffers, _| {
            let count;
            (count, sender) = receive(wasi, fd, buffers, flags)?;
            Ok(count)
        })?;
        Ok((count, sender))
    }

    /// Stores a socket's own address as text. A socket that has none yet gives `0.0.0.0:0`.
    pub(crate) fn net_getsockname(&mut self, fd: Fd, address: Pointer, len: Pointer) -> CallResult {
        let local = match local_address(self.socket(fd)?) {
            Err(ENOTCONN) => SocketAddr::from(([0; 4], 0)),
            local => local?,
        };
        self.store_address(self.text_out(address, len)?, Some(local));
        Ok(())
    }

    /// Stores the address of a connected socket's peer as text.
    pub(crate) fn net_getpeername(&mut self, fd: Fd, address: Pointer, len: Pointer) -> CallResult {
        let out = self.text_out(address, len)?;
        self.store_address(out, Some(remote_address(self.socket(fd)?)?));
        Ok(())
    }

    /// Stores the IP addresses of `host` as JSON, such as `[{"addr":"127.0.0.1","family":4}]`.
    /// `family` is 4 or 6 to get only that version of IP, or 0 to get both.
    ///
    /// The answer comes from the grants, and no DNS query is sent. A host that is not granted gives
    /// `EACCES`.
    pub(crate) fn net_getaddrinfo(
        &mut self,
        Address(host): Address,
        _port: Address,
        family: u32,
        json: Pointer,
        len: Pointer,
    ) -> CallResult {
        let out = self.text_out(json, len)?;
        if !matches!(family, 0 | 4 | 6) {
            return Err(EINVAL.into());
        }
        let ips = self.ctx.wasi.network.lookup(&host);
        if ips.is_empty() {
            return Err(EACCES.into());
        }
        let found = ips
            .iter()
            .map(|ip| (ip, if ip.is_ipv4() { 4 } else { 6 }))
            .filter(|&(_, ip_family)| family == 0 || family == ip_family);
        let text = Value::from_iter(
            found.map(|(ip, family)| json!({ "addr": ip.to_string(), "family": family })),
        )
        .to_string();
        if text.len() > out.buffer.len() {
            return Err(ENOBUFS.into());
        }
        self.store_text(out, &text);
        Ok(())
    }

    /// Serves the older form of the import `net_getaddrinfo`, which has no `family`.
    pub(crate) fn net_getaddrinfo_of_any_family(
        &mut self,
        host: Address,
        port: Address,
        json: Pointer,
        len: Pointer,
    ) -> CallResult {
        self.net_getaddrinfo(host, port, 0, json, len)
    }

    /// Sets an option of a socket. Only the timeout for receiving has an effect. Its value is two
    /// `i64`s, seconds and microseconds, and zero means no timeout.
    pub(crate) fn net_setsockopt(
        &mut self,
        fd: Fd,
        level: u32,
        name: u32,
        value: Buffer,
    ) -> CallResult {
        /// The level and the name of `SO_RCVTIMEO`, which has two numbers on Linux.
        const RECEIVE_TIMEOUT: [(u32, u32); 2] = [(1, 20), (1, 66)];
        /// The options that are accepted and ignored: `SO_REUSEADDR`, `SO_KEEPALIVE`,
        /// `TCP_NODELAY`, `IP_TOS` and `IPV6_TCLASS`.
        const HINTS: [(u32, u32); 5] = [(1, 2), (1, 9), (6, 1), (0, 1), (41, 67)];
        let socket = self.socket(fd)?;
        match self.memory.get_at_most(value.0, 16).unwrap_or_default().as_chunks() {
            // The value is exactly two chunks of 8 bytes, with nothing left over.
            (&[seconds, micros], []) if RECEIVE_TIMEOUT.contains(&(level, name)) => {
                let [seconds, micros] = [seconds, micros]
                    .map(|field| Timestamp::try_from(i64::from_le_bytes(field)).or(Err(EINVAL)));
                let timeout =
                    seconds?.saturating_mul(1_000_000).saturating_add(micros?).saturating_mul(1000);
                *lock(&GuestSocket::downcast(socket)?.receive_timeout) =
                    Some(timeout).filter(|&timeout| timeout > 0);
                Ok(())
            }
            _ if HINTS.contains(&(level, name)) => Ok(()),
            _ => Err(EINVAL.into()),
        }
    }

    /// Waits until one of `count` descriptors is ready, as POSIX's `poll` does, and returns how
    /// many are. A negative timeout waits without limit.
    ///
    /// Each entry has 8 bytes: an `i32` descriptor, a `u16` of the events that the guest wants, and
    /// a `u16` in which it gets the events that were found. An entry with a negative descriptor is
    /// skipped.
    pub(crate) fn net_poll(
        &mut self,
        entries: Pointer,
        count: Size,
        timeout_ms: i32,
    ) -> CallResult<Size> {
        let array = self.memory.array(entries, count, 8)?;
        if count > MAX_POLLED {
            return Err(EINVAL.into());
        }
        let WasiCtx { fds, waiter, clocks, .. } = &mut self.ctx.wasi;
        let entries = self.memory.get(array);
        let (entries, _) = entries.as_chunks::<8>();
        // `watched` gets an entry's index, an event, and the condition under which it is found.
        let mut watched = Vec::new();
        for (index, &[a, b, c, d, low, high, ..]) in entries.iter().enumerate() {
            let fd = Fd(u32::from_le_bytes([a, b, c, d]));
            let events = u16::from_le_bytes([low, high]);
            if fd.0.cast_signed() < 0 {
                continue;
            }
            let Ok(stream) =
                fds.get(fd).and_then(|descriptor| descriptor.stream(Rights::POLL_FD_READWRITE))
            else {
                watched.push((index, POLLNVAL, Condition::Always));
                continue;
            };
            for (event, direction) in [(POLLIN, Direction::Read), (POLLOUT, Direction::Write)] {
                let condition = Condition::for_poll(stream, direction);
                if events & event != 0 {
                    watched.push((index, event, condition));
                }
            }
        }
        let states = waiter.wait_at_most(
            watched.iter().map(|&(.., condition)| condition),
            timeout(timeout_ms),
            clocks.as_deref(),
        )?;
        let mut found = vec![0; entries.len()];
        for (&(index, event, _), state) in watched.iter().zip(states) {
            found[index] |= match state {
                PollState::Pending => 0,
                PollState::Ready | PollState::HalfClosed => event,
                PollState::HungUp => event | POLLHUP,
            };
        }
        // The events that were found go into the last two bytes of each entry.
        for (index, events) in found.iter().enumerate() {
            self.memory.put(array.skip(8 * index + 6), events);
        }
        Ok(found.iter().filter(|&&events| events != 0).count() as Size)
    }

    /// Refuses to switch a socket to TLS. A guest that needs TLS must implement it itself.
    pub(crate) fn net_tls_connect(&mut self, fd: Fd, _server_name: Address) -> CallResult {
        self.socket(fd)?;
        Err(ENOTSUP.into())
    }

    fn socket(&self, fd: Fd) -> Result<&dyn Socket> {
        socket(&self.ctx.wasi.fds, fd, Rights::empty())
    }

    /// Reads the capacity that the guest has stored at `len`, and checks that a buffer of that size
    /// lies inside its memory.
    fn text_out(&self, buffer: Pointer, len: Pointer) -> Result<TextOut> {
        let len = self.memory.span(len, Size::SIZE)?;
        let capacity = super::words(&self.memory.get(len)).next().unwrap_or(0);
        Ok(TextOut { buffer: self.memory.span(buffer, capacity)?, len })
    }

    fn store_address(&mut self, out: TextOut, address: Option<SocketAddr>) {
        self.store_text(out, &address.map(|address| address.to_string()).unwrap_or_default());
    }

    /// Stores as much of `text` as fits, and the number of bytes stored.
    fn store_text(&mut self, TextOut { buffer, len }: TextOut, text: &str) {
        let used = self.memory.set(buffer, text.as_bytes()) as Size;
        self.memory.put(len, &used);
    }
}
