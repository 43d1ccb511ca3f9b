//! Sockets, with addresses as text.

use std::any::Any;
use std::io::{IoSlice, IoSliceMut};
use std::net::SocketAddr;
use std::sync::Arc;

use serde_json::{Value, json};
use socket2::SockRef;

use super::{Address, Call, timeout};
use crate::bind::guest_memory::{Pointer, Span};
use crate::bind::params::Buffer;
use crate::bind::results::Record;
use crate::extensions::agentos::socket::GuestSocket;
use crate::resource::Errno::*;
use crate::resource::{
    Direction, Fd, Fdflags, Filetype, PollState, Readiness, Resource, Result, Rights, Size, Socket,
    Timestamp, copy_some, lock,
};
use crate::system::descriptors::{Descriptor, DescriptorTable};
use crate::system::wait::Condition;
use crate::system::{CallResult, WasiCtx};

const SOCK_NONBLOCK: u32 = 0x4000;
const MSG_PEEK: u32 = 0x2;
const MSG_DONTWAIT: u32 = 0x40;
const POLLIN: u16 = 1;
const POLLOUT: u16 = 4;
const POLLHUP: u16 = 16;
const POLLNVAL: u16 = 32;
const MAX_POLLED: Size = 65_536;

/// A buffer for text, and the word that holds its capacity and then gets the length.
struct TextOut {
    buffer: Span,
    len: Span,
}

/// A guest's library takes `EBADF` to mean that it should try `fd_read` or `fd_write`.
fn socket(fds: &DescriptorTable, fd: Fd, needed: Rights) -> Result<&dyn Socket> {
    fds.get(fd)?.socket(needed).map_err(|errno| if errno == ENOTSOCK { EBADF } else { errno })
}

/// A socket that the embedder granted keeps the addresses that it came with.
fn as_guest_socket(socket: &dyn Socket) -> Result<&GuestSocket> {
    (socket as &dyn Any).downcast_ref().ok_or(EACCES)
}

fn address_of(
    socket: &dyn Socket,
    get: fn(&socket2::Socket) -> std::io::Result<socket2::SockAddr>,
) -> Result<SocketAddr> {
    let Readiness::Host(fd) = socket.readiness() else { return Err(ENOTCONN) };
    get(&SockRef::from(&fd))?.as_socket().ok_or(EAFNOSUPPORT)
}

impl Call<'_> {
    pub(crate) fn net_socket(&mut self, domain: u32, kind: u32, _protocol: u32) -> CallResult<Fd> {
        let network = self.ctx.shared.network.clone();
        let filetype = match (domain, kind & 0xff) {
            _ if network.peers.is_empty() && network.binds.is_empty() => Err(EACCES),
            // A Unix socket would be the host's.
            (3, _) => Err(EACCES),
            (1 | 2 | 10, 1 | 6) => Ok(Filetype::SocketStream),
            (1 | 2 | 10, 2 | 5) => Ok(Filetype::SocketDgram),
            (1 | 2 | 10, _) => Err(EPROTONOSUPPORT),
            _ => Err(EAFNOSUPPORT),
        }?;
        let flags = if kind & SOCK_NONBLOCK == 0 { Fdflags::empty() } else { Fdflags::NONBLOCK };
        let (fd, socket) = (
            self.ctx.wasi.fds.lowest_free()?,
            Arc::new(GuestSocket::new(network, filetype, flags)),
        );
        self.ctx
            .wasi
            .fds
            .insert(fd, Descriptor::new(Resource::Socket(socket), Rights::all(), Rights::all()));
        Ok(fd)
    }

    pub(crate) fn net_connect(&mut self, fd: Fd, Address(address): Address) -> CallResult {
        let WasiCtx { fds, waiter, .. } = &mut self.ctx.wasi;
        let socket = socket(fds, fd, Rights::FD_WRITE)?;
        let blocks = !socket.flags().contains(Fdflags::NONBLOCK);
        waiter.retry(socket, Direction::Write, || {
            match as_guest_socket(socket)?.connect(&address) {
                Err(EINPROGRESS | EALREADY) if blocks => Err(EAGAIN),
                outcome => outcome,
            }
        })
    }

    pub(crate) fn net_bind(&mut self, fd: Fd, Address(address): Address) -> CallResult {
        Ok(as_guest_socket(self.socket(fd)?)?.bind(&address)?)
    }

    pub(crate) fn net_listen(&mut self, fd: Fd, backlog: u32) -> CallResult {
        Ok(as_guest_socket(self.socket(fd)?)?.listen(backlog)?)
    }

    pub(crate) fn net_accept(
        &mut self,
        fd: Fd,
        new_fd: Pointer,
        address: Pointer,
        len: Pointer,
    ) -> CallResult {
        let (new_fd, out) = (self.memory.span(new_fd, Fd::SIZE)?, self.text_out(address, len)?);
        self.socket(fd)?;
        let accepted = self.ctx.wasi.accept(fd, Fdflags::empty())?;
        accepted.put(self.memory.get_mut(new_fd), 0);
        // The peer may be gone again already.
        self.store_address(
            out,
            address_of(self.socket(accepted)?, socket2::Socket::peer_addr).ok(),
        );
        Ok(())
    }

    pub(crate) fn net_close(&mut self, fd: Fd) -> CallResult {
        self.socket(fd)?;
        self.ctx.wasi.close(fd)
    }

    pub(crate) fn net_send(&mut self, fd: Fd, buf: Buffer, flags: u32) -> CallResult<Size> {
        let socket = socket(&self.ctx.wasi.fds, fd, Rights::FD_WRITE)?;
        // Stdout can be a socket too, and must not get past its budget.
        if flags & MSG_DONTWAIT != 0 && !self.ctx.wasi.fds.get(fd)?.is_output {
            return Ok(socket.write(&[IoSlice::new(self.memory.get(buf.0))])? as Size);
        }
        Ok(self.ctx.wasi.write(fd, &mut self.memory.gather(&buf.0.into()))? as Size)
    }

    pub(crate) fn net_sendto(
        &mut self,
        fd: Fd,
        buf: Buffer,
        flags: u32,
        Address(address): Address,
    ) -> CallResult<Size> {
        let WasiCtx { fds, waiter, .. } = &mut self.ctx.wasi;
        let socket = socket(fds, fd, Rights::FD_WRITE)?;
        let send =
            || Ok(as_guest_socket(socket)?.send_to(self.memory.get(buf.0), &address)? as Size);
        if flags & MSG_DONTWAIT == 0 {
            waiter.retry(socket, Direction::Write, send)
        } else {
            Ok(send()?)
        }
    }

    pub(crate) fn net_recv(&mut self, fd: Fd, buf: Buffer, flags: u32) -> CallResult<Size> {
        self.receive(fd, buf, flags).map(|(count, _)| count)
    }

    pub(crate) fn net_recvfrom(
        &mut self,
        fd: Fd,
        buf: Buffer,
        flags: u32,
        received: Pointer,
        address: Pointer,
        len: Pointer,
    ) -> CallResult {
        let (received, out) =
            (self.memory.span(received, Size::SIZE)?, self.text_out(address, len)?);
        let (count, sender) = self.receive(fd, buf, flags)?;
        count.put(self.memory.get_mut(received), 0);
        self.store_address(out, sender);
        Ok(())
    }

    fn receive(
        &mut self,
        fd: Fd,
        buf: Buffer,
        flags: u32,
    ) -> CallResult<(Size, Option<SocketAddr>)> {
        let WasiCtx { fds, waiter, clocks, .. } = &mut self.ctx.wasi;
        let socket = socket(fds, fd, Rights::FD_READ)?;
        let (guest_socket, blocks) = (
            as_guest_socket(socket).ok(),
            flags & MSG_DONTWAIT == 0 && !socket.flags().contains(Fdflags::NONBLOCK),
        );
        loop {
            let timeout = if blocks {
                guest_socket.and_then(|guest_socket| *lock(&guest_socket.receive_timeout))
            } else {
                Some(0)
            };
            if waiter.wait_at_most(
                [Condition::Ready(socket, Direction::Read)],
                timeout,
                clocks.as_deref(),
            )? == [PollState::Pending]
            {
                return Err(EAGAIN.into());
            }
            let received =
                guest_socket.map_or(Ok(None), GuestSocket::peek_sender).and_then(|sender| {
                    let buffer = IoSliceMut::new(self.memory.get_mut(buf.0));
                    Ok((socket.receive(&mut [buffer], flags & MSG_PEEK != 0)?.0 as Size, sender))
                });
            if received != Err(EAGAIN) {
                return Ok(received?);
            }
            waiter.check_interrupt()?;
        }
    }

    pub(crate) fn net_getsockname(&mut self, fd: Fd, address: Pointer, len: Pointer) -> CallResult {
        let local = match address_of(self.socket(fd)?, socket2::Socket::local_addr) {
            Err(ENOTCONN) => SocketAddr::from(([0; 4], 0)),
            local => local?,
        };
        self.store_address(self.text_out(address, len)?, Some(local));
        Ok(())
    }

    pub(crate) fn net_getpeername(&mut self, fd: Fd, address: Pointer, len: Pointer) -> CallResult {
        let out = self.text_out(address, len)?;
        self.store_address(out, Some(address_of(self.socket(fd)?, socket2::Socket::peer_addr)?));
        Ok(())
    }

    pub(crate) fn net_getaddrinfo(
        &mut self,
        Address(host): Address,
        _port: Address,
        family: u32,
        json: Pointer,
        len: Pointer,
    ) -> CallResult {
        let (out, network) = (self.text_out(json, len)?, &self.ctx.shared.network);
        if !matches!(family, 0 | 4 | 6) {
            return Err(EINVAL.into());
        }
        let mut ips: Vec<_> = network
            .peers
            .for_host(&host)
            .chain(network.binds.for_host(&host))
            .map(|address| address.ip())
            .collect();
        ips.first().ok_or(EACCES)?;
        ips.sort_unstable();
        ips.dedup();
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

    pub(crate) fn net_getaddrinfo_of_any_family(
        &mut self,
        host: Address,
        port: Address,
        json: Pointer,
        len: Pointer,
    ) -> CallResult {
        self.net_getaddrinfo(host, port, 0, json, len)
    }

    pub(crate) fn net_setsockopt(
        &mut self,
        fd: Fd,
        level: u32,
        name: u32,
        value: Buffer,
    ) -> CallResult {
        const RECEIVE_TIMEOUT: [(u32, u32); 2] = [(1, 20), (1, 66)];
        /// Reuse of an address, keep-alive, no delay, and type of service for both versions of IP.
        const HINTS: [(u32, u32); 5] = [(1, 2), (1, 9), (6, 1), (0, 1), (41, 67)];
        let socket = self.socket(fd)?;
        match self.memory.get(value.0).as_chunks() {
            (&[seconds, micros], []) if RECEIVE_TIMEOUT.contains(&(level, name)) => {
                let [seconds, micros] = [seconds, micros]
                    .map(|field| Timestamp::try_from(i64::from_le_bytes(field)).or(Err(EINVAL)));
                let timeout =
                    seconds?.saturating_mul(1_000_000).saturating_add(micros?).saturating_mul(1000);
                *lock(&as_guest_socket(socket)?.receive_timeout) =
                    Some(timeout).filter(|&timeout| timeout > 0);
                Ok(())
            }
            _ if HINTS.contains(&(level, name)) => Ok(()),
            _ => Err(EINVAL.into()),
        }
    }

    /// An entry is a descriptor, the events that are wanted, and those that were found.
    pub(crate) fn net_poll(
        &mut self,
        entries: Pointer,
        count: Size,
        timeout_ms: i32,
    ) -> CallResult<Size> {
        let entries = self.memory.array(entries, count, 8)?;
        if count > MAX_POLLED {
            return Err(EINVAL.into());
        }
        let WasiCtx { fds, waiter, clocks, .. } = &mut self.ctx.wasi;
        let (entries, mut watched) =
            (self.memory.get_mut(entries).as_chunks_mut::<8>().0, Vec::new());
        for (index, &[a, b, c, d, low, high, ..]) in entries.iter().enumerate() {
            let (fd, events) =
                (Fd(u32::from_le_bytes([a, b, c, d])), u16::from_le_bytes([low, high]));
            if fd.0.cast_signed() < 0 {
                continue;
            }
            let Ok(stream) =
                fds.get(fd).and_then(|descriptor| descriptor.stream(Rights::POLL_FD_READWRITE))
            else {
                watched.push((index, POLLNVAL, Condition::Met));
                continue;
            };
            for (event, direction) in [(POLLIN, Direction::Read), (POLLOUT, Direction::Write)] {
                let condition = Condition::for_poll(stream, direction);
                watched.extend((events & event != 0).then_some((index, event, condition)));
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
                PollState::Met | PollState::HalfClosed => event,
                PollState::HungUp => event | POLLHUP,
            };
        }
        entries.iter_mut().zip(&found).for_each(|(entry, events)| events.put(entry, 6));
        Ok(found.iter().filter(|&&events| events != 0).count() as Size)
    }

    /// A guest that wants TLS brings its own.
    pub(crate) fn net_tls_connect(&mut self, fd: Fd, _server_name: Address) -> CallResult {
        self.socket(fd)?;
        Err(ENOTSUP.into())
    }

    fn socket(&self, fd: Fd) -> Result<&dyn Socket> {
        socket(&self.ctx.wasi.fds, fd, Rights::empty())
    }

    fn text_out(&self, buffer: Pointer, len: Pointer) -> Result<TextOut> {
        let len = self.memory.span(len, Size::SIZE)?;
        let capacity = super::words(self.memory.get(len)).sum();
        Ok(TextOut { buffer: self.memory.span(buffer, capacity)?, len })
    }

    fn store_address(&mut self, out: TextOut, address: Option<SocketAddr>) {
        self.store_text(out, &address.map(|address| address.to_string()).unwrap_or_default());
    }

    fn store_text(&mut self, TextOut { buffer, len }: TextOut, text: &str) {
        let used = copy_some(&mut self.memory.get_mut(buffer), text.as_bytes()) as Size;
        used.put(self.memory.get_mut(len), 0);
    }
}
