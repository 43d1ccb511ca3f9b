//! TCP sockets, whose peers are sockets of the test.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use interp::component::Progress;
use interp_wasi::{Budget, WasiCtx};

use super::{ANY_PORT, Handle, NETWORK, guest, guest_with, start_bind, wave};
use crate::guest::{Guest, TestEngine, numbers, on_both_engines};

const STREAMS: [&str; 2] = ["input-stream", "output-stream"];
const ACCEPTED: [&str; 3] = ["tcp-socket", "input-stream", "output-stream"];

fn start_connect(address: impl ToString) -> String {
    format!("start-connect({NETWORK}, {})", wave(address))
}

/// Starts a guest and connects it. Returns the guest, its socket and streams, and the other end.
fn connected(engine: &TestEngine) -> (Guest, [Handle; 3], TcpStream) {
    let server = TcpListener::bind(ANY_PORT).unwrap();
    let address = server.local_addr().unwrap();
    let mut guest = guest(engine, &[&address.to_string()], &[]);
    let socket = Handle::socket(&mut guest, "tcp-socket");
    socket.expect(&mut guest, &[(&start_connect(address), "ok")]);
    socket.wait(&mut guest);
    let [input, output] = socket.handles(&mut guest, "finish-connect()", STREAMS);
    (guest, [socket, input, output], server.accept().unwrap().0)
}

fn listening(guest: &mut Guest) -> Handle {
    let socket = Handle::socket(guest, "tcp-socket");
    socket.bind(guest);
    socket.expect(guest, &[("start-listen()", "ok"), ("finish-listen()", "ok")]);
    socket
}

#[test]
fn a_client_talks_to_a_granted_server() {
    on_both_engines(|engine| {
        let (mut guest, [socket, input, output], mut peer) = connected(engine);
        let (guest, server) = (&mut guest, peer.local_addr().unwrap());
        assert_eq!(socket.local_address(guest), peer.peer_addr().unwrap());
        let steps: [(&str, &str); _] = [
            ("remote-address()", &format!("ok({})", wave(server))),
            ("finish-connect()", "err(not-in-progress)"),
            (&start_connect(server), "err(invalid-state)"),
            (&start_bind(ANY_PORT), "err(invalid-state)"),
            ("start-listen()", "err(invalid-state)"),
            ("accept()", "err(invalid-state)"),
            ("set-listen-backlog-size(1)", "err(invalid-state)"),
        ];
        socket.expect(guest, &steps);

        output.expect(guest, &[(r#"blocking-write-and-flush("ping")"#, "ok")]);
        let mut request = [0; 4];
        peer.read_exact(&mut request).unwrap();
        assert_eq!(&request, b"ping");
        assert_eq!(input.call(guest, "read(9)"), "ok([])");
        assert_eq!(input.poll(guest, "ready()"), "false");
        peer.write_all(b"pong").and_then(|()| peer.shutdown(Shutdown::Write)).unwrap();
        assert_eq!(input.call(guest, "blocking-read(9)"), r#"ok("pong")"#);
        assert_eq!(input.call(guest, "blocking-read(9)"), "err(closed)");
    });
}

#[test]
fn nothing_is_reached_or_bound_without_its_own_grant() {
    on_both_engines(|engine| {
        let [granted, other] = [(); 2].map(|()| TcpListener::bind(ANY_PORT).unwrap());
        let [granted, address] = [&granted, &other].map(|it| it.local_addr().unwrap().to_string());
        let grants: [(&[&str], &[&str]); _] = [(&[], &[]), (&[&granted], &[]), (&[], &[&address])];
        for (peers, binds) in grants {
            let guest = &mut guest(engine, peers, binds);
            let steps: [(&str, &str); _] = [
                (&start_bind(ANY_PORT), "err(access-denied)"),
                ("start-listen()", "err(invalid-state)"),
                (&start_connect(&address), "err(access-denied)"),
                (&start_connect(&granted), "err(invalid-state)"),
            ];
            Handle::socket(guest, "tcp-socket").expect(guest, &steps);
            let refusals = [
                format!("tcp-socket.start-bind EACCES {ANY_PORT}"),
                format!("tcp-socket.start-connect EACCES {address}"),
            ];
            assert_eq!(guest.refusals(), refusals);
        }
        other.set_nonblocking(true).unwrap();
        assert_eq!(other.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    });
}

#[test]
fn a_failed_connection_closes_the_socket_and_a_malformed_address_does_not() {
    on_both_engines(|engine| {
        let guest = &mut guest(engine, &["127.0.0.1:*"], &[ANY_PORT]);
        // This socket holds a port at which nobody listens.
        let deaf = Handle::socket(guest, "tcp-socket").bind(guest);
        let socket = Handle::socket(guest, "tcp-socket");
        let steps: [(&str, &str); _] = [
            (&start_connect(ANY_PORT), "err(invalid-argument)"),
            (
                &start_connect(format!("[::ffff:127.0.0.1]:{}", deaf.port())),
                "err(invalid-argument)",
            ),
            ("shutdown(both)", "err(invalid-state)"),
            (&start_connect(deaf), "ok"),
            (&start_connect(deaf), "err(invalid-state)"),
            ("remote-address()", "err(invalid-state)"),
        ];
        socket.expect(guest, &steps);
        socket.wait(guest);
        let steps = [
            ("finish-connect()", "err(connection-refused)"),
            ("finish-connect()", "err(not-in-progress)"),
            (&start_connect(deaf), "err(invalid-state)"),
            (&start_bind(ANY_PORT), "err(invalid-state)"),
            ("local-address()", "err(invalid-state)"),
        ];
        socket.expect(guest, &steps);
        assert_eq!(socket.poll(guest, "ready()"), "true");
    });
}

#[test]
fn a_server_accepts_anyone_and_passes_its_options_on() {
    on_both_engines(|engine| {
        let guest = &mut guest(engine, &[], &[ANY_PORT]);
        let listener = Handle::socket(guest, "tcp-socket");
        let address = listener.bind(guest);
        let steps = [
            ("set-listen-backlog-size(0)", "err(invalid-argument)"),
            ("set-listen-backlog-size(18446744073709551615)", "ok"),
            ("set-hop-limit(42)", "ok"),
            ("set-keep-alive-count(7)", "ok"),
            ("finish-listen()", "err(not-in-progress)"),
            ("start-listen()", "ok"),
            ("is-listening()", "false"),
            ("accept()", "err(invalid-state)"),
            ("finish-listen()", "ok"),
            ("is-listening()", "true"),
            ("start-listen()", "err(invalid-state)"),
            (&start_connect(address), "err(invalid-state)"),
            ("set-listen-backlog-size(4)", "ok"),
            ("accept()", "err(would-block)"),
        ];
        listener.expect(guest, &steps);
        assert_eq!(listener.poll(guest, "ready()"), "false");

        let client = TcpStream::connect(address).unwrap();
        listener.wait(guest);
        let [socket, input, output] = listener.handles(guest, "accept()", ACCEPTED);
        // A connection outlives the listener that has accepted it.
        listener.call(guest, "drop()");
        let steps: [(&str, &str); _] = [
            ("remote-address()", &format!("ok({})", wave(client.local_addr().unwrap()))),
            ("hop-limit()", "ok(42)"),
            ("keep-alive-count()", "ok(7)"),
            ("is-listening()", "false"),
        ];
        socket.expect(guest, &steps);
        output.expect(guest, &[(r#"blocking-write-and-flush("hello")"#, "ok")]);
        for handle in [input, output, socket] {
            handle.call(guest, "drop()");
        }
        assert_eq!(io::read_to_string(client).unwrap(), "hello");
    });
}

#[test]
fn a_connection_waits_while_the_guest_has_no_descriptor_for_it() {
    on_both_engines(|engine| {
        let guest =
            &mut guest_with(engine, WasiCtx::builder().limit(Budget::Fds, 2), &[], &[ANY_PORT]);
        let (listener, spare) = (listening(guest), Handle::socket(guest, "udp-socket"));
        let _client = TcpStream::connect(listener.local_address(guest)).unwrap();
        listener.wait(guest);
        assert_eq!(listener.call(guest, "accept()"), "err(new-socket-limit)");
        spare.call(guest, "drop()");
        listener.handles(guest, "accept()", ACCEPTED);
    });
}

#[test]
fn a_shutdown_closes_the_stream_of_its_direction() {
    on_both_engines(|engine| {
        let (mut guest, [socket, input, output], mut peer) = connected(engine);
        let guest = &mut guest;
        output.expect(guest, &[(r#"blocking-write-and-flush("last")"#, "ok")]);
        socket.expect(guest, &[("shutdown(send)", "ok"), ("shutdown(send)", "ok")]);
        assert_eq!(output.call(guest, "check-write()"), "err(closed)");
        assert_eq!(io::read_to_string(&peer).unwrap(), "last");

        peer.write_all(b"ab").unwrap();
        assert_eq!(input.call(guest, "blocking-read(1)"), r#"ok("a")"#);
        socket.expect(guest, &[("shutdown(receive)", "ok")]);
        assert_eq!(input.call(guest, "read(1)"), "err(closed)");
        drop(peer);
        socket.expect(guest, &[("shutdown(both)", "ok")]);
    });
}

#[test]
fn a_reset_is_an_error_and_not_the_end_of_the_input() {
    on_both_engines(|engine| {
        let (mut guest, [_, input, output], peer) = connected(engine);
        let guest = &mut guest;
        output.expect(guest, &[(r#"blocking-write-and-flush("unread")"#, "ok")]);
        // Closing a socket that has unread bytes resets the connection.
        peer.peek(&mut [0]).unwrap();
        drop(peer);
        let [error] = input.handles(guest, "blocking-read(1)", ["error"]);
        assert_eq!(error.call(guest, "to-debug-string()"), r#""ECONNRESET""#);
    });
}

#[test]
fn permitted_writes_neither_wait_for_the_peer_nor_need_a_flush() {
    on_both_engines(|engine| {
        for buffer_size in [None, Some(1), Some(50_000)] {
            let (mut guest, [socket, input, output], mut peer) = connected(engine);
            let (guest, mut written) = (&mut guest, 0);
            if let Some(size) = buffer_size {
                socket.expect(guest, &[(&format!("set-send-buffer-size({size})"), "ok")]);
            }
            while let [permit @ (1..)] = numbers(&output.call(guest, "check-write()"))[..] {
                output.expect(guest, &[(&format!("write-zeroes({permit})"), "ok")]);
                written += permit;
            }
            for handle in [input, output, socket] {
                handle.call(guest, "drop()");
            }
            assert!(written > 0);
            assert_eq!(io::copy(&mut peer, &mut io::sink()).unwrap(), written);
        }
    });
}

#[test]
fn a_socket_cannot_be_dropped_before_its_streams_or_its_pollables() {
    on_both_engines(|engine| {
        let (mut with_stream, [socket, input, _], _peer) = connected(engine);
        input.call(&mut with_stream, "drop()");
        let error = with_stream.trap(socket.method("drop()"));
        assert!(error.to_string().contains("before its children"), "{error}");

        let guest = &mut guest(engine, &[], &[]);
        let socket = Handle::socket(guest, "tcp-socket");
        socket.call(guest, "subscribe()");
        let error = guest.trap(socket.method("drop()"));
        assert!(error.to_string().contains("before its children"), "{error}");
    });
}

#[test]
fn an_interrupt_pauses_the_wait_for_a_connection() {
    on_both_engines(|engine| {
        let guest = &mut guest(engine, &[], &[ANY_PORT]);
        let listener = listening(guest);
        let address = listener.local_address(guest);
        let [pollable] = listener.handles(guest, "subscribe()", ["pollable"]);
        let interrupt = guest.store.interrupt_handle().unwrap();
        let interrupter = thread::spawn(move || {
            // The sleep makes it likely that the guest is waiting. The test passes either way.
            thread::sleep(Duration::from_millis(20));
            interrupt.interrupt();
        });
        let Progress::Paused(call) = guest.start(pollable.method("block()")) else {
            panic!("nobody has connected yet");
        };
        interrupter.join().unwrap();
        let _client = TcpStream::connect(address).unwrap();
        assert!(matches!(call.resume(&mut guest.store), Ok(Progress::Finished(_))));
        listener.handles(guest, "accept()", ACCEPTED);
    });
}
