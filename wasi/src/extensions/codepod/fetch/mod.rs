//! The HTTP and HTTPS client behind the import `host_network_fetch`.
//!
//! The guests of the codepod ABI were written for the web's `fetch`, so this client follows the
//! WHATWG Fetch standard. The library `ureq` only sends one request and receives one response.
//! URLs, redirects and the decoding of bodies are handled in this folder:
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod` | The client: its thread, its loop over redirects, and the check of each address. |
//! | `request` | Checks the guest's request, and changes it for a redirect. |
//! | `response` | Finds the target of a redirect, and decodes a body into the guest's answer. |
//!
//! For example, with only `a.example:80` granted:
//!
//! ```text
//! request    {"url":"http://a.example/old"}
//! sent       GET /old    ->  302, Location: /new
//! sent       GET /new    ->  200, "hi"
//! answer     {"body":"hi","headers":{...},"ok":true,"status":200}
//! ```
//!
//! `ureq` asks a resolver for the address before each connection, also after a redirect. Our
//! resolver knows only the granted addresses, so no request can go anywhere else. A redirect to
//! `http://b.example/` would fail with "b.example:80 is not granted".

mod request;
mod response;

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, thread};

use serde_json::Value;
use ureq::config::Config;
use ureq::http::{Method, Uri};
use ureq::tls::{PemItem, RootCerts, TlsConfig};
use ureq::unversioned::resolver::{ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};

use self::request::Request;
pub(super) use self::request::RequestInit;
use self::response::MAX_CODINGS;
use super::MAX_DATA_SIZE;
use crate::fs::host;
use crate::resource::Errno::EACCES;
use crate::resource::{Direction, Resource};
use crate::system::network::{GrantedAddresses, Network};
use crate::system::{CallResult, WasiCtx};

/// The time limit for a whole request, including its redirects.
const TIMEOUT: Duration = Duration::from_secs(30);

const MAX_REDIRECTS: usize = 20;

#[derive(Clone, Default)]
pub(super) struct Client {
    /// The certificates that HTTPS trusts, or `None` for those that the guest's network trusts.
    roots: Option<RootCerts>,
}

/// Why a request has no response. The guest gets the message in its answer.
#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("invalid URL: {0}")]
    Url(String),
    #[error("invalid URL in a redirect: {0}")]
    Location(String),
    #[error("invalid method")]
    Method,
    #[error("the method {0} is forbidden")]
    ForbiddenMethod(String),
    #[error("a {0} request cannot have a body")]
    UnexpectedBody(Method),
    #[error("invalid name or value of a header")]
    Header,
    #[error("too many headers")]
    TooManyHeaders,
    #[error("more than {MAX_REDIRECTS} redirects")]
    TooManyRedirects,
    #[error("the body has more than {MAX_CODINGS} content codings")]
    TooManyCodings,
    #[error("the body cannot be decoded: {0}")]
    Coding(io::Error),
    #[error("the body is larger than {} MiB", MAX_DATA_SIZE >> 20)]
    TooLarge,
    #[error(transparent)]
    Http(#[from] ureq::Error),
}

/// The error with which our resolver refuses a `host:port`.
#[derive(Debug, thiserror::Error)]
#[error("{0} is not granted")]
struct NotGranted(String);

impl Client {
    /// Makes HTTPS trust only the certificates in this PEM text.
    pub(super) fn trust_only(&mut self, pem: &[u8]) -> io::Result<()> {
        let mut certificates = Vec::new();
        for item in ureq::tls::parse_pem(pem) {
            if let PemItem::Certificate(certificate) = item.map_err(ureq::Error::into_io)? {
                certificates.push(certificate);
            }
        }
        if certificates.is_empty() {
            return Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "the text holds no certificate",
            ));
        }
        self.roots = Some(RootCerts::new_with_certs(&certificates));
        Ok(())
    }

    /// Makes a request for the guest whose context is `ctx`, and returns the answer as JSON.
    ///
    /// The inner error is a message for the guest about a request that has failed. The outer error
    /// means that the guest was interrupted, or that the host could not start the request.
    pub(super) fn fetch(
        &self,
        ctx: &mut WasiCtx,
        request: RequestInit,
    ) -> CallResult<Result<Value, String>> {
        ctx.waiter.check_interrupt()?;
        let latest = Instant::now() + TIMEOUT;
        let deadline = ctx.waiter.deadline.map_or(latest, |deadline| deadline.min(latest));
        let network = ctx.network.clone();
        let client = Self { roots: self.roots.clone().or_else(|| roots_of(&network)) };
        // `ureq` blocks, and an interrupt could not wake it. So it runs on another thread, which
        // holds the write end of a pipe until it is done. This thread waits for the pipe to close,
        // and an interrupt or the guest's deadline can end that wait.
        let (done, busy) = io::pipe()?;
        let worker = thread::Builder::new().spawn(move || {
            let _busy = busy;
            client.follow_redirects(Request::new(request)?, &network.peers, deadline)
        })?;
        // `adopt` wraps the host's pipe as a stream, which the guest's waiter can poll.
        if let Resource::Stream(done) = host::adopt(done.into())? {
            ctx.waiter.until_ready(&*done, Direction::Read)?;
        }
        let Ok(response) = worker.join() else {
            return Ok(Err("the HTTP client has failed".into()));
        };
        Ok(response.map_err(|error| match &error {
            Error::Http(ureq::Error::Other(cause))
                if let Some(refusal @ NotGranted(address)) = cause.downcast_ref() =>
            {
                // Tell the embedder which grant was missing.
                ctx.report_if_refused("host_network_fetch", None, [address.into()], &EACCES.into());
                refusal.to_string()
            }
            _ => error.to_string(),
        }))
    }

    /// Sends the request, and sends it again for each redirect. The body of a redirect is never
    /// read.
    fn follow_redirects(
        &self,
        mut request: Request,
        peers: &GrantedAddresses,
        deadline: Instant,
    ) -> Result<Value, Error> {
        for _ in 0..=MAX_REDIRECTS {
            let agent = self.agent(peers, deadline.saturating_duration_since(Instant::now()));
            let response = request.send(&agent)?;
            match response::location(&response)? {
                Some(location) => request.redirect(response.status(), &location)?,
                None => return response::into_answer(response),
            }
        }
        Err(Error::TooManyRedirects)
    }

    /// Configures `ureq` for one request, which may reach only the granted addresses.
    #[allow(
        deprecated,
        reason = "the provider with post-quantum key exchange takes minutes to build"
    )]
    fn agent(&self, peers: &GrantedAddresses, timeout: Duration) -> ureq::Agent {
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .root_certs(self.roots.clone().unwrap_or(RootCerts::WebPki));
        // No proxy is used: one from the host's environment would be an address that nobody
        // granted. Redirects are left to `follow_redirects`, and a status such as 404 is an
        // ordinary response.
        let config = Config::builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .allow_non_standard_methods(true);
        let config = config.timeout_global(Some(timeout)).tls_config(tls.build()).build();
        ureq::Agent::with_parts(config, DefaultConnector::new(), peers.clone())
    }
}

/// Returns the certificates of `Network::trust_only`, or `None` for the public authorities.
#[cfg(feature = "http")]
fn roots_of(network: &Network) -> Option<RootCerts> {
    let certificates = network.tls_roots.as_ref()?.iter();
    let certificates = certificates.map(|der| ureq::tls::Certificate::from_der(der).to_owned());
    Some(RootCerts::new_with_certs(&Vec::from_iter(certificates)))
}

#[cfg(not(feature = "http"))]
fn roots_of(_: &Network) -> Option<RootCerts> {
    None
}

/// Answers `ureq`'s lookups from the grants alone, without a DNS query.
impl Resolver for GrantedAddresses {
    fn resolve(
        &self,
        uri: &Uri,
        _: &Config,
        _: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let (host, port) = match (uri.host(), uri.scheme_str()) {
            (Some(host), Some("http")) => (host, uri.port_u16().unwrap_or(80)),
            (Some(host), Some("https")) => (host, uri.port_u16().unwrap_or(443)),
            _ => return Err(ureq::Error::BadUri(format!("{uri} is no HTTP or HTTPS URL"))),
        };
        let mut found = self.empty();
        // `ureq`'s list has room for 16 addresses.
        self.for_host_and_port(host, port).take(16).for_each(|address| found.push(address));
        if found.is_empty() {
            Err(ureq::Error::Other(Box::new(NotGranted(format!("{host}:{port}")))))
        } else {
            Ok(found)
        }
    }
}
