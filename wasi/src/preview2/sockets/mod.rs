//! The package `wasi:sockets`: TCP, UDP and the lookup of names.
//!
//! What a socket may reach is decided below, in [`crate::system::guest_socket`], as it is for every
//! ABI. This folder adds the rules of WASI 0.2, which are stricter than those of POSIX: which call
//! is valid in which state, and which addresses are well formed. A call checks in that order, so
//! `invalid-state` comes before `invalid-argument`, and that before `access-denied`.
//!
//! No function here blocks. A guest that gets `would-block` waits for a pollable, and calls again.
//!
//! | File | Holds |
//! | --- | --- |
//! | `network` | The error codes and the addresses, and which addresses are valid for a socket. |
//! | `socket` | What TCP and UDP have in common: the descriptor, the family and the options. |
//! | `tcp` | The states of a TCP socket, and the calls that change them. |
//! | `connection` | The two streams of a TCP connection. |
//! | `udp` | The states of a UDP socket. |
//! | `datagrams` | The two streams of datagrams. |
//! | `lookup` | Turns a name into addresses, from the grants alone. |

mod connection;
mod datagrams;
mod lookup;
mod network;
mod socket;
mod tcp;
mod udp;

use self::datagrams::{
    IncomingDatagram, IncomingDatagramStream, OutgoingDatagram, OutgoingDatagramStream,
};
use self::lookup::ResolveAddressStream;
use self::network::{ErrorCode, IpAddress, IpAddressFamily, IpSocketAddress, Network};
use self::tcp::{Accepted, ShutdownType, TcpSocket};
use self::udp::UdpSocket;
use super::io::{InputStream, IoError, OutputStream, Pollable, subscribe};
use super::table::{Borrow, Own, interfaces};

interfaces! {
    "wasi:sockets/network" {
        resource "network" Network;
        "network-error-code" network::network_error_code(err: Borrow<IoError>) -> Option<ErrorCode>;
    }
    "wasi:sockets/instance-network" {
        "instance-network" network::instance_network() -> Own<Network>;
    }

    "wasi:sockets/tcp" {
        resource "tcp-socket" TcpSocket => socket::drop_socket;

        "[method]tcp-socket.start-bind" tcp::start_bind(
            this: Borrow<TcpSocket>, network: Borrow<Network>, address: IpSocketAddress,
        ) -> Result<(), ErrorCode>;
        "[method]tcp-socket.finish-bind" tcp::finish_bind(this: Borrow<TcpSocket>)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.start-connect" tcp::start_connect(
            this: Borrow<TcpSocket>, network: Borrow<Network>, address: IpSocketAddress,
        ) -> Result<(), ErrorCode>;
        "[method]tcp-socket.finish-connect" tcp::finish_connect(this: Borrow<TcpSocket>)
            -> Result<(Own<InputStream>, Own<OutputStream>), ErrorCode>;
        "[method]tcp-socket.start-listen" tcp::start_listen(this: Borrow<TcpSocket>)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.finish-listen" tcp::finish_listen(this: Borrow<TcpSocket>)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.accept" tcp::accept(this: Borrow<TcpSocket>)
            -> Result<Accepted, ErrorCode>;
        "[method]tcp-socket.shutdown" tcp::shutdown(this: Borrow<TcpSocket>, how: ShutdownType)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.subscribe" subscribe(this: Borrow<TcpSocket>) -> Own<Pollable>;

        "[method]tcp-socket.local-address" tcp::local_address(this: Borrow<TcpSocket>)
            -> Result<IpSocketAddress, ErrorCode>;
        "[method]tcp-socket.remote-address" tcp::remote_address(this: Borrow<TcpSocket>)
            -> Result<IpSocketAddress, ErrorCode>;
        "[method]tcp-socket.address-family" socket::address_family(this: Borrow<TcpSocket>)
            -> IpAddressFamily;
        "[method]tcp-socket.is-listening" tcp::is_listening(this: Borrow<TcpSocket>) -> bool;
        "[method]tcp-socket.set-listen-backlog-size"
            tcp::set_listen_backlog_size(this: Borrow<TcpSocket>, value: u64)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.keep-alive-enabled" socket::keep_alive_enabled(this: Borrow<TcpSocket>)
            -> Result<bool, ErrorCode>;
        "[method]tcp-socket.set-keep-alive-enabled"
            socket::set_keep_alive_enabled(this: Borrow<TcpSocket>, value: bool)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.keep-alive-idle-time"
            socket::keep_alive_idle_time(this: Borrow<TcpSocket>) -> Result<u64, ErrorCode>;
        "[method]tcp-socket.set-keep-alive-idle-time"
            socket::set_keep_alive_idle_time(this: Borrow<TcpSocket>, value: u64)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.keep-alive-interval"
            socket::keep_alive_interval(this: Borrow<TcpSocket>) -> Result<u64, ErrorCode>;
        "[method]tcp-socket.set-keep-alive-interval"
            socket::set_keep_alive_interval(this: Borrow<TcpSocket>, value: u64)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.keep-alive-count" socket::keep_alive_count(this: Borrow<TcpSocket>)
            -> Result<u32, ErrorCode>;
        "[method]tcp-socket.set-keep-alive-count"
            socket::set_keep_alive_count(this: Borrow<TcpSocket>, value: u32)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.hop-limit" socket::hop_limit(this: Borrow<TcpSocket>)
            -> Result<u8, ErrorCode>;
        "[method]tcp-socket.set-hop-limit" socket::set_hop_limit(this: Borrow<TcpSocket>, value: u8)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.receive-buffer-size"
            socket::receive_buffer_size(this: Borrow<TcpSocket>) -> Result<u64, ErrorCode>;
        "[method]tcp-socket.set-receive-buffer-size"
            socket::set_receive_buffer_size(this: Borrow<TcpSocket>, value: u64)
            -> Result<(), ErrorCode>;
        "[method]tcp-socket.send-buffer-size" socket::send_buffer_size(this: Borrow<TcpSocket>)
            -> Result<u64, ErrorCode>;
        "[method]tcp-socket.set-send-buffer-size"
            socket::set_send_buffer_size(this: Borrow<TcpSocket>, value: u64)
            -> Result<(), ErrorCode>;
    }
    "wasi:sockets/tcp-create-socket" {
        "create-tcp-socket" tcp::create(family: IpAddressFamily)
            -> Result<Own<TcpSocket>, ErrorCode>;
    }

    "wasi:sockets/udp" {
        resource "udp-socket" UdpSocket => socket::drop_socket;
        resource "incoming-datagram-stream" IncomingDatagramStream;
        resource "outgoing-datagram-stream" OutgoingDatagramStream;

        "[method]udp-socket.start-bind" udp::start_bind(
            this: Borrow<UdpSocket>, network: Borrow<Network>, address: IpSocketAddress,
        ) -> Result<(), ErrorCode>;
        "[method]udp-socket.finish-bind" udp::finish_bind(this: Borrow<UdpSocket>)
            -> Result<(), ErrorCode>;
        "[method]udp-socket.stream"
            udp::stream(this: Borrow<UdpSocket>, peer: Option<IpSocketAddress>)
            -> Result<(Own<IncomingDatagramStream>, Own<OutgoingDatagramStream>), ErrorCode>;
        "[method]udp-socket.subscribe" subscribe(this: Borrow<UdpSocket>) -> Own<Pollable>;

        "[method]udp-socket.local-address" udp::local_address(this: Borrow<UdpSocket>)
            -> Result<IpSocketAddress, ErrorCode>;
        "[method]udp-socket.remote-address" udp::remote_address(this: Borrow<UdpSocket>)
            -> Result<IpSocketAddress, ErrorCode>;
        "[method]udp-socket.address-family" socket::address_family(this: Borrow<UdpSocket>)
            -> IpAddressFamily;
        "[method]udp-socket.unicast-hop-limit" socket::hop_limit(this: Borrow<UdpSocket>)
            -> Result<u8, ErrorCode>;
        "[method]udp-socket.set-unicast-hop-limit"
            socket::set_hop_limit(this: Borrow<UdpSocket>, value: u8) -> Result<(), ErrorCode>;
        "[method]udp-socket.receive-buffer-size"
            socket::receive_buffer_size(this: Borrow<UdpSocket>) -> Result<u64, ErrorCode>;
        "[method]udp-socket.set-receive-buffer-size"
            socket::set_receive_buffer_size(this: Borrow<UdpSocket>, value: u64)
            -> Result<(), ErrorCode>;
        "[method]udp-socket.send-buffer-size" socket::send_buffer_size(this: Borrow<UdpSocket>)
            -> Result<u64, ErrorCode>;
        "[method]udp-socket.set-send-buffer-size"
            socket::set_send_buffer_size(this: Borrow<UdpSocket>, value: u64)
            -> Result<(), ErrorCode>;

        "[method]incoming-datagram-stream.receive"
            datagrams::receive(this: Borrow<IncomingDatagramStream>, max_results: u64)
            -> Result<Vec<IncomingDatagram>, ErrorCode>;
        "[method]incoming-datagram-stream.subscribe" subscribe(this: Borrow<IncomingDatagramStream>)
            -> Own<Pollable>;
        "[method]outgoing-datagram-stream.check-send"
            datagrams::check_send(this: Borrow<OutgoingDatagramStream>) -> Result<u64, ErrorCode>;
        "[method]outgoing-datagram-stream.send"
            datagrams::send(this: Borrow<OutgoingDatagramStream>, list: Vec<OutgoingDatagram>)
            -> Result<u64, ErrorCode>;
        "[method]outgoing-datagram-stream.subscribe" subscribe(this: Borrow<OutgoingDatagramStream>)
            -> Own<Pollable>;
    }
    "wasi:sockets/udp-create-socket" {
        "create-udp-socket" udp::create(family: IpAddressFamily)
            -> Result<Own<UdpSocket>, ErrorCode>;
    }

    "wasi:sockets/ip-name-lookup" {
        resource "resolve-address-stream" ResolveAddressStream;
        "resolve-addresses" lookup::resolve_addresses(network: Borrow<Network>, name: String)
            -> Result<Own<ResolveAddressStream>, ErrorCode>;
        "[method]resolve-address-stream.resolve-next-address"
            lookup::resolve_next_address(this: Borrow<ResolveAddressStream>)
            -> Result<Option<IpAddress>, ErrorCode>;
        "[method]resolve-address-stream.subscribe" subscribe(this: Borrow<ResolveAddressStream>)
            -> Own<Pollable>;
    }
}
