//! The interface `wasi:sockets/network`: the error codes and the addresses that the other
//! interfaces use, with their translations from and to errnos and Rust's addresses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};

use crate::preview2::io::IoError;
use crate::preview2::table::{Borrow, Call, Fallible, FromErrno, Own, wit_types};
use crate::resource::Errno;
use crate::system::CallResult;
use crate::system::guest_socket::{Family, Protocol};

/// The result of a function that fails with an `error-code`.
pub(super) type SocketResult<T = ()> = Fallible<T, ErrorCode>;

/// The object behind a `network`. A guest has only one network, whose grants are in its context, so
/// the object is empty.
pub(crate) struct Network;

pub(super) fn instance_network(call: &mut Call<'_>) -> CallResult<Own<Network>> {
    call.push(Network)
}

pub(super) fn network_error_code(
    call: &mut Call<'_>,
    error: Borrow<IoError>,
) -> CallResult<Option<ErrorCode>> {
    Ok(match call.table.get(&error)? {
        IoError::Errno(errno) => Some(ErrorCode::from_errno(*errno)),
        IoError::Other(_) => None,
    })
}

type Ipv4Address = (u8, u8, u8, u8);
type Ipv6Address = (u16, u16, u16, u16, u16, u16, u16, u16);

wit_types! {
    enum ErrorCode {
        "unknown" Unknown,
        "access-denied" AccessDenied,
        "not-supported" NotSupported,
        "invalid-argument" InvalidArgument,
        "out-of-memory" OutOfMemory,
        "timeout" Timeout,
        "concurrency-conflict" ConcurrencyConflict,
        "not-in-progress" NotInProgress,
        "would-block" WouldBlock,
        "invalid-state" InvalidState,
        "new-socket-limit" NewSocketLimit,
        "address-not-bindable" AddressNotBindable,
        "address-in-use" AddressInUse,
        "remote-unreachable" RemoteUnreachable,
        "connection-refused" ConnectionRefused,
        "connection-reset" ConnectionReset,
        "connection-aborted" ConnectionAborted,
        "datagram-too-large" DatagramTooLarge,
        "name-unresolvable" NameUnresolvable,
        "temporary-resolver-failure" TemporaryResolverFailure,
        "permanent-resolver-failure" PermanentResolverFailure,
    }

    enum IpAddressFamily { "ipv4" Ipv4, "ipv6" Ipv6 }
    variant IpAddress { "ipv4" Ipv4(Ipv4Address), "ipv6" Ipv6(Ipv6Address) }
    variant IpSocketAddress { "ipv4" Ipv4(Ipv4SocketAddress), "ipv6" Ipv6(Ipv6SocketAddress) }
    record Ipv4SocketAddress { "port" port: u16, "address" address: Ipv4Address }
    record Ipv6SocketAddress {
        "port" port: u16,
        "flow-info" flow_info: u32,
        "address" address: Ipv6Address,
        "scope-id" scope_id: u32,
    }
}

impl FromErrno for ErrorCode {
    fn from_errno(errno: Errno) -> Self {
        use Errno::*;
        match errno {
            EACCES | EPERM | ENOTCAPABLE => Self::AccessDenied,
            ENOTSUP | EAFNOSUPPORT | EPROTONOSUPPORT | ENOPROTOOPT => Self::NotSupported,
            EINVAL | EDESTADDRREQ => Self::InvalidArgument,
            ENOMEM | ENOBUFS => Self::OutOfMemory,
            ETIMEDOUT => Self::Timeout,
            EALREADY => Self::ConcurrencyConflict,
            EAGAIN => Self::WouldBlock,
            ENOTCONN | EISCONN => Self::InvalidState,
            EMFILE | ENFILE => Self::NewSocketLimit,
            EADDRNOTAVAIL => Self::AddressNotBindable,
            EADDRINUSE => Self::AddressInUse,
            EHOSTUNREACH | ENETUNREACH | ENETDOWN => Self::RemoteUnreachable,
            ECONNREFUSED => Self::ConnectionRefused,
            ECONNRESET | ENETRESET => Self::ConnectionReset,
            ECONNABORTED => Self::ConnectionAborted,
            EMSGSIZE => Self::DatagramTooLarge,
            _ => Self::Unknown,
        }
    }
}

/// Fails unless a socket of this protocol and family can be bound to `address`.
pub(super) fn check_local(
    protocol: Protocol,
    family: Family,
    address: SocketAddr,
) -> Result<(), ErrorCode> {
    let ip = address.ip();
    // An IPv6 socket never carries IPv4, so `::ffff:127.0.0.1` is of no use to either family.
    let is_in_family = Family::of(address) == family && ip.to_canonical() == ip;
    let is_unicast = !ip.is_multicast() && ip != Ipv4Addr::BROADCAST;
    let is_valid = is_in_family && (is_unicast || protocol == Protocol::Udp);
    if is_valid { Ok(()) } else { Err(ErrorCode::InvalidArgument) }
}

/// Fails unless such a socket can connect or send to `address`. Only in a local address may a zero
/// leave the choice to the host.
pub(super) fn check_remote(
    protocol: Protocol,
    family: Family,
    address: SocketAddr,
) -> Result<(), ErrorCode> {
    if address.ip().is_unspecified() || address.port() == 0 {
        return Err(ErrorCode::InvalidArgument);
    }
    check_local(protocol, family, address)
}

impl From<IpAddressFamily> for Family {
    fn from(family: IpAddressFamily) -> Self {
        match family {
            IpAddressFamily::Ipv4 => Self::Ipv4,
            IpAddressFamily::Ipv6 => Self::Ipv6,
        }
    }
}

impl From<Family> for IpAddressFamily {
    fn from(family: Family) -> Self {
        match family {
            Family::Ipv4 => Self::Ipv4,
            Family::Ipv6 => Self::Ipv6,
        }
    }
}

impl From<IpAddr> for IpAddress {
    fn from(ip: IpAddr) -> Self {
        match ip {
            IpAddr::V4(ip) => Self::Ipv4(ip.octets().into()),
            IpAddr::V6(ip) => Self::Ipv6(ip.segments().into()),
        }
    }
}

impl From<SocketAddr> for IpSocketAddress {
    fn from(address: SocketAddr) -> Self {
        let port = address.port();
        match address {
            SocketAddr::V4(v4) => {
                Self::Ipv4(Ipv4SocketAddress { port, address: v4.ip().octets().into() })
            }
            SocketAddr::V6(v6) => Self::Ipv6(Ipv6SocketAddress {
                port,
                flow_info: v6.flowinfo(),
                address: v6.ip().segments().into(),
                scope_id: v6.scope_id(),
            }),
        }
    }
}

impl From<IpSocketAddress> for SocketAddr {
    fn from(address: IpSocketAddress) -> Self {
        match address {
            IpSocketAddress::Ipv4(Ipv4SocketAddress { port, address }) => {
                (<[u8; 4]>::from(address), port).into()
            }
            IpSocketAddress::Ipv6(Ipv6SocketAddress { port, flow_info, address, scope_id }) => {
                let ip = Ipv6Addr::from(<[u16; 8]>::from(address));
                SocketAddrV6::new(ip, port, flow_info, scope_id).into()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn which_addresses_are_valid_depends_on_their_use() {
        use Family::*;
        // The columns are: bind with TCP, connect with TCP, bind with UDP, and send with UDP.
        for (family, text, expected) in [
            (Ipv4, "127.0.0.1:80", [true, true, true, true]),
            (Ipv6, "[::1]:80", [true, true, true, true]),
            (Ipv4, "127.0.0.1:0", [true, false, true, false]),
            (Ipv4, "0.0.0.0:80", [true, false, true, false]),
            (Ipv6, "[::]:80", [true, false, true, false]),
            (Ipv4, "224.0.0.1:80", [false, false, true, true]),
            (Ipv4, "255.255.255.255:80", [false, false, true, true]),
            (Ipv6, "[ff02::1]:80", [false, false, true, true]),
            (Ipv4, "[::1]:80", [false; 4]),
            (Ipv6, "127.0.0.1:80", [false; 4]),
            (Ipv4, "[::ffff:127.0.0.1]:80", [false; 4]),
            (Ipv6, "[::ffff:127.0.0.1]:80", [false; 4]),
        ] {
            let address = text.parse().unwrap();
            let found = [Protocol::Tcp, Protocol::Udp].map(|protocol| {
                [check_local, check_remote].map(|check| check(protocol, family, address).is_ok())
            });
            assert_eq!(found.as_flattened(), expected, "{text}");
        }
    }
}
