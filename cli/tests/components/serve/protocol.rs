//! HTTP as a client of the server sees it.

use std::io::Write;
use std::net::Shutdown;
use std::thread;

use super::Server;
use crate::{Shell, on_each_engine};

#[test]
fn each_request_of_a_connection_gets_a_fresh_instance() {
    on_each_engine(|shell| {
        let server = Server::start(shell, "");
        let mut client = server.connect();
        assert_eq!(client.get("/hello").whole(), (200, "visit 1"));
        assert_eq!(client.get("/code/418").whole(), (418, "visit 1"));
        // Requests that are sent without waiting are answered in their order.
        client.send("GET /url?1 HTTP/1.1\nhost: a:1\n\nBREW http://b/url HTTP/1.1\nhost: a\n\n");
        assert_eq!(client.response().whole(), (200, "0 a:1/url?1"));
        assert_eq!(client.response().whole(), (200, "9 b/url"));
        drop(client);
        assert_eq!(server.stop(), [""; 0]);
    });
}

#[test]
fn bodies_stream_both_ways_and_end_with_trailers() {
    on_each_engine(|shell| {
        let server = Server::start(shell, "");
        let mut client = server.connect();
        client.send("PUT /echo HTTP/1.1\nhost: a\ntransfer-encoding: chunked\nte: trailers\n");
        let head = client.send("trailer: sum\nx-note: hi\nproxy-authorization: secret\n\n").head();
        assert_eq!(head.header("x-note"), Some("hi"));
        // The guest echoes all the headers that it has seen.
        assert_eq!((head.header("host"), head.header("proxy-authorization")), (None, None));
        assert_eq!(client.send("3\none\n").chunk().unwrap(), "one");
        assert_eq!(client.send("3\ntwo\n").chunk().unwrap(), "two");
        let response = client.send("0\nsum: 6\n\n").body(head);
        assert_eq!(response.whole(), (200, ""));
        assert_eq!(response.trailers, ["sum: 6"]);
    });
}

#[test]
fn a_body_may_be_larger_than_the_guests_memory_and_all_buffers() {
    let server = Server::start(&Shell::new(), "--max-memory 256KiB");
    let body: String = (0..400_000).map(|number| format!("{number:020}")).collect();
    let mut client = server.connect();
    let mut upload = client.post("/echo", body.len()).0.get_ref().try_clone().unwrap();
    thread::scope(|scope| {
        scope.spawn(|| upload.write_all(body.as_bytes()).unwrap());
        assert!(client.response().whole() == (200, &body));
    });
}

#[test]
fn a_response_that_has_no_body_drops_what_the_guest_writes() {
    let server = Server::start(&Shell::new(), "");
    let mut client = server.connect();
    for (request, status) in [("HEAD /hello", 200), ("GET /code/204", 204), ("GET /code/304", 304)]
    {
        assert_eq!(client.send(&format!("{request} HTTP/1.1\nhost: a\n\n")).head().status, status);
    }
    assert_eq!(client.get("/hello").whole(), (200, "visit 1"));
    drop(client);
    assert_eq!(server.stop(), [""; 0]);
}

#[test]
fn old_and_careful_clients_are_served() {
    let server = Server::start(&Shell::new(), "");
    let response = server.connect().send("GET /url HTTP/1.0\n\n").response();
    assert_eq!((response.whole(), response.header("transfer-encoding")), ((200, "0 /url"), None));

    let mut client = server.connect();
    client.send("POST /echo HTTP/1.1\nhost: a\nexpect: 100-continue\ncontent-length: 2\n\n");
    assert_eq!(client.head().status, 100);
    assert_eq!(client.send("hi").response().whole(), (200, "hi"));

    client.post("/echo", 3).send("bye").0.get_ref().shutdown(Shutdown::Write).unwrap();
    assert_eq!(client.response().whole(), (200, "bye"));
    client.expect_close();
}

#[test]
fn an_answer_arrives_although_the_upload_is_not_read() {
    let server = Server::start(&Shell::new(), "");
    let mut client = server.connect();
    let response = client.post("/code/413", 4 << 20).send(&"x".repeat(4 << 20)).response();
    assert_eq!(response.whole(), (413, "visit 1"));
}

#[test]
fn a_small_body_that_the_guest_ignores_does_not_cost_the_connection() {
    let server = Server::start(&Shell::new(), "");
    let mut client = server.connect();
    assert_eq!(client.post("/trap", 100_000).response().whole(), (500, ""));
    // The message shows that the guest has gone, and the body comes only now.
    server.message();
    assert_eq!(client.send(&"x".repeat(100_000)).get("/hello").whole(), (200, "visit 1"));
    client.post("/hello", 1 << 20).response();
    client.expect_close();
}

#[test]
fn a_malformed_or_large_head_reaches_no_guest() {
    let server = Server::start(&Shell::new(), "--max-header-size 2KiB");
    for (headers, status) in [
        (String::new(), 400),
        ("host: a\nhost: b\n".into(), 400),
        ("host: a b\n".into(), 400),
        ("host: a\nno colon\n".into(), 400),
        ("host: a\ncontent-length: 1\ncontent-length: 2\n".into(), 400),
        ("host: a\ntransfer-encoding: gzip\n".into(), 400),
        (format!("host: a\nx: {}\n", "x".repeat(2048)), 431),
        (format!("host: a\n{}", "x: y\n".repeat(100)), 431),
    ] {
        let response =
            server.connect().send(&format!("POST /trap HTTP/1.1\n{headers}\n")).response();
        assert_eq!(response.whole(), (status, ""), "{headers}");
    }
    assert_eq!(server.stop(), [""; 0]);
}

#[test]
fn a_request_that_is_cut_short_is_an_error_for_the_guest() {
    let server = Server::start(&Shell::new(), "");
    for rest in ["content-length: 9\n\nabc", "transfer-encoding: chunked\n\n3\nabc\nnonsense\n"] {
        let mut client = server.connect();
        let (headers, body) = rest.split_once("\n\n").unwrap();
        let head = client.send(&format!("POST /echo HTTP/1.1\nhost: a\n{headers}\n\n")).head();
        client.send(body).0.get_ref().shutdown(Shutdown::Write).unwrap();
        assert!(!client.body(head).is_whole);
        let message = "trap: unreachable; the request's body was cut short or is malformed";
        assert!(server.message().ends_with(message));
    }
}

#[test]
fn an_informational_response_is_declined() {
    // This guest passes the status of `/code/NNN` to `send-informational`, and answers with 200
    // plus the number of the error's case.
    let mut app = super::APP.to_owned();
    for (place, addition) in [
        (
            r#"(export "[constructor]fields""#,
            r#"(export "[method]response-outparam.send-informational"
                (func (param "self" (borrow $outparam)) (param "status" u16)
                    (param "headers" (own $fields)) (result (result (error $error)))))"#,
        ),
        (
            "(core func $new-fields",
            r#"(core func $inform (canon lower
                (func $http "[method]response-outparam.send-informational")
                (memory $memory) (realloc $realloc)))"#,
        ),
        ("(data ", r#"(import "wasi" "inform" (func $inform (param i32 i32 i32 i32)))"#),
        (r#"(export "new-fields""#, r#"(export "inform" (func $inform))"#),
        (
            "(br $h))\n        ;; /echo",
            "(call $inform (local.get $outparam) (local.get $status) (call $new-fields)
                (i32.const 0))
             (local.set $status (i32.add (i32.const 200) (i32.load8_u (i32.const 8))))",
        ),
    ] {
        app = app.replace(place, &format!("{addition} {place}"));
    }
    let shell = Shell::new();
    shell.write("app.wat", &app);
    let server = Server::of(&shell, "app.wat");
    let (internal_error, protocol_error) = (238, 235);
    assert_eq!(server.get("/code/103").status, internal_error);
    assert_eq!(server.get("/code/200").status, protocol_error);
}
