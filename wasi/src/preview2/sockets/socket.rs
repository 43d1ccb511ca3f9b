//! What a `tcp-socket` and a `udp-socket` have in common: a descriptor, a family and options.
//!
//! The socket itself is an entry in the guest's table of descriptors, and so counts against that
//! budget. An option may be set to any number but 0. The host takes the nearest value that it
//! supports, so a guest that sets an idle time of 1.5 seconds reads back 2.

use std::net::SocketAddr;

use super::network::{self, ErrorCode, IpAddressFamily, IpSocketAddress, SocketResult};
use crate::os::SocketOption;
use crate::preview2::table::{Borrow, Call, Own};
use crate::resource::{Fd, Fdflags, Result, Rights};
use crate::system::guest_socket::{Family, GuestSocket, Protocol};
use crate::system::{CallResult, WasiCtx};

const NANOSECONDS_PER_SECOND: u64 = 1_000_000_000;

/// The descriptor of a socket. The socket's streams have copies of it. They are children of the
/// socket, so the descriptor is not closed before they are dropped.
#[derive(Clone, Copy)]
pub(super) struct SocketFd {
    pub(super) fd: Fd,
    protocol: Protocol,
    family: Family,
}

impl SocketFd {
    pub(super) fn create(
        ctx: &mut WasiCtx,
        protocol: Protocol,
        family: Family,
    ) -> CallResult<Self> {
        let fd = ctx.create_socket(protocol, Some(family), Fdflags::NONBLOCK)?;
        Ok(Self { fd, protocol, family })
    }

    /// Takes the next connection that waits at this listening socket.
    pub(super) fn accept(self, ctx: &mut WasiCtx) -> CallResult<Self> {
        Ok(Self { fd: ctx.accept(self.fd, Fdflags::NONBLOCK)?, ..self })
    }

    pub(super) fn get(self, ctx: &WasiCtx) -> Result<&GuestSocket> {
        GuestSocket::downcast(ctx.fds.get(self.fd)?.socket(Rights::empty())?)
    }

    pub(super) fn bind(self, call: &mut Call<'_>, address: IpSocketAddress) -> SocketResult {
        let address = address.into();
        network::check_local(self.protocol, self.family, address)?;
        call.note_path(address);
        Ok(self.get(call.ctx)?.bind(address)?)
    }

    /// Returns `address` if it is valid as that of a peer, whether or not it is granted.
    pub(super) fn valid_peer(self, address: IpSocketAddress) -> Result<SocketAddr, ErrorCode> {
        let address = address.into();
        network::check_remote(self.protocol, self.family, address).map(|()| address)
    }
}

/// The object behind either kind of socket.
pub(super) trait AnySocket: 'static {
    fn socket(&self) -> SocketFd;
}

pub(super) fn drop_socket<S: AnySocket>(call: &mut Call<'_>, this: Own<S>) -> CallResult {
    let fd = call.delete(this)?.socket().fd;
    call.ctx.close(fd)
}

pub(super) fn address_family<S: AnySocket>(
    call: &mut Call<'_>,
    this: Borrow<S>,
) -> CallResult<IpAddressFamily> {
    Ok(call.table.get(&this)?.socket().family.into())
}

fn get<S: AnySocket>(call: &Call<'_>, this: &Borrow<S>, option: SocketOption) -> SocketResult<u64> {
    Ok(call.table.get(this)?.socket().get(call.ctx)?.option(option)?)
}

fn set<S: AnySocket>(
    call: &Call<'_>,
    this: &Borrow<S>,
    option: SocketOption,
    value: u64,
) -> SocketResult {
    if value == 0 && !matches!(option, SocketOption::KeepAlive) {
        return Err(ErrorCode::InvalidArgument.into());
    }
    Ok(call.table.get(this)?.socket().get(call.ctx)?.set_option(option, value)?)
}

/// Defines the two functions of each option. The last two columns convert from the host's number to
/// the guest's type, and back.
macro_rules! options {
    ($($get:ident $set:ident: $ty:ty = $option:ident, $from_host:expr, $to_host:expr;)*) => {$(
        pub(super) fn $get<S: AnySocket>(
            call: &mut Call<'_>,
            this: Borrow<S>,
        ) -> SocketResult<$ty> {
            get(call, &this, SocketOption::$option).map($from_host)
        }

        pub(super) fn $set<S: AnySocket>(
            call: &mut Call<'_>,
            this: Borrow<S>,
            value: $ty,
        ) -> SocketResult {
            set(call, &this, SocketOption::$option, $to_host(value))
        }
    )*};
}

options! {
    keep_alive_enabled set_keep_alive_enabled: bool = KeepAlive, |flag| flag != 0, u64::from;
    keep_alive_idle_time set_keep_alive_idle_time: u64 = KeepAliveIdleTime, nanoseconds, seconds;
    keep_alive_interval set_keep_alive_interval: u64 = KeepAliveInterval, nanoseconds, seconds;
    keep_alive_count set_keep_alive_count: u32 = KeepAliveCount, |count| count as u32, u64::from;
    receive_buffer_size set_receive_buffer_size: u64 = ReceiveBufferSize, u64::from, u64::from;
    send_buffer_size set_send_buffer_size: u64 = SendBufferSize, u64::from, u64::from;
}

fn nanoseconds(seconds: u64) -> u64 {
    seconds * NANOSECONDS_PER_SECOND
}

fn seconds(nanoseconds: u64) -> u64 {
    nanoseconds.div_ceil(NANOSECONDS_PER_SECOND)
}

pub(super) fn hop_limit<S: AnySocket>(call: &mut Call<'_>, this: Borrow<S>) -> SocketResult<u8> {
    get(call, &this, hop_limit_option(call.table.get(&this)?)).map(|limit| limit as u8)
}

pub(super) fn set_hop_limit<S: AnySocket>(
    call: &mut Call<'_>,
    this: Borrow<S>,
    value: u8,
) -> SocketResult {
    set(call, &this, hop_limit_option(call.table.get(&this)?), value.into())
}

fn hop_limit_option(object: &impl AnySocket) -> SocketOption {
    match object.socket().family {
        Family::Ipv4 => SocketOption::HopLimitV4,
        Family::Ipv6 => SocketOption::HopLimitV6,
    }
}
