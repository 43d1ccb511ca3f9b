//! A server's HTTP response: where it redirects to, and how it becomes the guest's answer.
//!
//! The client in `mod.rs` calls [`location`] on each response, and [`into_answer`] on the first
//! that is not a redirect.
//!
//! A *content coding* is a compression of the body. `Content-Encoding: deflate, gzip` says that the
//! server applied `deflate` first and `gzip` second, so we undo `gzip` first. The size limit holds
//! after each step, because a small body can expand to a huge one.
//!
//! A comment such as "Spec: Fetch, `null-body-status`" names an anchor in a WHATWG standard.

use std::io::{self, Read};

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use serde_json::{Map, Value, json};
use ureq::http::{HeaderMap, header};

use super::Error;
use crate::extensions::codepod::MAX_DATA_SIZE;

type Response = ureq::http::Response<ureq::Body>;

/// The codings that we can undo, as the value of the request header `Accept-Encoding`.
pub(super) const ACCEPTED_CODINGS: &str = "gzip, deflate";

/// The most codings on one body. Undoing each can take as much work as a body of the largest size.
pub(super) const MAX_CODINGS: usize = 5;

/// Returns the URL that a redirect leads to. Returns `None` for any other response, and for a
/// redirect without a `Location`. Spec: Fetch, `concept-response-location-url`.
pub(super) fn location(response: &Response) -> Result<Option<String>, Error> {
    if !matches!(response.status().as_u16(), 301 | 302 | 303 | 307 | 308) {
        return Ok(None);
    }
    let mut locations = response.headers().get_all(header::LOCATION).iter();
    let Some(first) = locations.next() else { return Ok(None) };
    if locations.any(|other| other != first) {
        return Err(Error::Location("the response has several different Location headers".into()));
    }
    // Servers put raw UTF-8 in this header, and browsers read it as UTF-8.
    Ok(Some(String::from_utf8_lossy(first.as_bytes()).into()))
}

/// Reads and decodes the body, and returns the JSON answer for the guest. The body becomes a
/// string, so bytes that are not UTF-8 are replaced.
pub(super) fn into_answer(response: Response) -> Result<Value, Error> {
    let (head, body) = response.into_parts();
    let status = head.status.as_u16();
    let mut body = match status {
        // These statuses never have a body. Spec: Fetch, `null-body-status`.
        101 | 103 | 204 | 205 | 304 => Vec::new(),
        _ => read_within_limit(body.into_reader(), |error| Error::Http(error.into()))?,
    };
    // The response to `HEAD` names the codings of a body that it does not include.
    if !body.is_empty() {
        for coding in codings(&head.headers)?.into_iter().rev() {
            body = coding.decode(&body)?;
        }
    }
    // As in `Response.text()`, the charset is ignored, and a byte order mark is removed. Spec:
    // Encoding, `utf-8-decode`.
    let text = String::from_utf8_lossy(body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body));
    let headers = head
        .headers
        .keys()
        .map(|name| (name.to_string(), header_value(&head.headers, name).into()));
    Ok(json!({ "ok": true, "status": status, "headers": Map::from_iter(headers), "body": text }))
}

/// Returns all values of a header, joined by commas. Each byte becomes one character, as in
/// Latin-1. Spec: Fetch, `concept-header-list-get`.
fn header_value(headers: &HeaderMap, name: &header::HeaderName) -> String {
    let values: Vec<_> = headers.get_all(name).iter().map(|value| value.as_bytes()).collect();
    values.join(&b", "[..]).into_iter().map(char::from).collect()
}

#[derive(Clone, Copy)]
enum Coding {
    Gzip,
    Deflate,
}

/// Returns the codings of the body, in the order in which the server applied them. If any is
/// unknown, the list is empty, and the body stays as it is. Spec: Fetch, `handle-content-codings`.
fn codings(headers: &HeaderMap) -> Result<Vec<Coding>, Error> {
    let mut codings = Vec::new();
    for name in header_value(headers, &header::CONTENT_ENCODING).to_ascii_lowercase().split(',') {
        match name.trim() {
            "gzip" | "x-gzip" => codings.push(Coding::Gzip),
            "deflate" => codings.push(Coding::Deflate),
            "identity" | "" => {}
            _ => return Ok(Vec::new()),
        }
    }
    if codings.len() > MAX_CODINGS { Err(Error::TooManyCodings) } else { Ok(codings) }
}

impl Coding {
    fn decode(self, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(bytes)),
            Self::Deflate if has_zlib_header(bytes) => Box::new(ZlibDecoder::new(bytes)),
            // HTTP's `deflate` means the zlib format, but some servers leave its header out.
            Self::Deflate => Box::new(DeflateDecoder::new(bytes)),
        };
        read_within_limit(decoder, Error::Coding)
    }
}

/// Returns whether `bytes` start with a zlib header: two bytes that name the compression method 8,
/// and that form a multiple of 31. Spec: RFC 1950, section 2.2.
fn has_zlib_header(bytes: &[u8]) -> bool {
    bytes.first_chunk().is_some_and(|&header: &[u8; 2]| {
        header[0] & 0x0f == 8 && u16::from_be_bytes(header).is_multiple_of(31)
    })
}

/// Reads to the end, and fails if there are more than [`MAX_DATA_SIZE`] bytes. `wrap_error`
/// converts an error of the reader.
fn read_within_limit(
    reader: impl Read,
    wrap_error: fn(io::Error) -> Error,
) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    // One byte more than the limit is read, to tell a body that is too large from one that fits.
    reader.take(MAX_DATA_SIZE as u64 + 1).read_to_end(&mut bytes).map_err(wrap_error)?;
    if bytes.len() > MAX_DATA_SIZE { Err(Error::TooLarge) } else { Ok(bytes) }
}
