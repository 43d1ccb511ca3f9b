//! The package `wasi:http`, and a server for components that handle requests. This module needs the
//! Cargo feature `http`.
//!
//! [`add_to_linker`](super::add_to_linker) lets a guest send requests, to the addresses that its
//! [`Network`](crate::Network) grants. To answer requests, give each [`Exchange`] of a [`Server`]
//! to [`ProxyPre::handle`], which has an example.
//!
//! # Code map
//!
//! The protocol is in the layer `http`, below this one. The files here turn its messages into
//! objects behind handles. A guest that answers a request follows these handles:
//!
//! ```text
//! incoming-request ──consume──▶ incoming-body ──stream──▶ input-stream
//!                                     └─────────finish──▶ future-trailers
//! fields ──▶ outgoing-response ──body──▶ outgoing-body ──write──▶ output-stream
//!                   └──▶ response-outparam.set
//! ```
//!
//! | File | Holds |
//! | --- | --- |
//! | `types` | The variants and records: methods, schemes and errors. |
//! | `fields` | The resource `fields`, which is mutable or not. |
//! | `body` | The two kinds of body, their streams, and trailers. |
//! | `client` | An outgoing request, its options, and the response that comes in. |
//! | `server` | An incoming request, and the response that goes out. |
//! | `proxy` | [`ProxyPre`], which calls a component's `incoming-handler`. |

mod body;
mod client;
mod fields;
mod proxy;
mod server;
mod types;

use std::task::{Poll, Waker};

use self::body::{FutureTrailers, IncomingBody, OutgoingBody};
use self::client::{IncomingResponse, OutgoingRequest};
use self::fields::Fields;
pub use self::proxy::ProxyPre;
use self::server::{IncomingRequest, OutgoingResponse};
use self::types::{HeaderError, Method, Scheme};
use super::io::{InputStream, IoError, OutputStream, Pollable, subscribe};
use super::table::{Borrow, Own, interfaces};
use crate::http::{ErrorCode, PendingResponse, Responder, Timeouts};
pub use crate::http::{Exchange, ResponseError, Server, StopHandle};
use crate::system::wait::Watch;

/// The result of a future's `get`: `None` while it is not ready, and an error the second time.
type Once<T> = Option<Result<Result<T, ErrorCode>, ()>>;

/// Polls something that the event loop's thread makes ready, and lets that thread end the wait.
fn poll_for<T>(watch: &mut Watch, mut poll: impl FnMut(&Waker) -> Poll<T>) -> Poll<T> {
    // The real waker costs system calls, which something that is ready need not pay.
    match poll(Waker::noop()) {
        Poll::Pending => poll(&watch.waker()),
        ready => ready,
    }
}

interfaces! {
    "wasi:http/types" {
        resource "fields" Fields;
        resource "incoming-request" IncomingRequest;
        resource "outgoing-request" OutgoingRequest;
        resource "request-options" Timeouts;
        resource "response-outparam" Responder => server::drop_outparam;
        resource "incoming-response" IncomingResponse;
        resource "incoming-body" IncomingBody;
        resource "future-trailers" FutureTrailers;
        resource "outgoing-response" OutgoingResponse;
        resource "outgoing-body" OutgoingBody;
        resource "future-incoming-response" PendingResponse;

        "http-error-code" body::http_error_code(err: Borrow<IoError>) -> Option<ErrorCode>;

        "[constructor]fields" fields::new() -> Own<Fields>;
        "[static]fields.from-list" fields::from_list(entries: Vec<(String, Vec<u8>)>)
            -> Result<Own<Fields>, HeaderError>;
        "[method]fields.get" fields::get(this: Borrow<Fields>, name: String) -> Vec<Vec<u8>>;
        "[method]fields.has" fields::has(this: Borrow<Fields>, name: String) -> bool;
        "[method]fields.set" fields::set(this: Borrow<Fields>, name: String, values: Vec<Vec<u8>>)
            -> Result<(), HeaderError>;
        "[method]fields.delete" fields::delete(this: Borrow<Fields>, name: String)
            -> Result<(), HeaderError>;
        "[method]fields.append" fields::append(this: Borrow<Fields>, name: String, value: Vec<u8>)
            -> Result<(), HeaderError>;
        "[method]fields.entries" fields::entries(this: Borrow<Fields>) -> Vec<(String, Vec<u8>)>;
        "[method]fields.clone" fields::clone(this: Borrow<Fields>) -> Own<Fields>;

        "[method]incoming-request.method" server::method(this: Borrow<IncomingRequest>) -> Method;
        "[method]incoming-request.path-with-query"
            server::path_with_query(this: Borrow<IncomingRequest>) -> Option<String>;
        "[method]incoming-request.scheme" server::scheme(this: Borrow<IncomingRequest>)
            -> Option<Scheme>;
        "[method]incoming-request.authority" server::authority(this: Borrow<IncomingRequest>)
            -> Option<String>;
        "[method]incoming-request.headers" server::request_headers(this: Borrow<IncomingRequest>)
            -> Own<Fields>;
        "[method]incoming-request.consume" server::consume(this: Borrow<IncomingRequest>)
            -> Result<Own<IncomingBody>, ()>;

        "[constructor]outgoing-request" client::new_request(headers: Own<Fields>)
            -> Own<OutgoingRequest>;
        "[method]outgoing-request.body" client::body(this: Borrow<OutgoingRequest>)
            -> Result<Own<OutgoingBody>, ()>;
        "[method]outgoing-request.method" client::method(this: Borrow<OutgoingRequest>) -> Method;
        "[method]outgoing-request.set-method"
            client::set_method(this: Borrow<OutgoingRequest>, method: Method) -> Result<(), ()>;
        "[method]outgoing-request.path-with-query"
            client::path_with_query(this: Borrow<OutgoingRequest>) -> Option<String>;
        "[method]outgoing-request.set-path-with-query"
            client::set_path_with_query(this: Borrow<OutgoingRequest>, path: Option<String>)
            -> Result<(), ()>;
        "[method]outgoing-request.scheme" client::scheme(this: Borrow<OutgoingRequest>)
            -> Option<Scheme>;
        "[method]outgoing-request.set-scheme"
            client::set_scheme(this: Borrow<OutgoingRequest>, scheme: Option<Scheme>)
            -> Result<(), ()>;
        "[method]outgoing-request.authority" client::authority(this: Borrow<OutgoingRequest>)
            -> Option<String>;
        "[method]outgoing-request.set-authority"
            client::set_authority(this: Borrow<OutgoingRequest>, authority: Option<String>)
            -> Result<(), ()>;
        "[method]outgoing-request.headers" client::request_headers(this: Borrow<OutgoingRequest>)
            -> Own<Fields>;

        "[constructor]request-options" client::new_options() -> Own<Timeouts>;
        "[method]request-options.connect-timeout" client::connect_timeout(this: Borrow<Timeouts>)
            -> Option<u64>;
        "[method]request-options.set-connect-timeout"
            client::set_connect_timeout(this: Borrow<Timeouts>, duration: Option<u64>)
            -> Result<(), ()>;
        "[method]request-options.first-byte-timeout"
            client::first_byte_timeout(this: Borrow<Timeouts>) -> Option<u64>;
        "[method]request-options.set-first-byte-timeout"
            client::set_first_byte_timeout(this: Borrow<Timeouts>, duration: Option<u64>)
            -> Result<(), ()>;
        "[method]request-options.between-bytes-timeout"
            client::between_bytes_timeout(this: Borrow<Timeouts>) -> Option<u64>;
        "[method]request-options.set-between-bytes-timeout"
            client::set_between_bytes_timeout(this: Borrow<Timeouts>, duration: Option<u64>)
            -> Result<(), ()>;

        "[method]response-outparam.send-informational"
            server::send_informational(this: Borrow<Responder>, status: u16, headers: Own<Fields>)
            -> Result<(), ErrorCode>;
        "[static]response-outparam.set"
            server::set(param: Own<Responder>, response: Result<Own<OutgoingResponse>, ErrorCode>);

        "[method]incoming-response.status" client::status(this: Borrow<IncomingResponse>) -> u16;
        "[method]incoming-response.headers" client::response_headers(this: Borrow<IncomingResponse>)
            -> Own<Fields>;
        "[method]incoming-response.consume" client::consume(this: Borrow<IncomingResponse>)
            -> Result<Own<IncomingBody>, ()>;

        "[method]incoming-body.stream" body::stream(this: Borrow<IncomingBody>)
            -> Result<Own<InputStream>, ()>;
        "[static]incoming-body.finish" body::finish_incoming(this: Own<IncomingBody>)
            -> Own<FutureTrailers>;

        "[method]future-trailers.subscribe" subscribe(this: Borrow<FutureTrailers>)
            -> Own<Pollable>;
        "[method]future-trailers.get" body::get_trailers(this: Borrow<FutureTrailers>)
            -> Once<Option<Own<Fields>>>;

        "[constructor]outgoing-response" server::new_response(headers: Own<Fields>)
            -> Own<OutgoingResponse>;
        "[method]outgoing-response.status-code" server::status_code(this: Borrow<OutgoingResponse>)
            -> u16;
        "[method]outgoing-response.set-status-code"
            server::set_status_code(this: Borrow<OutgoingResponse>, code: u16) -> Result<(), ()>;
        "[method]outgoing-response.headers" server::response_headers(this: Borrow<OutgoingResponse>)
            -> Own<Fields>;
        "[method]outgoing-response.body" server::body(this: Borrow<OutgoingResponse>)
            -> Result<Own<OutgoingBody>, ()>;

        "[method]outgoing-body.write" body::write(this: Borrow<OutgoingBody>)
            -> Result<Own<OutputStream>, ()>;
        "[static]outgoing-body.finish"
            body::finish_outgoing(this: Own<OutgoingBody>, trailers: Option<Own<Fields>>)
            -> Result<(), ErrorCode>;

        "[method]future-incoming-response.subscribe" subscribe(this: Borrow<PendingResponse>)
            -> Own<Pollable>;
        "[method]future-incoming-response.get" client::get_response(this: Borrow<PendingResponse>)
            -> Once<Own<IncomingResponse>>;
    }

    "wasi:http/outgoing-handler" {
        "handle" client::handle(request: Own<OutgoingRequest>, options: Option<Own<Timeouts>>)
            -> Result<Own<PendingResponse>, ErrorCode>;
    }
}
