//! A guest's HTTP request: how it is checked, how it is sent, and how a redirect changes it.
//!
//! The guest writes a [`RequestInit`] as JSON, and [`Request::new`] checks and normalizes it. The
//! client in `mod.rs` then calls [`Request::send`], and [`Request::redirect`] for each redirect.
//! For example, a `POST` with a body and an `Authorization` header that gets a 303 to another host
//! goes on as a `GET` with neither.
//!
//! A comment such as "Spec: Fetch, `dom-request`" names an anchor in the WHATWG Fetch standard.

use std::collections::BTreeMap;

use serde::Deserialize;
use ureq::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use ureq::http::{self, Method, StatusCode};
use url::{Position, Url};

use super::Error;
use super::response::ACCEPTED_CODINGS;

/// The headers that govern the connection, the framing or the coding of a message. The client sets
/// those that it needs, and drops the guest's values.
///
/// Fetch also forbids headers that speak for a browser's user, such as `Cookie` and `Origin`. A
/// guest acts only for itself, so it may set those, as a program on Node.js may.
const FORBIDDEN_HEADERS: [&str; 10] = [
    "accept-encoding",
    "connection",
    "content-length",
    "expect",
    "host",
    "keep-alive",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

/// The headers that describe a body, and are dropped with it. Spec: Fetch,
/// `request-body-header-name`.
const BODY_HEADERS: [HeaderName; 4] = [
    header::CONTENT_ENCODING,
    header::CONTENT_LANGUAGE,
    header::CONTENT_LOCATION,
    header::CONTENT_TYPE,
];

/// The headers that are dropped when a redirect leads to another origin, that is, to another
/// scheme, host or port.
const CREDENTIAL_HEADERS: [HeaderName; 3] =
    [header::AUTHORIZATION, header::COOKIE, header::PROXY_AUTHORIZATION];

/// A request as the guest writes it in JSON.
#[derive(Deserialize)]
pub(in crate::extensions::codepod) struct RequestInit {
    method: Option<String>,
    url: String,
    headers: Option<BTreeMap<String, String>>,
    body: Option<String>,
}

/// A request that has been checked, and can be sent.
pub(super) struct Request {
    method: Method,
    url: Url,
    headers: HeaderMap,
    body: Option<String>,
}

impl Request {
    /// Checks the guest's request, and adds the default headers. Spec: Fetch, `dom-request`.
    pub(super) fn new(
        RequestInit { method, url, headers, body }: RequestInit,
    ) -> Result<Self, Error> {
        let url = parse_url(&url, None).map_err(Error::Url)?;
        let method = method.as_deref().map_or(Ok(Method::GET), parse_method)?;
        let body = match body {
            Some(body) if is_get_or_head(&method) && body.is_empty() => None,
            Some(_) if is_get_or_head(&method) => return Err(Error::UnexpectedBody(method)),
            body => body,
        };
        let mut fields = combine_headers(headers.unwrap_or_default())?;
        if body.is_some() {
            fields.entry("content-type".into()).or_insert(b"text/plain;charset=UTF-8".into());
        }
        // A part of a compressed body could not be decoded, so a range is requested uncompressed.
        let codings = if fields.contains_key("range") { "identity" } else { ACCEPTED_CODINGS };
        fields.insert("accept-encoding".into(), codings.into());
        let mut headers = HeaderMap::new();
        for (name, value) in fields {
            let name = HeaderName::try_from(name).or(Err(Error::Header))?;
            let value = HeaderValue::try_from(value).or(Err(Error::Header))?;
            headers.try_insert(name, value).or(Err(Error::TooManyHeaders))?;
        }
        Ok(Self { method, url, headers, body })
    }

    /// Sends the request once, and returns the response with its body still unread.
    pub(super) fn send(
        &self,
        agent: &ureq::Agent,
    ) -> Result<http::Response<ureq::Body>, ureq::Error> {
        // The fragment is not sent. The client derives `Host` from the URL.
        let uri = &self.url[..Position::AfterQuery];
        let mut request = http::Request::builder().method(&self.method).uri(uri).body(())?;
        *request.headers_mut() = self.headers.clone();
        // If the method expects a body and there is none, an empty one is sent, with its length 0.
        let expects_body = matches!(self.method, Method::POST | Method::PUT | Method::PATCH);
        match self.body.as_deref().or(expects_body.then_some("")) {
            Some(body) => agent.run(request.map(|()| body)),
            None => agent.run(request),
        }
    }

    /// Turns this into the request that follows a redirect to `location`. Spec: Fetch,
    /// `http-redirect-fetch`.
    pub(super) fn redirect(&mut self, status: StatusCode, location: &str) -> Result<(), Error> {
        let url = parse_url(location, Some(&self.url)).map_err(Error::Location)?;
        let becomes_get = match status {
            // 301 and 302 change only a `POST`, 303 changes any method but `GET` and `HEAD`, and
            // 307 and 308 keep the method.
            StatusCode::MOVED_PERMANENTLY | StatusCode::FOUND => self.method == Method::POST,
            StatusCode::SEE_OTHER => !is_get_or_head(&self.method),
            _ => false,
        };
        if becomes_get {
            (self.method, self.body) = (Method::GET, None);
            self.remove_headers(&BODY_HEADERS);
        }
        if url.origin() != self.url.origin() {
            self.remove_headers(&CREDENTIAL_HEADERS);
        }
        self.url = url;
        Ok(())
    }

    fn remove_headers(&mut self, names: &[HeaderName]) {
        for name in names {
            self.headers.remove(name);
        }
    }
}

fn is_get_or_head(method: &Method) -> bool {
    matches!(*method, Method::GET | Method::HEAD)
}

/// Parses a URL, which may be relative if there is a `base`. The error says why the URL cannot be
/// fetched.
fn parse_url(text: &str, base: Option<&Url>) -> Result<Url, String> {
    let url = Url::options().base_url(base).parse(text).map_err(|error| error.to_string())?;
    if !matches!(url.scheme(), "http" | "https") {
        Err("its scheme is neither http nor https".into())
    } else if !url.username().is_empty() || url.password().is_some() {
        Err("it holds a user name or a password; use the header Authorization".into())
    } else {
        Ok(url)
    }
}

/// Parses a method. The six most common methods may be written in any case, and three are
/// forbidden. Spec: Fetch, `concept-method-normalize` and `forbidden-method`.
fn parse_method(text: &str) -> Result<Method, Error> {
    let upper = text.to_ascii_uppercase();
    let normalized = match upper.as_str() {
        "CONNECT" | "TRACE" | "TRACK" => return Err(Error::ForbiddenMethod(upper)),
        "DELETE" | "GET" | "HEAD" | "OPTIONS" | "POST" | "PUT" => &upper,
        _ => text,
    };
    normalized.parse().or(Err(Error::Method))
}

/// Returns the headers that the guest may set, with their names in lower case. If names differ only
/// in case, their values are joined into one.
fn combine_headers(headers: BTreeMap<String, String>) -> Result<BTreeMap<String, Vec<u8>>, Error> {
    let mut combined = BTreeMap::<_, Vec<u8>>::new();
    for (mut name, value) in headers {
        name.make_ascii_lowercase();
        if FORBIDDEN_HEADERS.contains(&name.as_str()) {
            continue;
        }
        // Each character stands for one byte, as in Latin-1. Spec: Web IDL, `ByteString`.
        let bytes = value.trim_matches([' ', '\t', '\r', '\n']).chars().map(u8::try_from);
        let bytes: Vec<u8> = bytes.collect::<Result<_, _>>().or(Err(Error::Header))?;
        let separator = if name == "cookie" { b"; " } else { b", " };
        combined.entry(name).and_modify(|value| value.extend(separator)).or_default().extend(bytes);
    }
    Ok(combined)
}
