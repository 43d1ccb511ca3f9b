//! The resources `incoming-datagram-stream` and `outgoing-datagram-stream`.
//!
//! Both move a batch of datagrams in one call, and stop at the first that would have to wait. As
//! with a stream of bytes, sending needs a *permit*: `check-send` says how many datagrams the next
//! `send` may carry, and a `send` with more, or with no `check-send` before it, traps.

use std::io::{IoSlice, IoSliceMut};
use std::net::SocketAddr;
use std::sync::Arc;

use super::network::ErrorCode::InvalidArgument;
use super::network::{IpSocketAddress, SocketResult};
use super::socket::SocketFd;
use crate::preview2::io::Subscribe;
use crate::preview2::table::failure::Failure;
use crate::preview2::table::{Borrow, Call, wit_types};
use crate::resource::Errno::{self, EAGAIN};
use crate::resource::{Direction, Stream};
use crate::system::wait::Watch;
use crate::system::{CallError, CallResult, WasiCtx};

/// The most datagrams that one call sends or receives.
const MAX_BATCH: u64 = 16;

/// The header of a datagram has 16 bits for the length, so no datagram is longer than this.
const MAX_DATAGRAM_SIZE: usize = u16::MAX as usize;

wit_types! {
    record IncomingDatagram { "data" data: Vec<u8>, "remote-address" sender: IpSocketAddress }
    record OutgoingDatagram {
        "data" data: Vec<u8>,
        "remote-address" destination: Option<IpSocketAddress>,
    }
}

/// The socket of a pair of streams, and the one peer that they are limited to, if any.
pub(super) struct Association {
    pub(super) socket: SocketFd,
    pub(super) peer: Option<SocketAddr>,
}

impl Association {
    /// The host filters by the peer too, but not the datagrams that arrived before it was named.
    fn hears(&self, sender: SocketAddr) -> bool {
        self.peer.is_none_or(|peer| (peer.ip(), peer.port()) == (sender.ip(), sender.port()))
    }

    fn send(&self, call: &mut Call<'_>, datagram: OutgoingDatagram) -> SocketResult {
        let OutgoingDatagram { data, destination } = datagram;
        let destination = destination.map(|to| self.socket.valid_peer(to)).transpose()?;
        let socket = self.socket.get(call.ctx)?;
        match (self.peer, destination) {
            (Some(peer), _) if destination.is_none_or(|to| to == peer) => {
                socket.write(&[IoSlice::new(&data)])?
            }
            (None, Some(to)) => socket.send_to(&data, to).inspect_err(|_| call.note_path(to))?,
            _ => return Err(InvalidArgument.into()),
        };
        Ok(())
    }
}

/// The object behind an `incoming-datagram-stream`.
pub(crate) struct IncomingDatagramStream {
    association: Arc<Association>,
    /// An error that has cut a batch short. The host reports it only once, so we keep it for the
    /// next call.
    error: Option<Errno>,
}

impl IncomingDatagramStream {
    pub(super) fn new(association: Arc<Association>) -> Self {
        Self { association, error: None }
    }
}

impl Subscribe for IncomingDatagramStream {
    fn is_ready(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        let fd = self.association.socket.fd;
        Ok(self.error.is_some() || ctx.watch_descriptor(fd, Direction::Read, watch))
    }
}

pub(super) fn receive(
    call: &mut Call<'_>,
    this: Borrow<IncomingDatagramStream>,
    max_results: u64,
) -> SocketResult<Vec<IncomingDatagram>> {
    let IncomingDatagramStream { association, error } = call.table.get_mut(&this)?;
    let socket = association.socket.get(call.ctx)?;
    let (mut datagrams, mut buffer) = (Vec::new(), vec![0; MAX_DATAGRAM_SIZE]);
    for _ in 0..MAX_BATCH {
        if datagrams.len() as u64 == max_results || error.is_some() {
            break;
        }
        match socket.receive_from(&mut [IoSliceMut::new(&mut buffer)], false) {
            Ok((len, _, Some(sender))) if association.hears(sender) => {
                let data = buffer[..len].to_vec();
                datagrams.push(IncomingDatagram { data, sender: sender.into() });
            }
            Ok(_) => {}
            Err(EAGAIN) => break,
            Err(errno) => *error = Some(errno),
        }
    }
    match error.take_if(|_| datagrams.is_empty() && max_results > 0) {
        Some(errno) => Err(errno.into()),
        None => Ok(datagrams),
    }
}

/// The object behind an `outgoing-datagram-stream`.
pub(crate) struct OutgoingDatagramStream {
    association: Arc<Association>,
    /// The answer of the last `check-send`, until a `send` uses it up.
    permit: Option<u64>,
}

impl OutgoingDatagramStream {
    pub(super) fn new(association: Arc<Association>) -> Self {
        Self { association, permit: None }
    }
}

impl Subscribe for OutgoingDatagramStream {
    fn is_ready(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        Ok(ctx.watch_descriptor(self.association.socket.fd, Direction::Write, watch))
    }
}

pub(super) fn check_send(
    call: &mut Call<'_>,
    this: Borrow<OutgoingDatagramStream>,
) -> SocketResult<u64> {
    let permit = if call.is_ready(&this)? { MAX_BATCH } else { 0 };
    call.table.get_mut(&this)?.permit = Some(permit);
    Ok(permit)
}

/// Sends datagrams in order, and returns how many have gone out. Only if none has does the guest
/// get an error.
pub(super) fn send(
    call: &mut Call<'_>,
    this: Borrow<OutgoingDatagramStream>,
    datagrams: Vec<OutgoingDatagram>,
) -> SocketResult<u64> {
    let stream = call.table.get_mut(&this)?;
    let (association, count) = (stream.association.clone(), datagrams.len() as u64);
    let Some(permit) = stream.permit.take() else {
        return Err(call.trap("needs a `check-send` before it").into());
    };
    if count > permit {
        let what = format_args!("was given {count} datagrams, but `check-send` permits {permit}");
        return Err(call.trap(what).into());
    }
    for (sent, datagram) in (0..).zip(datagrams) {
        match association.send(call, datagram) {
            Ok(()) => continue,
            Err(Failure::Operation(CallError::Errno(EAGAIN))) => {}
            Err(failure) if sent == 0 => return Err(failure),
            Err(Failure::Operation(error)) => call.report_if_refused(&error),
            Err(Failure::Code(_)) => {}
        }
        return Ok(sent);
    }
    Ok(count)
}
