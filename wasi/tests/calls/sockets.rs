//! Sockets that the test sets up on loopback.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::unix::net::{UnixDatagram, UnixStream};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, IOVECS, OUT, Result, on_each_engine};
use crate::host::later;
use crate::poll::{Event, poll, readable, writable};

const SOCKET: u64 = BOX + 1;
const PEEK: u64 = 1;
const WAITALL: u64 = 2;
const SHUT_WR: u64 = 2;

/// Returns the text, and whether it was cut short.
fn receive(guest: &mut Guest, fd: u64, room: u64, flags: u64) -> Result<(String, bool)> {
    guest.put_words(IOVECS, &[room << 32 | BUFFER]);
    guest.call("sock_recv", &[fd, IOVECS, 1, flags, OUT, OUT + 4])?;
    let count = guest.number(OUT, 4);
    Ok((guest.text(BUFFER, count), guest.number(OUT + 4, 2) == 1))
}

fn send(guest: &mut Guest, fd: u64, text: &str) -> Result<u64> {
    let buffer = guest.put(BUFFER, text);
    guest.transfer("sock_send", fd, &[buffer], &[0])
}

fn listen(guest: &mut Guest) -> std::net::SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    guest.grant(|builder| builder.socket(listener));
    address
}

#[test]
fn a_guest_serves_a_connection() {
    on_each_engine(|guest| {
        let address = listen(guest);
        let client = later(move || {
            let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
            stream.write_all(b"ping").unwrap();
            stream.read_to_string(&mut reply).unwrap();
            reply
        });
        let fd = guest.ask("sock_accept", &[SOCKET, 0]).unwrap();
        assert_eq!(guest.fdstat(fd).unwrap().filetype, SOCKET_STREAM);
        assert_eq!(receive(guest, fd, 4, WAITALL), Ok(("ping".into(), false)));
        assert_eq!((send(guest, fd, "po"), guest.write(fd, "ng")), (Ok(2), Ok(2)));
        guest.call("sock_shutdown", &[fd, SHUT_WR]).unwrap();
        assert_eq!(client.join().unwrap(), "pong");
        assert_eq!(send(guest, fd, "more"), Err(EPIPE));
    });
}

#[test]
fn a_non_blocking_listener_is_polled() {
    on_each_engine(|guest| {
        let address = listen(guest);
        guest.call("fd_fdstat_set_flags", &[SOCKET, NONBLOCK]).unwrap();
        assert_eq!(guest.ask("sock_accept", &[SOCKET, 0]), Err(EAGAIN));
        let _client = TcpStream::connect(address).unwrap();
        assert_eq!(poll(guest, &[readable(SOCKET)]), [(0, Event::Ready(0))]);
        assert_eq!(guest.ask("sock_accept", &[SOCKET, APPEND]), Err(EINVAL));
        let fd = guest.ask("sock_accept", &[SOCKET, NONBLOCK]).unwrap();
        assert_eq!((receive(guest, fd, 4, 0), guest.read(fd)), (Err(EAGAIN), Err(EAGAIN)));
    });
}

#[test]
fn a_peek_leaves_the_bytes_and_waitall_gathers_them() {
    on_each_engine(|guest| {
        let (ours, mut peer) = UnixStream::pair().unwrap();
        guest.grant(|builder| builder.socket(ours));
        peer.write_all(b"ab").unwrap();
        assert_eq!(receive(guest, SOCKET, 4, PEEK).unwrap().0, "ab");
        let peer =
            later(move || peer.write_all(b"cde").and_then(|()| peer.shutdown(Shutdown::Write)));
        assert_eq!(receive(guest, SOCKET, 4, WAITALL).unwrap().0, "abcd");
        assert_eq!(receive(guest, SOCKET, 4, WAITALL).unwrap().0, "e");
        peer.join().unwrap().unwrap();
    });
}

#[test]
fn a_peek_with_waitall_waits_for_the_full_length_or_the_end() {
    on_each_engine(|guest| {
        let mut peer = TcpStream::connect(listen(guest)).unwrap();
        let fd = guest.ask("sock_accept", &[SOCKET, 0]).unwrap();
        peer.write_all(b"ab").unwrap();
        let peer = later(move || peer.write_all(b"cde").map(|()| peer).unwrap());
        assert_eq!(receive(guest, fd, 4, PEEK | WAITALL).unwrap().0, "abcd");
        let peer = peer.join().unwrap();

        guest.call("fd_fdstat_set_flags", &[fd, NONBLOCK]).unwrap();
        assert_eq!(receive(guest, fd, 9, PEEK | WAITALL).unwrap().0, "abcde");
        guest.call("fd_fdstat_set_flags", &[fd, 0]).unwrap();
        later(move || drop(peer));
        assert_eq!(receive(guest, fd, 9, PEEK | WAITALL).unwrap().0, "abcde");
        assert_eq!(guest.read(fd).unwrap(), "abcde");
    });
}

#[test]
fn a_peer_that_stops_sending_is_a_hangup_for_reading_only() {
    on_each_engine(|guest| {
        let mut peer = TcpStream::connect(listen(guest)).unwrap();
        let fd = guest.ask("sock_accept", &[SOCKET, 0]).unwrap();
        peer.write_all(b"a").unwrap();
        assert_eq!(poll(guest, &[readable(fd)]), [(0, Event::Ready(1))]);
        guest.read(fd).unwrap();
        peer.shutdown(Shutdown::Write).unwrap();
        assert_eq!(poll(guest, &[readable(fd)]), [(0, Event::HungUp(0))]);
        assert_eq!(
            poll(guest, &[readable(fd), writable(fd)]),
            [(0, Event::HungUp(0)), (1, Event::Ready(0))]
        );
    });
}

#[test]
fn a_datagram_comes_alone_and_may_be_cut_short() {
    on_each_engine(|guest| {
        let (ours, peer) = UnixDatagram::pair().unwrap();
        guest.grant(|builder| builder.socket(ours));
        assert_eq!(guest.fstat(SOCKET).unwrap().filetype, SOCKET_DGRAM);
        for datagram in ["ab", "cdefgh"] {
            peer.send(datagram.as_bytes()).unwrap();
        }
        assert_eq!(receive(guest, SOCKET, 4, WAITALL), Ok(("ab".into(), false)));
        assert_eq!(receive(guest, SOCKET, 4, 0), Ok(("cdef".into(), true)));
    });
}

#[test]
fn socket_calls_need_a_socket_its_rights_and_known_flags() {
    fn outcomes(guest: &mut Guest, fd: u64) -> [Result; 4] {
        [
            guest.ask("sock_accept", &[fd, 0]).map(drop),
            receive(guest, fd, 1, 0).map(drop),
            send(guest, fd, "x").map(drop),
            guest.call("sock_shutdown", &[fd, SHUT_WR]),
        ]
    }
    on_each_engine(|guest| {
        listen(guest);
        assert_eq!(guest.call("sock_shutdown", &[SOCKET, 0]), Err(EINVAL));
        assert_eq!(guest.transfer("sock_send", SOCKET, &[], &[1]), Err(EINVAL));
        guest.call("fd_fdstat_set_rights", &[SOCKET, 0, 0]).unwrap();
        for (fd, errno) in [(SOCKET, ENOTCAPABLE), (BOX, ENOTSOCK), (99, EBADF)] {
            assert_eq!(outcomes(guest, fd), [Err(errno); 4]);
        }
    });
}
