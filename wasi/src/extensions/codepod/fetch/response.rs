//! A server's response: where it redirects to, and how it becomes the guest's answer.

use std::io::{self, Read};

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use serde_json::{Map, Value, json};
use ureq::http::{HeaderMap, header};

use super::Error;
use crate::extensions::codepod::MAX_DATA_SIZE;

type Response = ureq::http::Response<ureq::Body>;

/// The value of `Accept-Encoding`.
pub(super) const ACCEPTED_CODINGS: &str = "gzip, deflate";

/// Each coding of a body can cost as much work as the largest body does.
pub(super) const MAX_CODINGS: usize = 5;

/// Where a redirect leads. Returns `None` for any other response, and for a redirect that does not say.
/// Spec: Fetch, `concept-response-location-url`.
pub(super) fn location(response: &Response) -> Result<Option<String>, Error> {
    if !matches!(response.status().as_u16(), 301 | 302 | 303 | 307 | 308) {
        return Ok(None);
    }
    let mut locations = response.headers().get_all(header::LOCATION).iter();
    let Some(first) = locations.next() else { return Ok(None) };
    if locations.any(|other| other != first) {
        return Err(Error::Location("the response has several".into()));
    }
    // Servers put raw UTF-8 here, and browsers read it as that.
    Ok(Some(String::from_utf8_lossy(first.as_bytes()).into()))
}

/// Reads the body, and returns the response as the guest gets it.
pub(super) fn into_answer(response: Response) -> Result<Value, Error> {
    let (head, body) = response.into_parts();
    let status = head.status.as_u16();
    let mut body = match status {
        // Spec: Fetch, `null-body-status`.
        101 | 103 | 204 | 205 | 304 => Vec::new(),
        _ => read_within_limit(body.into_reader(), |error| Error::Http(error.into()))?,
    };
    // The response to HEAD names the codings of a body that it does not have.
    if !body.is_empty() {
        for coding in codings(&head.headers)?.into_iter().rev() {
            body = coding.decode(&body)?;
        }
    }
    // As in `Response.text()`, the charset is not consulted. Spec: Encoding, `utf-8-decode`.
    let text = String::from_utf8_lossy(body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body));
    let headers = head
        .headers
        .keys()
        .map(|name| (name.to_string(), header_value(&head.headers, name).into()));
    Ok(json!({ "ok": true, "status": status, "headers": Map::from_iter(headers), "body": text }))
}

/// All values of a header, with a character for each byte. Spec: Fetch, `concept-header-list-get`.
fn header_value(headers: &HeaderMap, name: &header::HeaderName) -> String {
    let values: Vec<_> = headers.get_all(name).iter().map(|value| value.as_bytes()).collect();
    values.join(&b", "[..]).into_iter().map(char::from).collect()
}

#[derive(Clone, Copy)]
enum Coding {
    Gzip,
    Deflate,
}

/// The codings to undo, in the order in which the server applied them. If one is unknown, the body stays
/// as it is. Spec: Fetch, `handle-content-codings`.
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

/// The header names the method 8, and its two bytes make a multiple of 31. Spec: RFC 1950, section 2.2.
fn has_zlib_header(bytes: &[u8]) -> bool {
    bytes.first_chunk().is_some_and(|&header: &[u8; 2]| {
        header[0] & 0x0f == 8 && u16::from_be_bytes(header).is_multiple_of(31)
    })
}

fn read_within_limit(
    reader: impl Read,
    wrap_error: fn(io::Error) -> Error,
) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    reader.take(MAX_DATA_SIZE as u64 + 1).read_to_end(&mut bytes).map_err(wrap_error)?;
    if bytes.len() > MAX_DATA_SIZE { Err(Error::TooLarge) } else { Ok(bytes) }
}
