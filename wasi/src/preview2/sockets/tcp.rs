//! The resource `tcp-socket`, which is a state machine.
//!
//! Spec: `TcpSocketOperationalSemantics.md`. Binding, listening and connecting each take two calls.
//! `start-bind` leads to a state *in progress*, and `finish-bind` leads out of it:
//!
//! ```text
//! Unbound --> BindInProgress --> Bound --> ListenInProgress --> Listening
//!    |                             |                                :
//!    |                             v                                : accept makes a new socket
//!    +---------------------> ConnectInProgress --> Connected <......:
//! ```
//!
//! A failed bind leaves the socket `Unbound`, and a failed listen or connect leaves it `Closed`. A
//! call in the wrong state, or with a malformed address, has tried nothing and changes nothing.
//!
//! The two steps let a host ask its user for permission in between. Our grants are known in
//! advance, so the first step does the work, and only a connection can really be in progress.

use interp::component::Resource;

use super::connection::Connection;
use super::network::ErrorCode::{AddressInUse, InvalidArgument, InvalidState, NotInProgress};
use super::network::{IpAddressFamily, IpSocketAddress, Network, SocketResult};
use super::socket::{AnySocket, SocketFd};
use crate::preview2::io::{InputStream, OutputStream, Subscribe};
use crate::preview2::table::{Borrow, Call, Own, wit_types};
use crate::resource::Errno::{EADDRNOTAVAIL, EAGAIN, EINPROGRESS};
use crate::resource::{Direction, Sdflags};
use crate::system::guest_socket::{self, Protocol};
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

/// How many connections may wait to be accepted, unless the guest chooses a number.
const DEFAULT_BACKLOG: u64 = 128;

wit_types! {
    enum ShutdownType { "receive" Receive, "send" Send, "both" Both }
}

/// The object behind a `tcp-socket`.
pub(crate) struct TcpSocket {
    socket: SocketFd,
    state: State,
    backlog: u64,
}

enum State {
    Unbound,
    BindInProgress,
    Bound,
    ListenInProgress,
    Listening,
    ConnectInProgress,
    Connected(Connection),
    Closed,
}

impl TcpSocket {
    fn new(socket: SocketFd) -> Self {
        Self { socket, state: State::Unbound, backlog: DEFAULT_BACKLOG }
    }
}

impl AnySocket for TcpSocket {
    fn socket(&self) -> SocketFd {
        self.socket
    }
}

/// A socket is ready unless its next step would fail with `would-block`.
impl Subscribe for TcpSocket {
    fn is_ready(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        let fd = self.socket.fd;
        Ok(match self.state {
            State::ConnectInProgress => ctx.watch_descriptor(fd, Direction::Write, watch),
            State::Listening => ctx.watch_descriptor(fd, Direction::Read, watch),
            _ => true,
        })
    }
}

pub(super) fn create(call: &mut Call<'_>, family: IpAddressFamily) -> SocketResult<Own<TcpSocket>> {
    let socket = SocketFd::create(call.ctx, Protocol::Tcp, family.into())?;
    Ok(call.push(TcpSocket::new(socket))?)
}

pub(super) fn start_bind(
    call: &mut Call<'_>,
    this: Borrow<TcpSocket>,
    _: Borrow<Network>,
    address: IpSocketAddress,
) -> SocketResult {
    let &TcpSocket { socket, state: State::Unbound, .. } = call.table.get(&this)? else {
        return Err(InvalidState.into());
    };
    socket.bind(call, address)?;
    call.table.get_mut(&this)?.state = State::BindInProgress;
    Ok(())
}

pub(super) fn finish_bind(call: &mut Call<'_>, this: Borrow<TcpSocket>) -> SocketResult {
    let tcp = call.table.get_mut(&this)?;
    let State::BindInProgress = tcp.state else { return Err(NotInProgress.into()) };
    tcp.state = State::Bound;
    Ok(())
}

pub(super) fn start_listen(call: &mut Call<'_>, this: Borrow<TcpSocket>) -> SocketResult {
    let tcp = call.table.get_mut(&this)?;
    let State::Bound = tcp.state else { return Err(InvalidState.into()) };
    let outcome = tcp.socket.get(call.ctx)?.listen(tcp.backlog);
    tcp.state = if outcome.is_ok() { State::ListenInProgress } else { State::Closed };
    Ok(outcome?)
}

pub(super) fn finish_listen(call: &mut Call<'_>, this: Borrow<TcpSocket>) -> SocketResult {
    let tcp = call.table.get_mut(&this)?;
    let State::ListenInProgress = tcp.state else { return Err(NotInProgress.into()) };
    tcp.state = State::Listening;
    Ok(())
}

pub(super) fn start_connect(
    call: &mut Call<'_>,
    this: Borrow<TcpSocket>,
    _: Borrow<Network>,
    address: IpSocketAddress,
) -> SocketResult {
    let &TcpSocket { socket, state: State::Unbound | State::Bound, .. } = call.table.get(&this)?
    else {
        return Err(InvalidState.into());
    };
    let address = socket.valid_peer(address)?;
    call.note_path(address);
    let outcome = match socket.get(call.ctx)?.connect(address) {
        Ok(()) | Err(EINPROGRESS) => Ok(()),
        // These are how Linux and the BSDs say that no port is left for the implicit bind.
        Err(EADDRNOTAVAIL | EAGAIN) => Err(AddressInUse.into()),
        Err(errno) => Err(errno.into()),
    };
    call.table.get_mut(&this)?.state =
        if outcome.is_ok() { State::ConnectInProgress } else { State::Closed };
    outcome
}

pub(super) fn finish_connect(
    call: &mut Call<'_>,
    this: Borrow<TcpSocket>,
) -> SocketResult<(Own<InputStream>, Own<OutputStream>)> {
    let tcp = call.table.get_mut(&this)?;
    let State::ConnectInProgress = tcp.state else { return Err(NotInProgress.into()) };
    if let Err(errno) = tcp.socket.get(call.ctx)?.finish_connect() {
        if errno != EAGAIN {
            tcp.state = State::Closed;
        }
        return Err(errno.into());
    }
    Ok(become_connected(call, &this)?)
}

/// The socket of a new connection, with its streams.
pub(super) type Accepted = (Own<TcpSocket>, Own<InputStream>, Own<OutputStream>);

pub(super) fn accept(call: &mut Call<'_>, this: Borrow<TcpSocket>) -> SocketResult<Accepted> {
    let listener = call.table.get(&this)?;
    let State::Listening = listener.state else { return Err(InvalidState.into()) };
    // The host gives the new socket the options of the listener.
    let socket = listener.socket.accept(call.ctx)?;
    let accepted = call.push(TcpSocket::new(socket))?;
    let (input, output) = become_connected(call, &accepted)?;
    Ok((accepted, input, output))
}

/// Moves a socket to the state `Connected`, and returns its streams, which are its children.
fn become_connected(
    call: &mut Call<'_>,
    handle: &Resource<TcpSocket>,
) -> CallResult<(Own<InputStream>, Own<OutputStream>)> {
    let tcp = call.table.get_mut(handle)?;
    let connection = Connection::new(tcp.socket);
    tcp.state = State::Connected(connection.clone());
    let input = call.push_child(InputStream::new(connection.clone()), handle)?;
    Ok((input, call.push_child(OutputStream::new(connection), handle)?))
}

pub(super) fn shutdown(
    call: &mut Call<'_>,
    this: Borrow<TcpSocket>,
    how: ShutdownType,
) -> SocketResult {
    let State::Connected(connection) = &call.table.get(&this)?.state else {
        return Err(InvalidState.into());
    };
    let directions = match how {
        ShutdownType::Receive => Sdflags::RD,
        ShutdownType::Send => Sdflags::WR,
        ShutdownType::Both => Sdflags::RD | Sdflags::WR,
    };
    Ok(connection.shut_down(call.ctx, directions)?)
}

pub(super) fn local_address(
    call: &mut Call<'_>,
    this: Borrow<TcpSocket>,
) -> SocketResult<IpSocketAddress> {
    let tcp = call.table.get(&this)?;
    if let State::Unbound | State::BindInProgress | State::Closed = tcp.state {
        return Err(InvalidState.into());
    }
    Ok(guest_socket::local_address(tcp.socket.get(call.ctx)?)?.into())
}

pub(super) fn remote_address(
    call: &mut Call<'_>,
    this: Borrow<TcpSocket>,
) -> SocketResult<IpSocketAddress> {
    let tcp = call.table.get(&this)?;
    let State::Connected(_) = tcp.state else { return Err(InvalidState.into()) };
    Ok(guest_socket::remote_address(tcp.socket.get(call.ctx)?)?.into())
}

pub(super) fn is_listening(call: &mut Call<'_>, this: Borrow<TcpSocket>) -> CallResult<bool> {
    Ok(matches!(call.table.get(&this)?.state, State::Listening))
}

pub(super) fn set_listen_backlog_size(
    call: &mut Call<'_>,
    this: Borrow<TcpSocket>,
    value: u64,
) -> SocketResult {
    let tcp = call.table.get_mut(&this)?;
    match tcp.state {
        State::ConnectInProgress | State::Connected(_) | State::Closed => Err(InvalidState.into()),
        _ if value == 0 => Err(InvalidArgument.into()),
        State::ListenInProgress | State::Listening => {
            Ok(tcp.socket.get(call.ctx)?.listen(value)?)
        }
        State::Unbound | State::BindInProgress | State::Bound => {
            tcp.backlog = value;
            Ok(())
        }
    }
}
