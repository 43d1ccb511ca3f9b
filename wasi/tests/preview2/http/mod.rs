//! `wasi:http`, with the test itself as the server. The tests of `interp serve` cover most of
//! the other side.

mod client;
mod fields;
mod server;
mod tls;

use std::io::Read;
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use interp_wasi::{Network, WasiCtx, WasiCtxBuilder};

use crate::guest::Guest;

/// A listener on loopback. A guest's request goes out by itself, so the test needs no thread for
/// it.
struct Peer {
    listener: TcpListener,
    authority: String,
}

impl Peer {
    fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        Self { authority: listener.local_addr().unwrap().to_string(), listener }
    }

    /// Returns grants with which a guest can reach this peer.
    fn grants(&self) -> WasiCtxBuilder {
        let (mut builder, mut network) = (WasiCtx::builder(), Network::default());
        builder.network(network.allow_connect(&self.authority).unwrap());
        builder
    }

    fn accept(&self) -> TcpStream {
        let (stream, _) = self.listener.accept().unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream
    }
}

/// Reads up to `end`, or until the guest closes the connection. Shows each `\r\n` as `\n`.
fn read_until(stream: &mut impl Read, end: &str) -> String {
    let (mut text, mut byte) = (String::new(), [0]);
    while !text.ends_with(end) && stream.read(&mut byte).unwrap() == 1 {
        text.extend(Some(char::from(byte[0])).filter(|&it| it != '\r'));
    }
    text
}

impl Guest {
    /// Makes a `POST` to `scheme://authority`, with `headers` in WAVE.
    fn request(&mut self, scheme: &str, authority: &str, headers: &str) -> u32 {
        let headers = self.handle(format!("fields.from-list([{headers}])"));
        let request = self.handle(format!("outgoing-request({headers})"));
        for setter in [
            format!("set-method({request}, post)"),
            format!("set-scheme({request}, some({scheme}))"),
            format!(r#"set-authority({request}, some("{authority}"))"#),
        ] {
            assert_eq!(self.call(format!("outgoing-request.{setter}")), "ok", "{setter}");
        }
        request
    }

    fn send(&mut self, request: u32) -> u32 {
        self.handle(format!("outgoing-handler.handle({request}, none)"))
    }

    /// Returns the body of `request`, and its stream.
    fn request_body(&mut self, request: u32) -> (u32, u32) {
        let body = self.handle(format!("outgoing-request.body({request})"));
        (body, self.handle(format!("outgoing-body.write({body})")))
    }

    fn write_body(&mut self, stream: u32, text: &str) -> String {
        self.call(format!(r#"output-stream.blocking-write-and-flush({stream}, "{text}")"#))
    }

    /// Waits for a future of the resource type `kind`, and returns the result of its `get`.
    fn resolve(&mut self, kind: &str, future: u32) -> String {
        let pollable = self.handle(format!("{kind}.subscribe({future})"));
        self.call(format!("pollable.block({pollable})"));
        self.call(format!("pollable.drop({pollable})"));
        self.call(format!("{kind}.get({future})"))
    }

    fn outcome(&mut self, future: u32) -> String {
        self.resolve("future-incoming-response", future)
    }

    /// Waits for a response, and returns it with its body and that body's stream.
    fn response(&mut self, future: u32) -> (u32, u32, u32) {
        let outcome = self.outcome(future);
        let handle = outcome.strip_prefix("some(ok(ok(").expect(&outcome).trim_end_matches(')');
        let body = self.handle(format!("incoming-response.consume({handle})"));
        (handle.parse().unwrap(), body, self.handle(format!("incoming-body.stream({body})")))
    }

    /// Reads a body to its end. Returns its text, and `closed` or else the HTTP error.
    fn read_body(&mut self, stream: u32) -> (String, String) {
        let mut text = String::new();
        loop {
            let read = self.call(format!("input-stream.blocking-read({stream}, 65536)"));
            match read.strip_prefix("ok(\"") {
                Some(rest) => text += rest.strip_suffix("\")").unwrap(),
                None => return (text, self.stream_error(&read)),
            }
        }
    }

    /// Turns the `err` of a stream into `closed`, or into the HTTP error behind it.
    fn stream_error(&mut self, result: &str) -> String {
        match crate::guest::numbers(result)[..] {
            [error] => self.call(format!("types.http-error-code({error})")),
            _ => result.strip_prefix("err(").expect(result).trim_end_matches(')').to_owned(),
        }
    }
}
