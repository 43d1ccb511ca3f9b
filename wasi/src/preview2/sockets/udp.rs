//! The resource `udp-socket`.
//!
//! A guest binds the socket, in the same two steps as for TCP, and then calls `stream` to get the
//! streams through which datagrams pass. It can name a peer in that call, and the streams then talk
//! to no one else. To change the peer, it drops both streams and calls `stream` again.

use std::net::SocketAddr;
use std::sync::{Arc, Weak};

use super::datagrams::{Association, IncomingDatagramStream, OutgoingDatagramStream};
use super::network::ErrorCode::{InvalidState, NotInProgress};
use super::network::{IpAddressFamily, IpSocketAddress, Network, SocketResult};
use super::socket::{AnySocket, SocketFd};
use crate::preview2::io::Subscribe;
use crate::preview2::table::{Borrow, Call, Own};
use crate::system::guest_socket::{self, Protocol};
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

/// The object behind a `udp-socket`.
pub(crate) struct UdpSocket {
    socket: SocketFd,
    state: State,
    /// What the latest two streams share. It is alive until the guest has dropped both.
    streams: Weak<Association>,
}

#[derive(Clone, Copy)]
enum State {
    Unbound,
    BindInProgress,
    Bound { peer: Option<SocketAddr> },
}

impl AnySocket for UdpSocket {
    fn socket(&self) -> SocketFd {
        self.socket
    }
}

/// Only the streams ever have to wait, and they have pollables of their own.
impl Subscribe for UdpSocket {
    fn is_ready(&mut self, _: &mut WasiCtx, _: &mut Watch) -> CallResult<bool> {
        Ok(true)
    }
}

pub(super) fn create(call: &mut Call<'_>, family: IpAddressFamily) -> SocketResult<Own<UdpSocket>> {
    let socket = SocketFd::create(call.ctx, Protocol::Udp, family.into())?;
    Ok(call.push(UdpSocket { socket, state: State::Unbound, streams: Weak::new() })?)
}

pub(super) fn start_bind(
    call: &mut Call<'_>,
    this: Borrow<UdpSocket>,
    _: Borrow<Network>,
    address: IpSocketAddress,
) -> SocketResult {
    let &UdpSocket { socket, state: State::Unbound, .. } = call.table.get(&this)? else {
        return Err(InvalidState.into());
    };
    socket.bind(call, address)?;
    call.table.get_mut(&this)?.state = State::BindInProgress;
    Ok(())
}

pub(super) fn finish_bind(call: &mut Call<'_>, this: Borrow<UdpSocket>) -> SocketResult {
    let udp = call.table.get_mut(&this)?;
    let State::BindInProgress = udp.state else { return Err(NotInProgress.into()) };
    udp.state = State::Bound { peer: None };
    Ok(())
}

pub(super) fn stream(
    call: &mut Call<'_>,
    this: Borrow<UdpSocket>,
    peer: Option<IpSocketAddress>,
) -> SocketResult<(Own<IncomingDatagramStream>, Own<OutgoingDatagramStream>)> {
    let &UdpSocket { socket, state, ref streams } = call.table.get(&this)?;
    if streams.strong_count() > 0 {
        return Err(call.trap("was called before the previous streams were dropped").into());
    }
    let State::Bound { peer: previous_peer } = state else { return Err(InvalidState.into()) };
    let peer = peer.map(|peer| socket.valid_peer(peer)).transpose()?;
    // A peer that is refused must not cost the socket its previous one.
    if let Some(peer) = peer {
        call.note_path(peer);
        socket.get(call.ctx)?.check_peer(peer)?;
    }
    let (udp, guest_socket) = (call.table.get_mut(&this)?, socket.get(call.ctx)?);
    // Disconnecting first lets the host choose the local address that suits the new peer.
    if previous_peer.is_some() {
        udp.state = State::Bound { peer: None };
        guest_socket.disconnect()?;
    }
    if let Some(peer) = peer {
        guest_socket.connect(peer)?;
    }
    let association = Arc::new(Association { socket, peer });
    (udp.state, udp.streams) = (State::Bound { peer }, Arc::downgrade(&association));
    let incoming = call.push_child(IncomingDatagramStream::new(association.clone()), &this)?;
    Ok((incoming, call.push_child(OutgoingDatagramStream::new(association), &this)?))
}

pub(super) fn local_address(
    call: &mut Call<'_>,
    this: Borrow<UdpSocket>,
) -> SocketResult<IpSocketAddress> {
    let udp = call.table.get(&this)?;
    let State::Bound { .. } = udp.state else { return Err(InvalidState.into()) };
    Ok(guest_socket::local_address(udp.socket.get(call.ctx)?)?.into())
}

pub(super) fn remote_address(
    call: &mut Call<'_>,
    this: Borrow<UdpSocket>,
) -> SocketResult<IpSocketAddress> {
    match call.table.get(&this)?.state {
        State::Bound { peer: Some(peer) } => Ok(peer.into()),
        _ => Err(InvalidState.into()),
    }
}
