//! HTTP/1.1 for guests: a client and a server whose bodies stream through bounded buffers.
//!
//! This layer knows the protocol, and nothing of components. `preview2/http` translates the calls
//! of `wasi:http` to it. A guest never touches a socket. An *event loop* on another thread drives
//! the connections, so that a request is sent, and a timeout runs, while the guest computes:
//!
//! ```text
//!  the guest's thread                 the event loop's thread
//!  BodyWriter ──▶ buffer ──▶ OutgoingBody ──▶ hyper ──▶ (TLS) ──▶ socket
//!  IncomingBody ◀──────── one chunk ◀──────── hyper ◀── (TLS) ◀── socket
//! ```
//!
//! Nothing that a guest calls here blocks. A method that may have to wait takes a `Waker` and
//! returns `Poll::Pending`, as a future does, and [`crate::system::wait`] does the waiting.
//!
//! Why `hyper`? Finding where a message ends is the part of HTTP/1.1 in which a mistake lets one
//! request be smuggled inside another, so we leave it to a library that is widely used. The smaller
//! `ureq-proto` skips the trailers that it receives, and cannot send any. `hyper` needs no async
//! runtime: it takes only a channel from `tokio`, and its futures run on our own small loop.
//!
//! | File | Holds |
//! | --- | --- |
//! | `error` | The ways in which an exchange can fail. |
//! | `fields` | Headers and trailers, and the rules for their names and values. |
//! | `handoff` | Passing one response from one thread to another. |
//! | `incoming` | A body that arrives. |
//! | `outgoing` | A body that leaves, and the checks that it is whole. |
//! | `event_loop` | Running many connections on one thread. |
//! | `socket` | A TCP connection that never blocks, in the form that `hyper` needs. |
//! | `tls` | The `s` of `https`. |
//! | `client` | Sending a request, with its three timeouts. |
//! | `server` | Accepting connections, and running a handler for each request. |

mod client;
mod error;
mod event_loop;
mod fields;
mod handoff;
mod incoming;
mod outgoing;
mod server;
mod socket;
mod tls;

pub(crate) use self::client::{PendingResponse, Request, Timeouts};
pub(crate) use self::error::{DnsError, ErrorCode, FieldSize, TlsAlert};
pub(crate) use self::fields::{FieldError, Fields};
pub(crate) use self::incoming::IncomingBody;
pub(crate) use self::outgoing::{BodyWriter, Message, OutgoingBody, WriteError};
pub(crate) use self::server::Responder;
pub use self::server::{Exchange, ResponseError, Server, StopHandle};
