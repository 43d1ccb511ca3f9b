//! HTTP and HTTPS for a guest.
//!
//! The client asks its resolver before each connection, also after a redirect. Ours knows only the
//! granted addresses, so no request can go anywhere else.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, thread};

use serde::Deserialize;
use serde_json::{Map, Value, json};
use ureq::config::Config;
use ureq::http::{self, Uri};
use ureq::tls::{PemItem, RootCerts, TlsConfig};
use ureq::unversioned::resolver::{ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};

use super::MAX_DATA;
use crate::WasiCtx;
use crate::abi::Errno::EACCES;
use crate::failure::Outcome;
use crate::host;
use crate::hosts::network::Addresses;
use crate::resource::{Direction, Resource};

/// For a whole request, with its redirects.
const TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Client {
    pub(super) peers: Addresses,
    roots: Option<RootCerts>,
}

#[derive(Deserialize)]
pub(super) struct Request {
    method: Option<String>,
    url: String,
    headers: Option<BTreeMap<String, String>>,
    body: Option<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("{0} is not granted")]
struct NotGranted(String);

impl Client {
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

    /// The response as the guest gets it, or what went wrong.
    pub(super) fn fetch(
        &self,
        ctx: &mut WasiCtx,
        request: Request,
    ) -> Outcome<Result<Value, String>> {
        ctx.waiter.check()?;
        let left =
            ctx.waiter.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let agent = self.agent(left.map_or(TIMEOUT, |left| left.min(TIMEOUT)));
        // The client blocks, so it gets a thread, whose end of a pipe closes when it is done.
        let (done, busy) = io::pipe()?;
        let worker = thread::Builder::new().spawn(move || {
            let _busy = busy;
            send(&agent, request)
        })?;
        if let Resource::Stream(done) = host::adopt(done.into())? {
            ctx.waiter.until_ready(&*done, Direction::Read)?;
        }
        let Ok(response) = worker.join() else {
            return Ok(Err("the HTTP client has failed".into()));
        };
        Ok(response.map_err(|error| match &error {
            ureq::Error::Other(cause)
                if let Some(refusal @ NotGranted(address)) = cause.downcast_ref() =>
            {
                ctx.report(EACCES, None, "host_network_fetch", Some(address));
                refusal.to_string()
            }
            _ => error.to_string(),
        }))
    }

    #[allow(
        deprecated,
        reason = "the provider with post-quantum key exchange takes minutes to build"
    )]
    fn agent(&self, timeout: Duration) -> ureq::Agent {
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .root_certs(self.roots.clone().unwrap_or(RootCerts::WebPki));
        // A proxy from the host's environment would be an address that nobody granted.
        let config = Config::builder()
            .proxy(None)
            .http_status_as_error(false)
            .allow_non_standard_methods(true);
        let config = config.timeout_global(Some(timeout)).tls_config(tls.build()).build();
        ureq::Agent::with_parts(config, DefaultConnector::new(), self.peers.clone())
    }
}

fn send(
    agent: &ureq::Agent,
    Request { method, url, headers, body }: Request,
) -> Result<Value, ureq::Error> {
    let request = http::Request::builder().method(method.as_deref().unwrap_or("GET")).uri(url);
    let request = headers
        .into_iter()
        .flatten()
        .fold(request, |request, (name, value)| request.header(name, value));
    let mut response = match body {
        Some(body) => agent.run(request.body(body)?),
        None => agent.run(request.body(())?),
    }?;
    let body = response.body_mut().with_config().limit(MAX_DATA as u64).read_to_vec()?;
    let headers = response.headers().keys().map(|name| {
        let values = response
            .headers()
            .get_all(name)
            .iter()
            .map(|value| String::from_utf8_lossy(value.as_bytes()));
        (name.to_string(), values.collect::<Vec<_>>().join(", ").into())
    });
    let (status, body) = (response.status().as_u16(), String::from_utf8_lossy(&body));
    Ok(json!({ "ok": true, "status": status, "headers": Map::from_iter(headers), "body": body }))
}

impl Resolver for Addresses {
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
        // The client's list holds no more.
        self.at(host, port).take(16).for_each(|address| found.push(address));
        if found.is_empty() {
            Err(ureq::Error::Other(Box::new(NotGranted(format!("{host}:{port}")))))
        } else {
            Ok(found)
        }
    }
}
