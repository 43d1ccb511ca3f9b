//! A guest that fails spoils only its own request, and the client can tell.

use super::Server;
use crate::{Shell, on_each_engine};

#[test]
fn a_guest_that_gives_no_response_causes_a_500_and_one_message() {
    on_each_engine(|shell| {
        let server =
            Server::start(shell, "--fuel 10000 --max-memory 512KiB --max-output 3 >/dev/null");
        let mut client = server.connect();
        let cases = [
            ("/trap", "trap: unreachable"),
            ("/spin", "trap: out of fuel"),
            ("/quit", "the guest exited with status 1"),
            ("/none", "the guest has set no response"),
            ("/fail", "the guest has answered with the error loop-detected"),
            ("/code/102", "trap: unreachable"),
            ("/code/600", "trap: unreachable"),
            ("/grow", "trap: unreachable; the guest asked for more than max-memory (524288 bytes)"),
            (
                "/print",
                "trap: unreachable; max-output is used up, so \
                 output-stream.blocking-write-and-flush fails with EFBIG",
            ),
        ];
        for (number, (path, message)) in (1..).step_by(2).zip(cases) {
            assert_eq!(client.get(&format!("{path}?secret")).whole(), (500, ""), "{path}");
            assert_eq!(server.message(), format!("request {number} (GET {path}): {message}"));
            assert_eq!(client.get("/hello").whole(), (200, "visit 1"));
        }
        drop(client);
        assert!(!server.stop().iter().any(|line| line.starts_with("interp:")));
    });
}

#[test]
fn each_request_has_the_whole_of_each_budget() {
    let shell = Shell::new();
    let server = Server::start(&shell, "--fuel 300 --max-memory 1500KiB --max-output 7 >out");
    for path in ["/grow", "/print"].repeat(3) {
        assert_eq!(server.get(path).whole(), (200, "visit 1"));
    }
    server.stop();
    shell.prints("cat out", &"visit 1".repeat(3));
}

#[test]
fn the_timeout_ends_a_guest_that_computes_or_waits() {
    on_each_engine(|shell| {
        let server = Server::start(shell, "--timeout 50ms");
        assert_eq!(server.get("/spin").whole(), (500, ""));
        assert_eq!(server.message(), "request 1 (GET /spin): timeout: the request took too long");
        // The body never comes. Whether the head has gone out by then depends on the machine.
        let response = server.connect().post("/echo", 5).response();
        assert!(response.status == 500 || !response.is_whole, "{response:?}");
        assert_eq!(server.message(), "request 2 (POST /echo): timeout: the request took too long");
    });
}

#[test]
fn a_body_that_is_not_finished_never_looks_whole() {
    let server = Server::start(&Shell::new(), "");
    let unfinished = "the guest's response is broken: its body was not finished";
    for (path, message) in [("/break", "trap: unreachable"), ("/abandon", unfinished)] {
        for rest in [
            "HTTP/1.1\nhost: a\ntransfer-encoding: chunked\n\n3\nabc\n0\n\n",
            // The guest writes all the bytes that this length promises.
            "HTTP/1.1\nhost: a\ncontent-length: 3\n\nabc",
            "HTTP/1.0\n\n",
        ] {
            let response = server.connect().send(&format!("POST {path} {rest}")).response();
            assert_eq!((response.status, response.is_whole), (200, false), "{path} {rest}");
            assert!(server.message().ends_with(message));
        }
    }
}

#[test]
fn the_message_names_a_client_that_has_caused_the_failure() {
    let shell = Shell::new();
    let server = Server::start(&shell, "--idle-timeout 1s");
    let mut silent = server.connect();
    silent.post("/echo", 5);
    assert!(server.message().ends_with("; the client was dropped at the idle timeout"));

    let server = Server::start(&shell, "");
    // A socket that is closed with unread input resets its connection.
    let mut client = server.connect();
    client.post("/echo", 5).0.get_ref().peek(&mut [0]).unwrap();
    drop(client);
    assert!(server.message().ends_with("; the client has gone"));
}
