//! Sends and receives on sockets of the host that are open already, and shuts them down.
//!
//! The callers are [`crate::fs::host`] and the sockets that guests create. No call here waits:
//! `MSG_DONTWAIT` makes it fail with `EAGAIN` instead. `accept` differs between systems, and is
//! in [`super::platform`].
//!
//! [`syscall`] makes a call and turns its return value into a `Result`. The names after `SAFETY`
//! are invariants, which the top of [`crate::os`] states.

use std::io::{IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, BorrowedFd};

use super::invariants::{as_iovecs, checked_count, zeroed};
use super::socket_option::get_int;
use super::syscall;
use crate::resource::{Errno, Filetype, Result, Roflags, Sdflags};

/// Tells a stream socket from a datagram socket. Fails if the descriptor is not a socket.
pub(crate) fn socket_type(socket: BorrowedFd<'_>) -> Result<Filetype> {
    let kind = get_int(socket, libc::SOL_SOCKET, libc::SO_TYPE)?;
    Ok(if kind == libc::SOCK_STREAM { Filetype::SocketStream } else { Filetype::SocketDgram })
}

/// Returns the count of bytes received, and a flag if a datagram was too long for `buffers`. With
/// `peek`, the bytes stay in the socket for the next read.
pub(crate) fn receive(
    socket: BorrowedFd<'_>,
    buffers: &mut [IoSliceMut<'_>],
    peek: bool,
) -> Result<(usize, Roflags)> {
    let mut message = message(as_iovecs(buffers));
    let flags = libc::MSG_DONTWAIT | if peek { libc::MSG_PEEK } else { 0 };
    // SAFETY: BORROWED, IOVEC.
    let count =
        syscall("recvmsg", || unsafe { libc::recvmsg(socket.as_raw_fd(), &mut message, flags) })?;
    let mut roflags = Roflags::empty();
    roflags.set(Roflags::RECV_DATA_TRUNCATED, message.msg_flags & libc::MSG_TRUNC != 0);
    Ok((checked_count(count, buffers), roflags))
}

/// Returns the count of bytes sent. If the peer has gone, this fails with `EPIPE`, and
/// `MSG_NOSIGNAL` keeps the host from also raising `SIGPIPE`.
pub(crate) fn send(socket: BorrowedFd<'_>, buffers: &[IoSlice<'_>]) -> Result<usize> {
    let message = message(as_iovecs(buffers));
    let flags = libc::MSG_DONTWAIT | libc::MSG_NOSIGNAL;
    // SAFETY: BORROWED, IOVEC.
    syscall("sendmsg", || unsafe { libc::sendmsg(socket.as_raw_fd(), &message, flags) })
        .map(|count| checked_count(count, buffers))
}

/// Describes a message that has data, but no address and no control data. An `iovec` is C's pair of
/// a buffer's address and length. The result points into `iovecs`, so it must not outlive them.
fn message(iovecs: &[libc::iovec]) -> libc::msghdr {
    let mut message: libc::msghdr = zeroed();
    message.msg_iov = iovecs.as_ptr().cast_mut();
    message.msg_iovlen = iovecs.len() as _;
    message
}

/// Ends receiving (`RD`), sending (`WR`), or both.
pub(crate) fn shutdown(socket: BorrowedFd<'_>, how: Sdflags) -> Result {
    let how = match (how.contains(Sdflags::RD), how.contains(Sdflags::WR)) {
        (true, true) => libc::SHUT_RDWR,
        (true, false) => libc::SHUT_RD,
        (false, true) => libc::SHUT_WR,
        (false, false) => return Err(Errno::EINVAL),
    };
    // SAFETY: BORROWED.
    syscall("shutdown", || unsafe { libc::shutdown(socket.as_raw_fd(), how) }).map(drop)
}

/// Makes a UDP socket forget the peer that it is connected to. POSIX spells this as connecting to
/// an address of no family.
pub(crate) fn disconnect(socket: BorrowedFd<'_>) -> Result {
    let mut nowhere: libc::sockaddr = zeroed();
    nowhere.sa_family = libc::AF_UNSPEC as libc::sa_family_t;
    let len = size_of_val(&nowhere) as libc::socklen_t;
    // SAFETY: BORROWED.
    match syscall("connect", || unsafe { libc::connect(socket.as_raw_fd(), &nowhere, len) }) {
        // The BSDs disconnect the socket, and then complain about the address.
        Ok(_) | Err(Errno::EAFNOSUPPORT | Errno::EINVAL) => Ok(()),
        Err(errno) => Err(errno),
    }
}
