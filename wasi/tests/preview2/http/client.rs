//! Outgoing requests, as they are on the wire.

use std::io::{ErrorKind, Write};
use std::thread;

use interp::Trap;
use interp::component::Progress;
use interp_wasi::{Budget, WasiCtx};

use super::{Peer, read_until};
use crate::guest::{numbers, on_both_engines};

/// Sends `text`, with `\r\n` for each `\n`.
fn answer(stream: &mut impl Write, text: &str) {
    stream.write_all(text.replace('\n', "\r\n").as_bytes()).unwrap();
}

#[test]
fn bodies_stream_both_ways_and_end_with_trailers() {
    on_both_engines(|engine| {
        let peer = Peer::new();
        let mut guest = engine.guest(&mut peer.grants());
        let request = guest.request("HTTP", &peer.authority, r#"("Trailer", "sum")"#);
        guest.call(format!(r#"outgoing-request.set-path-with-query({request}, some("?q=1"))"#));
        let (body, output) = guest.request_body(request);
        guest.write_body(output, "early");
        let future = guest.send(request);

        let mut wire = peer.accept();
        let head = format!("POST /?q=1 HTTP/1.1\nhost: {}\ntrailer: sum\n", peer.authority);
        assert_eq!(
            read_until(&mut wire, "early\n"),
            head + "transfer-encoding: chunked\n\n5\nearly\n"
        );
        assert_eq!(guest.call(format!("future-incoming-response.get({future})")), "none");
        answer(&mut wire, "HTTP/1.1 201 Made\nX-A: 1\ntransfer-encoding: chunked\n\n2\nhi\n");
        let (response, incoming, input) = guest.response(future);
        assert_eq!(guest.outcome(future), "some(err)");
        assert_eq!(guest.call(format!("incoming-response.status({response})")), "201");
        assert_eq!(guest.call(format!("incoming-response.consume({response})")), "err");
        assert_eq!(guest.call(format!("incoming-body.stream({incoming})")), "err");
        let headers = guest.handle(format!("incoming-response.headers({response})"));
        assert_eq!(guest.call(format!("fields.entries({headers})")), r#"[("x-a", "1")]"#);
        assert_eq!(guest.call(format!("input-stream.blocking-read({input}, 9)")), r#"ok("hi")"#);
        assert_eq!(guest.call(format!("input-stream.read({input}, 9)")), "ok([])");

        guest.write_body(output, "late");
        guest.call(format!("output-stream.drop({output})"));
        let trailers = guest.handle(r#"fields.from-list([("sum", "9")])"#);
        assert_eq!(guest.call(format!("outgoing-body.finish({body}, some({trailers}))")), "ok");
        assert_eq!(read_until(&mut wire, "\n\n"), "4\nlate\n0\nsum: 9\n\n");

        // The trailers arrive although the guest does not read the rest of the body.
        guest.call(format!("input-stream.drop({input})"));
        let future = guest.handle(format!("incoming-body.finish({incoming})"));
        assert_eq!(guest.call(format!("future-trailers.get({future})")), "none");
        answer(&mut wire, "3\nnot\n4\nread\n0\nsum: 7\n\n");
        let trailers = numbers(&guest.resolve("future-trailers", future))[0];
        assert_eq!(guest.call(format!("fields.entries({trailers})")), r#"[("sum", "7")]"#);
        assert_eq!(guest.call(format!(r#"fields.delete({trailers}, "sum")"#)), "err(immutable)");
        assert_eq!(guest.call(format!("future-trailers.get({future})")), "some(err)");
    });
}

#[test]
fn a_request_needs_a_grant_and_a_redirect_is_not_followed() {
    on_both_engines(|engine| {
        let (peer, other) = (Peer::new(), Peer::new());
        let mut guest = engine.guest(&mut peer.grants());
        let by_name = peer.authority.replace("127.0.0.1", "localhost");
        for authority in [&other.authority, &by_name] {
            let request = guest.request("HTTP", authority, "");
            let handled = guest.call(format!("outgoing-handler.handle({request}, none)"));
            assert_eq!(handled, "err(HTTP-request-denied)");
            assert_eq!(guest.refusals(), [format!("outgoing-handler.handle EACCES {authority}")]);
        }

        let request = guest.request("HTTP", &peer.authority, "");
        let future = guest.send(request);
        let mut wire = peer.accept();
        read_until(&mut wire, "\n\n");
        answer(&mut wire, &format!("HTTP/1.1 307 Go\nlocation: http://{}/\n\n", other.authority));
        let (response, ..) = guest.response(future);
        assert_eq!(guest.call(format!("incoming-response.status({response})")), "307");
        other.listener.set_nonblocking(true).unwrap();
        assert_eq!(other.listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    });
}

#[test]
fn a_request_that_is_not_valid_is_not_sent() {
    on_both_engines(|engine| {
        let peer = Peer::new();
        let mut guest = engine.guest(&mut peer.grants());
        let (granted, with_user) = (&*peer.authority, format!("user@{}", peer.authority));
        for (scheme, authority, length, error) in [
            (r#"other("ftp")"#, granted, "0", "HTTP-protocol-error"),
            ("HTTP", &with_user, "0", "HTTP-request-URI-invalid"),
            ("HTTP", granted, "+0", "HTTP-request-body-size(none)"),
            ("HTTP", granted, "1", "HTTP-request-body-size(some(0))"),
        ] {
            let headers = format!(r#"("content-length", "{length}")"#);
            let request = guest.request(scheme, authority, &headers);
            let handled = guest.call(format!("outgoing-handler.handle({request}, none)"));
            assert_eq!(handled, format!("err({error})"));
        }
        let mut guest = engine.guest(&mut WasiCtx::builder());
        let headers = guest.handle("fields()");
        let request = guest.handle(format!("outgoing-request({headers})"));
        let handled = guest.call(format!("outgoing-handler.handle({request}, none)"));
        assert_eq!(handled, "err(HTTP-request-URI-invalid)");
    });
}

#[test]
fn a_connection_counts_as_a_descriptor_until_it_is_dropped() {
    on_both_engines(|engine| {
        let peer = Peer::new();
        let mut guest = engine.guest(peer.grants().limit(Budget::Fds, 1));
        let [first, second, third] = [(); 3].map(|()| guest.request("HTTP", &peer.authority, ""));
        let future = guest.send(first);
        let handled = guest.call(format!("outgoing-handler.handle({second}, none)"));
        assert_eq!(handled, "err(connection-limit-reached)");
        let refusal = format!("outgoing-handler.handle EMFILE {} max-fds", peer.authority);
        assert_eq!(guest.refusals(), [refusal]);

        let mut wire = peer.accept();
        read_until(&mut wire, "\n\n");
        guest.call(format!("future-incoming-response.drop({future})"));
        assert_eq!(read_until(&mut wire, "\n"), "");
        guest.send(third);
        assert_eq!(guest.store.data().usage().of(Budget::Fds), 1);
    });
}

#[test]
fn a_body_that_is_dropped_does_not_look_whole() {
    on_both_engines(|engine| {
        for (headers, sent) in [("", "3\nabc\n"), (r#"("content-length", "3")"#, "ab")] {
            let peer = Peer::new();
            let mut guest = engine.guest(&mut peer.grants());
            let request = guest.request("HTTP", &peer.authority, headers);
            let (body, stream) = guest.request_body(request);
            let future = guest.send(request);
            guest.write_body(stream, "abc");
            guest.call(format!("output-stream.drop({stream})"));
            guest.call(format!("outgoing-body.drop({body})"));
            assert_eq!(guest.outcome(future), "some(ok(err(HTTP-protocol-error)))");
            let mut wire = peer.accept();
            read_until(&mut wire, "\n\n");
            assert_eq!(read_until(&mut wire, "the end"), sent);
        }
    });
}

#[test]
fn a_guest_may_wait_for_the_response_before_it_finishes_a_full_body() {
    on_both_engines(|engine| {
        let peer = Peer::new();
        let mut guest = engine.guest(&mut peer.grants());
        let request = guest.request("HTTP", &peer.authority, r#"("content-length", "3")"#);
        let (_, stream) = guest.request_body(request);
        guest.write_body(stream, "abc");
        let future = guest.send(request);
        thread::scope(|scope| {
            scope.spawn(|| {
                let mut wire = peer.accept();
                read_until(&mut wire, "\n\nabc");
                answer(&mut wire, "HTTP/1.0 200 OK\n\nuntil the close");
            });
            let (.., input) = guest.response(future);
            assert_eq!(guest.read_body(input), ("until the close".into(), "closed".into()));
        });
    });
}

#[test]
fn a_server_that_misbehaves_causes_an_error_code() {
    on_both_engines(|engine| {
        let peer = Peer::new();
        let mut guest = engine.guest(&mut peer.grants());
        let mut exchange = |reply: &str| {
            let request = guest.request("HTTP", &peer.authority, "");
            let future = guest.send(request);
            let mut wire = peer.accept();
            read_until(&mut wire, "\n\n");
            answer(&mut wire, reply);
            future
        };
        let many_headers = format!("HTTP/1.1 200 OK\n{}\n", "a: b\n".repeat(101));
        let replies =
            ["", "nonsense\n\n", &many_headers, "HTTP/1.1 200 OK\ncontent-length: 9\n\nabc"];
        let [silent, malformed, large, short] = replies.map(&mut exchange);
        assert_eq!(guest.outcome(silent), "some(ok(err(HTTP-protocol-error)))");
        assert_eq!(guest.outcome(malformed), "some(ok(err(HTTP-protocol-error)))");
        assert_eq!(guest.outcome(large), "some(ok(err(HTTP-response-header-section-size(none))))");
        let (.., input) = guest.response(short);
        assert_eq!(guest.read_body(input), ("abc".into(), "some(HTTP-protocol-error)".into()));
    });
}

#[test]
fn a_port_that_nobody_listens_on_refuses() {
    on_both_engines(|engine| {
        // The port of a connected socket has no listener, and no other test can take it meanwhile.
        let peer = Peer::new();
        let taken = std::net::TcpStream::connect(&peer.authority).unwrap();
        let peer = Peer { authority: taken.local_addr().unwrap().to_string(), ..peer };
        let mut guest = engine.guest(&mut peer.grants());
        let request = guest.request("HTTP", &peer.authority, "");
        let future = guest.send(request);
        assert_eq!(guest.outcome(future), "some(ok(err(connection-refused)))");
    });
}

#[test]
fn each_stage_has_its_timeout() {
    on_both_engines(|engine| {
        let start = |scheme, timeout| {
            let peer = Peer::new();
            let mut guest = engine.guest(&mut peer.grants());
            let options = guest.handle("request-options()");
            guest.call(format!("request-options.set-{timeout}-timeout({options}, some(20000000))"));
            let request = guest.request(scheme, &peer.authority, "");
            let future =
                guest.handle(format!("outgoing-handler.handle({request}, some({options}))"));
            (peer, guest, future)
        };
        // The peer never takes part in the handshake of TLS.
        let (_peer, mut guest, future) = start("HTTPS", "connect");
        assert_eq!(guest.outcome(future), "some(ok(err(connection-timeout)))");
        let (_peer, mut guest, future) = start("HTTP", "first-byte");
        assert_eq!(guest.outcome(future), "some(ok(err(connection-read-timeout)))");

        let (peer, mut guest, future) = start("HTTP", "between-bytes");
        let mut wire = peer.accept();
        read_until(&mut wire, "\n\n");
        answer(&mut wire, "HTTP/1.1 200 OK\ncontent-length: 9\n\nabc");
        let (.., input) = guest.response(future);
        assert_eq!(guest.read_body(input), ("abc".into(), "some(connection-read-timeout)".into()));
    });
}

#[test]
fn an_interrupt_pauses_the_wait_for_a_response() {
    on_both_engines(|engine| {
        let peer = Peer::new();
        let mut guest = engine.guest(&mut peer.grants());
        let request = guest.request("HTTP", &peer.authority, "");
        let future = guest.send(request);
        let pollable = guest.handle(format!("future-incoming-response.subscribe({future})"));
        let interrupt = guest.store.interrupt_handle().unwrap();
        let server = thread::spawn(move || {
            let mut wire = peer.accept();
            read_until(&mut wire, "\n\n");
            interrupt.interrupt();
            wire
        });
        let Progress::Paused(paused) = guest.start(format!("pollable.block({pollable})")) else {
            panic!("no response has been sent");
        };
        assert_eq!(paused.cause().trap(), Some(Trap::Interrupted));
        answer(&mut server.join().unwrap(), "HTTP/1.1 204 Done\n\n");
        assert!(matches!(paused.resume(&mut guest.store).unwrap(), Progress::Finished(_)));
        let (.., input) = guest.response(future);
        assert_eq!(guest.read_body(input), (String::new(), "closed".into()));
    });
}

#[test]
fn the_parts_of_a_request_have_limited_lengths() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(&mut WasiCtx::builder());
        let request = guest.request("HTTP", "localhost", "");
        let long = "a".repeat(1025);
        for (part, value) in [
            ("method", format!(r#"other("{long}")"#)),
            ("scheme", format!(r#"some(other("{long}"))"#)),
            ("authority", format!(r#"some("{long}")"#)),
            ("path-with-query", format!(r#"some("/#{}")"#, long.repeat(64))),
        ] {
            let outcome = guest.call(format!("outgoing-request.set-{part}({request}, {value})"));
            assert_eq!(outcome, "err", "{part}");
        }
    });
}

#[test]
fn a_request_on_its_way_still_counts_as_held_memory() {
    on_both_engines(|engine| {
        let peer = Peer::new();
        let mut guest = engine.guest(&mut peer.grants());
        let header = format!(r#"("a", "{}")"#, "x".repeat(100_000));
        let request = guest.request("HTTP", &peer.authority, &header);
        guest.send(request);
        // 64 MiB have room for 670 such headers.
        let fields = guest.handle(format!("fields.from-list([{header}])"));
        for _ in 2..670 {
            guest.handle(format!("fields.clone({fields})"));
        }
        guest.trap(format!("fields.clone({fields})"));
    });
}
