//! Reads and sets the options of a socket of the host.
//!
//! Each option is a C `int`, which `getsockopt` and `setsockopt` find by a *level*, the protocol
//! that it belongs to, and a name. The host refuses a value that is out of its range. A guest
//! cannot know that range, so [`set_socket_option`] takes the nearest value inside it: asking for
//! 1,000 keep-alive packets gives 127.

use std::ffi::c_int;
use std::os::fd::{AsRawFd, BorrowedFd};

use super::{platform, syscall};
use crate::resource::Result;

const INT_SIZE: libc::socklen_t = size_of::<c_int>() as libc::socklen_t;

#[derive(Clone, Copy)]
pub(crate) enum SocketOption {
    /// 1 if TCP sends keep-alive packets to test an idle connection, and otherwise 0.
    KeepAlive,
    /// The seconds for which a connection must be idle before the first such packet.
    KeepAliveIdleTime,
    /// The seconds between those packets.
    KeepAliveInterval,
    /// How many of them may go unanswered before the connection is aborted.
    KeepAliveCount,
    /// How many routers an IPv4 packet may pass.
    HopLimitV4,
    /// How many routers an IPv6 packet may pass.
    HopLimitV6,
    /// The bytes that the host keeps for a receiver that has not read them yet.
    ReceiveBufferSize,
    /// The bytes that the host keeps until it can send them.
    SendBufferSize,
}

impl SocketOption {
    /// Returns the option's level, its name, and the largest value that Linux accepts for it.
    fn describe(self) -> (c_int, c_int, c_int) {
        use libc::{IPPROTO_IP, IPPROTO_IPV6, IPPROTO_TCP, SOL_SOCKET};
        match self {
            Self::KeepAlive => (SOL_SOCKET, libc::SO_KEEPALIVE, 1),
            Self::KeepAliveIdleTime => (IPPROTO_TCP, platform::TCP_KEEPIDLE, 32_767),
            Self::KeepAliveInterval => (IPPROTO_TCP, libc::TCP_KEEPINTVL, 32_767),
            Self::KeepAliveCount => (IPPROTO_TCP, libc::TCP_KEEPCNT, 127),
            Self::HopLimitV4 => (IPPROTO_IP, libc::IP_TTL, 255),
            Self::HopLimitV6 => (IPPROTO_IPV6, libc::IPV6_UNICAST_HOPS, 255),
            Self::ReceiveBufferSize => (SOL_SOCKET, libc::SO_RCVBUF, c_int::MAX),
            Self::SendBufferSize => (SOL_SOCKET, libc::SO_SNDBUF, c_int::MAX),
        }
    }
}

pub(crate) fn socket_option(socket: BorrowedFd<'_>, option: SocketOption) -> Result<u64> {
    let (level, name, _) = option.describe();
    let value = u64::from(get_int(socket, level, name)?.unsigned_abs());
    // Linux doubles the size of a buffer when it is set, to leave room for its own bookkeeping.
    // We undo that, or else setting the size that was read would double it again.
    let is_size = matches!(option, SocketOption::ReceiveBufferSize | SocketOption::SendBufferSize);
    Ok(if is_size && cfg!(target_os = "linux") { value / 2 } else { value })
}

pub(crate) fn set_socket_option(
    socket: BorrowedFd<'_>,
    option: SocketOption,
    value: u64,
) -> Result {
    let (level, name, max) = option.describe();
    let value = c_int::try_from(value).map_or(max, |value| value.min(max));
    // SAFETY: BORROWED.
    syscall("setsockopt", || unsafe {
        libc::setsockopt(socket.as_raw_fd(), level, name, (&raw const value).cast(), INT_SIZE)
    })
    .map(drop)
}

pub(super) fn get_int(socket: BorrowedFd<'_>, level: c_int, name: c_int) -> Result<c_int> {
    let (mut value, mut len): (c_int, _) = (0, INT_SIZE);
    // SAFETY: BORROWED.
    syscall("getsockopt", || unsafe {
        libc::getsockopt(socket.as_raw_fd(), level, name, (&raw mut value).cast(), &mut len)
    })?;
    Ok(value)
}
