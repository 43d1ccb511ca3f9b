//! UDP sockets, whose peers are sockets of the test.

use std::net::{SocketAddr, UdpSocket};

use super::{ANY_PORT, Handle, guest, start_bind, wave};
use crate::guest::{Guest, numbers, on_both_engines};

const STREAMS: [&str; 2] = ["incoming-datagram-stream", "outgoing-datagram-stream"];

fn peer() -> (UdpSocket, SocketAddr) {
    let socket = UdpSocket::bind(ANY_PORT).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

fn next_datagram(socket: &UdpSocket) -> (String, SocketAddr) {
    let mut buffer = [0; 64];
    let (len, sender) = socket.recv_from(&mut buffer).unwrap();
    (String::from_utf8_lossy(&buffer[..len]).into(), sender)
}

/// Returns a bound socket of the guest, and its address.
fn bound(guest: &mut Guest) -> (Handle, SocketAddr) {
    let socket = Handle::socket(guest, "udp-socket");
    (socket, socket.bind(guest))
}

fn optional(address: Option<SocketAddr>) -> String {
    address.map_or("none".into(), |address| format!("some({})", wave(address)))
}

fn stream(peer: Option<SocketAddr>) -> String {
    format!("stream({})", optional(peer))
}

fn send_call(datagrams: &[(&str, Option<SocketAddr>)]) -> String {
    let record = |&(data, to)| format!(r#"{{data: "{data}", remote-address: {}}}"#, optional(to));
    format!("send([{}])", datagrams.iter().map(record).collect::<Vec<_>>().join(", "))
}

/// Gets a permit, and sends.
fn send(guest: &mut Guest, outgoing: Handle, datagrams: &[(&str, Option<SocketAddr>)]) -> String {
    outgoing.call(guest, "check-send()");
    outgoing.call(guest, send_call(datagrams))
}

/// Waits until a `receive` of one datagram returns something, and returns that.
fn receive(guest: &mut Guest, incoming: Handle) -> String {
    loop {
        incoming.wait(guest);
        match incoming.call(guest, "receive(1)") {
            nothing if nothing == "ok([])" => {}
            result => return result,
        }
    }
}

fn received(data: &str, sender: SocketAddr) -> String {
    format!(r#"ok([{{data: "{data}", remote-address: {}}}])"#, wave(sender))
}

#[test]
fn a_client_needs_no_grant_to_bind_and_hears_only_its_peers() {
    on_both_engines(|engine| {
        let [(server, granted), (stranger, other)] = [peer(), peer()];
        let guest = &mut guest(engine, &[&granted.to_string()], &[]);
        let (socket, address) = bound(guest);
        let [incoming, outgoing] = socket.handles(guest, stream(None), STREAMS);
        assert_eq!(incoming.poll(guest, "ready()"), "false");
        assert_eq!(send(guest, outgoing, &[("ping", Some(granted))]), "ok(1)");
        assert_eq!(next_datagram(&server), ("ping".into(), address));

        stranger
            .send_to(b"forged", address)
            .and_then(|_| server.send_to(b"pong", address))
            .unwrap();
        assert_eq!(receive(guest, incoming), received("pong", granted));
        assert_eq!(incoming.call(guest, "receive(9)"), "ok([])");
        assert_eq!(send(guest, outgoing, &[("reply", Some(other))]), "err(access-denied)");
        assert_eq!(guest.refusals(), [format!("outgoing-datagram-stream.send EACCES {other}")]);

        let second = Handle::socket(guest, "udp-socket");
        assert_eq!(second.call(guest, start_bind(other)), "err(access-denied)");
    });
}

#[test]
fn without_any_grant_not_even_a_client_can_bind() {
    on_both_engines(|engine| {
        let guest = &mut guest(engine, &[], &[]);
        let steps: [(&str, &str); _] =
            [(&start_bind(ANY_PORT), "err(access-denied)"), (&stream(None), "err(invalid-state)")];
        Handle::socket(guest, "udp-socket").expect(guest, &steps);
    });
}

#[test]
fn a_server_hears_anyone_and_may_answer_only_those() {
    on_both_engines(|engine| {
        let (client, sender) = peer();
        let guest = &mut guest(engine, &[], &[ANY_PORT]);
        let (socket, address) = bound(guest);
        assert_eq!(socket.call(guest, stream(Some(sender))), "err(access-denied)");
        let [incoming, outgoing] = socket.handles(guest, stream(None), STREAMS);
        assert_eq!(send(guest, outgoing, &[("unasked", Some(sender))]), "err(access-denied)");

        client.send_to(b"ping", address).unwrap();
        incoming.wait(guest);
        assert_eq!(incoming.call(guest, "receive(0)"), "ok([])");
        assert_eq!(
            incoming.call(guest, format!("receive({})", u64::MAX)),
            received("ping", sender)
        );
        assert_eq!(send(guest, outgoing, &[("pong", Some(sender))]), "ok(1)");
        assert_eq!(next_datagram(&client).0, "pong");
    });
}

#[test]
fn a_batch_ends_at_its_first_error_which_is_returned_only_if_nothing_was_sent() {
    on_both_engines(|engine| {
        let [(server, granted), (_stranger, other)] = [peer(), peer()];
        let guest = &mut guest(engine, &[&granted.to_string()], &[]);
        let [_, outgoing] = bound(guest).0.handles(guest, stream(None), STREAMS);
        let (to, huge) = (Some(granted), "x".repeat(65_536));
        assert_eq!(send(guest, outgoing, &[]), "ok(0)");
        assert_eq!(send(guest, outgoing, &[("a", None)]), "err(invalid-argument)");
        assert_eq!(send(guest, outgoing, &[("a", ANY_PORT.parse().ok())]), "err(invalid-argument)");
        assert_eq!(send(guest, outgoing, &[(&huge, to)]), "err(datagram-too-large)");
        let batch = [("", to), ("b", to), ("c", Some(other)), ("d", to)];
        assert_eq!(send(guest, outgoing, &batch), "ok(2)");
        assert_eq!(guest.refusals(), [format!("outgoing-datagram-stream.send EACCES {other}")]);
        assert_eq!(send(guest, outgoing, &[("e", to), ("f", None)]), "ok(1)");
        assert_eq!([(); 3].map(|()| next_datagram(&server).0), ["", "b", "e"]);
    });
}

#[test]
fn streams_with_a_peer_talk_to_no_one_else_and_the_socket_keeps_its_port() {
    on_both_engines(|engine| {
        let [(first, a), (second, b)] = [peer(), peer()];
        let guest = &mut guest(engine, &["127.0.0.1:*"], &[]);
        let (socket, address) = bound(guest);
        second.send_to(b"early", address).unwrap();
        let [incoming, outgoing] = socket.handles(guest, stream(Some(a)), STREAMS);
        assert_eq!(socket.call(guest, "remote-address()"), format!("ok({})", wave(a)));
        assert_eq!(send(guest, outgoing, &[("1", None), ("2", Some(a))]), "ok(2)");
        assert_eq!([(); 2].map(|()| next_datagram(&first).0), ["1", "2"]);
        assert_eq!(send(guest, outgoing, &[("3", Some(b))]), "err(invalid-argument)");
        second.send_to(b"late", address).and_then(|_| first.send_to(b"mine", address)).unwrap();
        assert_eq!(receive(guest, incoming), received("mine", a));

        incoming.call(guest, "drop()");
        outgoing.call(guest, "drop()");
        let not_granted = ([127, 0, 0, 2], b.port()).into();
        assert_eq!(socket.call(guest, stream(Some(not_granted))), "err(access-denied)");
        assert_eq!(socket.call(guest, "remote-address()"), format!("ok({})", wave(a)));
        let [incoming, _] = socket.handles(guest, stream(None), STREAMS);
        assert_eq!(socket.call(guest, "remote-address()"), "err(invalid-state)");
        assert_eq!(socket.local_address(guest), address);
        second.send_to(b"again", address).unwrap();
        assert_eq!(receive(guest, incoming), received("again", b));
    });
}

#[test]
fn a_peer_that_refuses_a_datagram_is_reported_once() {
    on_both_engines(|engine| {
        // A socket that is connected to itself holds its port, and refuses everyone else.
        let (holder, deaf) = peer();
        holder.connect(deaf).unwrap();
        let guest = &mut guest(engine, &[&deaf.to_string()], &[]);
        let [incoming, outgoing] = bound(guest).0.handles(guest, stream(Some(deaf)), STREAMS);
        assert_eq!(send(guest, outgoing, &[("anyone?", None)]), "ok(1)");
        assert_eq!(receive(guest, incoming), "err(connection-refused)");
        assert_eq!(incoming.call(guest, "receive(1)"), "ok([])");
    });
}

#[test]
fn breaking_a_rule_of_the_streams_traps() {
    type Misuse = fn(&mut Guest, Handle, [Handle; 2]) -> String;
    let cases: [(Misuse, &str); _] = [
        (|_, _, [_, outgoing]| outgoing.method("send([])"), "needs a `check-send`"),
        (
            |guest, _, [_, outgoing]| {
                send(guest, outgoing, &[]);
                outgoing.method("send([])")
            },
            "needs a `check-send`",
        ),
        (
            |guest, _, [_, outgoing]| {
                let permit = numbers(&outgoing.call(guest, "check-send()"))[0];
                outgoing.method(send_call(&vec![("x", None); permit as usize + 1]))
            },
            "was given 17 datagrams, but `check-send` permits 16",
        ),
        (
            |guest, socket, [incoming, _]| {
                incoming.call(guest, "drop()");
                socket.method(stream(None))
            },
            "before the previous streams were dropped",
        ),
        (|_, socket, _| socket.method("drop()"), "before its children"),
    ];
    on_both_engines(|engine| {
        for (misuse, message) in cases {
            let guest = &mut guest(engine, &[], &[ANY_PORT]);
            let (socket, _) = bound(guest);
            let streams = socket.handles(guest, stream(None), STREAMS);
            let call = misuse(guest, socket, streams);
            let error = guest.trap(call).to_string();
            assert!(error.contains(message), "{error}");
        }
    });
}
