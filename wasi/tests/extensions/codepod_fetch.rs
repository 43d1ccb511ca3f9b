//! The rules of the Fetch standard, against servers on loopback.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;

use flate2::Compression;
use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};
use serde_json::{Value, json};

use crate::codepod_python::fetch;
use crate::world::worlds;

/// A request as a server saw it.
#[derive(Debug)]
struct Seen {
    /// The method and the target, such as `GET /`.
    line: String,
    headers: BTreeMap<String, Vec<u8>>,
    body: String,
}

impl Seen {
    fn read(stream: &TcpStream) -> io::Result<Self> {
        let mut stream = BufReader::new(stream);
        let lines = stream.by_ref().split(b'\n').map_while(Result::ok);
        let mut lines = lines.take_while(|line| line != b"\r");
        let line = String::from_utf8(lines.next().unwrap()).unwrap().replace(" HTTP/1.1\r", "");
        let field = |line: Vec<u8>| {
            let (name, value) = line.split_at(line.iter().position(|&byte| byte == b':').unwrap());
            (String::from_utf8_lossy(name).into(), value[2..value.len() - 1].into())
        };
        let mut seen = Self { line, headers: lines.map(field).collect(), body: String::new() };
        let len = seen.header("content-length").map_or(0, |len| len.parse().unwrap());
        stream.take(len).read_to_string(&mut seen.body).map(|_| seen)
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| str::from_utf8(value).unwrap())
    }
}

/// `head` is a status, and perhaps headers on further lines.
fn response(head: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let (head, body) = (head.replace('\n', "\r\n"), body.as_ref());
    [format!("HTTP/1.1 {head}\r\ncontent-length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

fn redirect(status: u16, location: &str) -> Vec<u8> {
    response(&format!("{status} Moved\nlocation: {location}"), "moved")
}

fn ok() -> Vec<u8> {
    response("200 OK", "done")
}

/// Fetches `request` on each engine, and hands `check` the answer and the requests that arrived.
///
/// Two servers are granted, and `{A}` and `{B}` stand for their addresses in the request and in the
/// responses. Whichever server is asked gives the next of `responses`.
fn exchange(request: Value, responses: &[Vec<u8>], check: impl Fn(Value, &[Seen])) {
    for mut world in worlds() {
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [a, b] =
            listeners.each_ref().map(|listener| listener.local_addr().unwrap().to_string());
        world.network.allow_connect(&a).unwrap().allow_connect(&b).unwrap();
        let place = |text: &str| text.replace("{A}", &a).replace("{B}", &b);
        let responses: Vec<_> = responses
            .iter()
            .map(|bytes| str::from_utf8(bytes).map_or(bytes.clone(), |text| place(text).into()))
            .collect();
        let ((connect, connections), (report, seen)) = (mpsc::channel(), mpsc::channel());
        for listener in listeners {
            let connect = connect.clone();
            thread::spawn(move || {
                listener.incoming().flatten().try_for_each(|it| connect.send(it))
            });
        }
        thread::spawn(move || {
            for (response, mut stream) in responses.into_iter().zip(connections) {
                report.send(Seen::read(&stream).unwrap()).unwrap();
                // The client hangs up on a body that is too large.
                let _ = stream.write_all(&response);
            }
        });
        let answer = fetch(&mut world, serde_json::from_str(&place(&request.to_string())).unwrap());
        let mut seen: Vec<_> = seen.try_iter().collect();
        for host in seen.iter_mut().filter_map(|seen| seen.headers.get_mut("host")) {
            let names = [(&a, "{A}"), (&b, "{B}")];
            if let Some((_, name)) = names.iter().find(|(address, _)| address.as_bytes() == host) {
                *host = name.as_bytes().into();
            }
        }
        check(answer, &seen);
    }
}

fn get() -> Value {
    json!({"url": "http://{A}/"})
}

#[track_caller]
fn assert_fails(answer: &Value, reason: &str) {
    let error = answer["error"].as_str().unwrap_or_default();
    assert!(answer["ok"] == false && error.contains(reason), "{answer}, not {reason}");
}

fn read_all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).map(|_| bytes).unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    read_all(GzEncoder::new(bytes, Compression::fast()))
}

fn coded(codings: &str, body: impl AsRef<[u8]>) -> [Vec<u8>; 1] {
    [response(&format!("200 OK\ncontent-encoding: {codings}"), body)]
}

#[test]
fn a_redirect_keeps_the_method_and_the_body_or_drops_both() {
    for (method, becomes_get) in
        [("POST", &[301, 302, 303][..]), ("PUT", &[303]), ("DELETE", &[303])]
    {
        for status in [301, 302, 303, 307, 308] {
            let headers = json!({"Content-Type": "a/b", "Content-Language": "en", "X": "y"});
            let request =
                json!({"method": method, "url": "http://{A}/", "headers": headers, "body": "data"});
            exchange(request, &[redirect(status, "/next"), ok()], |answer, seen| {
                let next = &seen[1];
                let headers = ["content-type", "content-language", "content-length", "x"]
                    .map(|name| next.header(name));
                let expected = if becomes_get.contains(&status) {
                    ("GET /next".into(), "", [None, None, None, Some("y")])
                } else {
                    (format!("{method} /next"), "data", ["a/b", "en", "4", "y"].map(Some))
                };
                assert_eq!((next.line.clone(), &*next.body, headers), expected, "{status}");
                assert_eq!(answer["body"], "done");
            });
        }
    }
    exchange(
        json!({"method": "HEAD", "url": "http://{A}/"}),
        &[redirect(303, "/n"), ok()],
        |_, seen| {
            assert_eq!(seen[1].line, "HEAD /n");
        },
    );
}

#[test]
fn credentials_stay_with_their_origin_and_host_follows_the_url() {
    let headers =
        json!({"Authorization": "a", "Cookie": "c", "Proxy-Authorization": "p", "Host": "h"});
    let responses =
        [redirect(302, "/same"), redirect(302, "//{B}/"), redirect(302, "http://{A}/"), ok()];
    exchange(json!({"url": "http://{A}/", "headers": headers}), &responses, |_, seen| {
        let names = ["host", "authorization", "cookie", "proxy-authorization"];
        let sent: Vec<_> = seen.iter().map(|seen| names.map(|name| seen.header(name))).collect();
        let (all, only) = (["{A}", "a", "c", "p"].map(Some), |host| [Some(host), None, None, None]);
        assert_eq!(sent, [all, all, only("{B}"), only("{A}")]);
    });
}

#[test]
fn a_location_is_resolved_against_the_current_url() {
    for (path, location, target) in [
        ("/q", "?page=2", "/q?page=2"),
        ("/q", "../e", "/e"),
        ("/a/b/c?x", "../e#part", "/a/e"),
        ("/q?x", "", "/q?x"),
        ("/", "/é f", "/%C3%A9%20f"),
    ] {
        let request = json!({"url": format!("http://{{A}}{path}")});
        exchange(request, &[redirect(302, location), ok()], |_, seen| {
            assert_eq!(seen[1].line, format!("GET {target}"));
        });
    }
    for location in ["file:///f", "http://[", "http://u:p@{B}/", "/a\nlocation: /b"] {
        exchange(get(), &[redirect(302, location), ok()], |answer, seen| {
            assert_fails(&answer, "invalid URL in a redirect");
            assert_eq!(seen.len(), 1);
        });
    }
}

#[test]
fn a_response_that_is_no_redirect_is_the_answer() {
    for (status, response) in [
        (302, response("302 Found", "moved")),
        (300, redirect(300, "/")),
        (201, redirect(201, "/")),
    ] {
        exchange(get(), &[response], |answer, _| {
            assert_eq!((&answer["status"], &answer["body"]), (&json!(status), &json!("moved")));
        });
    }
}

#[test]
fn twenty_redirects_are_followed() {
    let chain = |count| [vec![redirect(302, "/"); count], vec![ok()]].concat();
    exchange(get(), &chain(20), |answer, _| assert_eq!(answer["body"], "done"));
    exchange(get(), &chain(21), |answer, _| assert_fails(&answer, "more than 20 redirects"));
}

#[test]
fn a_url_is_parsed_as_on_the_web() {
    for (url, target) in [
        ("http://{A}/a b/é?q=é x#part", "/a%20b/%C3%A9?q=%C3%A9%20x"),
        (" HTTP://{A} ", "/"),
        ("http://{A}/a/./b/../%7e%zz|[]?{|}^`", "/a/%7e%zz|[]?{|}^`"),
    ] {
        exchange(json!({"url": url}), &[ok()], |_, seen| {
            assert_eq!(seen[0].line, format!("GET {target}"))
        });
    }
}

#[test]
fn a_request_that_fetch_rejects_is_not_sent() {
    for (request, reason) in [
        (json!({"url": "http://127.0.0.1:99999/"}), "invalid URL: invalid port"),
        (json!({"url": "ftp://{A}/"}), "neither http nor https"),
        (json!({"url": "http://u:p@{A}/"}), "user name"),
        (json!({"url": "http://{A}/", "method": "connect"}), "CONNECT is forbidden"),
        (json!({"url": "http://{A}/", "method": "G T"}), "invalid method"),
        (json!({"url": "http://{A}/", "body": "data"}), "GET request cannot have a body"),
        (json!({"url": "http://{A}/", "headers": {"a b": "c"}}), "header"),
        (json!({"url": "http://{A}/", "headers": {"a": "b\rc"}}), "header"),
        (json!({"url": "http://{A}/", "headers": {"a": "€"}}), "header"),
    ] {
        exchange(request, &[ok()], |answer, seen| {
            assert_fails(&answer, reason);
            assert!(seen.is_empty());
        });
    }
}

#[test]
fn the_client_frames_the_request() {
    let headers = json!({
        "Content-Length": "1", "Transfer-Encoding": "chunked", "Upgrade": "h2c",
        "Accept-Encoding": "br",
        "X": " 1\t", "x": "é",
    });
    let request = json!({"method": "post", "url": "http://{A}/", "headers": headers, "body": "é"});
    exchange(request, &[ok()], |_, seen| {
        let names =
            ["content-length", "content-type", "accept-encoding", "transfer-encoding", "upgrade"];
        let expected =
            [Some("2"), Some("text/plain;charset=UTF-8"), Some("gzip, deflate"), None, None];
        assert_eq!(names.map(|name| seen[0].header(name)), expected);
        assert_eq!(
            (&*seen[0].line, &*seen[0].headers["x"], &*seen[0].body),
            ("POST /", &b"1, \xe9"[..], "é")
        );
    });
    let request = json!({"method": "PUT", "url": "http://{A}/", "headers": {"Range": "bytes=1-"}});
    exchange(request, &[ok()], |_, seen| {
        let sent =
            ["content-length", "content-type", "accept-encoding"].map(|name| seen[0].header(name));
        assert_eq!(sent, [Some("0"), None, Some("identity")]);
    });
}

#[test]
fn content_codings_are_undone() {
    let zlib = read_all(ZlibEncoder::new(&b"text"[..], Compression::fast()));
    for (codings, body) in [
        ("gzip", gzip(b"text")),
        ("X-GZIP", [gzip(b"te"), gzip(b"xt")].concat()),
        ("deflate", zlib.clone()),
        ("deflate", read_all(DeflateEncoder::new(&b"text"[..], Compression::fast()))),
        ("deflate, identity\ncontent-encoding: gzip", gzip(&zlib)),
        ("gzip, unknown", b"text".into()),
    ] {
        exchange(get(), &coded(codings, body), |answer, _| {
            assert_eq!(answer["body"], "text", "{codings}")
        });
    }
    let head = json!({"method": "HEAD", "url": "http://{A}/"});
    exchange(head, &coded("gzip", gzip(b"text")), |answer, _| assert_eq!(answer["body"], ""));
    for (codings, body, reason) in [
        ("gzip", &b"text"[..], "cannot be decoded"),
        ("gzip", &gzip(b"text")[..12], "cannot be decoded"),
        ("deflate", &zlib[..4], "cannot be decoded"),
        (&"gzip,".repeat(6), b"text", "more than 5 content codings"),
    ] {
        exchange(get(), &coded(codings, body), |answer, _| assert_fails(&answer, reason));
    }
}

#[test]
fn the_size_limit_holds_before_and_after_decoding() {
    let bomb = gzip(&vec![0; 1 << 20]).repeat(9);
    let large = [response("200 OK", vec![b'a'; (8 << 20) + 1])];
    for responses in [large, coded("gzip", &bomb), coded("gzip, gzip", gzip(&bomb))] {
        exchange(get(), &responses, |answer, _| assert_fails(&answer, "larger than 8 MiB"));
    }
}

#[test]
fn a_body_is_utf8_and_a_header_is_latin1() {
    let head = "200 OK\ncontent-type: text/plain; charset=latin1\nx: é\nx: 2";
    exchange(get(), &[response(head, b"\xef\xbb\xbf\xc3\xa9\xe9")], |answer, _| {
        assert_eq!(
            (&answer["body"], &answer["headers"]["x"]),
            (&json!("é\u{fffd}"), &json!("Ã©, 2"))
        );
    });
}
