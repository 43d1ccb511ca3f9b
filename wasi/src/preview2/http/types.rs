//! The variants and records of `wasi:http/types`, and their conversions to the types of `hyper`.

use hyper::http::uri;

use crate::http::{DnsError, ErrorCode, FieldSize, TlsAlert};
use crate::preview2::table::{FromErrno, wit_types};
use crate::resource::Errno;

/// The most bytes in a method. `hyper` itself limits a scheme, to 64.
const MAX_METHOD_LEN: usize = 1 << 10;

wit_types! {
    variant Method {
        "get" Get, "head" Head, "post" Post, "put" Put, "delete" Delete, "connect" Connect,
        "options" Options, "trace" Trace, "patch" Patch, "other" Other(String),
    }
    variant Scheme { "HTTP" Http, "HTTPS" Https, "other" Other(String) }
    variant HeaderError {
        "invalid-syntax" InvalidSyntax, "forbidden" Forbidden, "immutable" Immutable,
    }
}

/// Like `wit_types!`, for types that the layer `http` has already defined.
macro_rules! label_types {
    ($(record $record:ident { $($field_label:literal $field:ident: $field_ty:ty),+ })*
     variant $variant:ident { $($label:literal $case:ident $(($ty:ty))?,)+ }) => {
        $(
            interp::impl_component_type!(record $record { $($field_label => $field: $field_ty),+ });
            wit_types!(@shape $record Record [$(($field_label, <$field_ty>::SHAPE)),+]);
        )*
        interp::impl_component_type!(variant $variant { $($label => $case $(($ty))?),+ });
        wit_types!(@shape $variant Variant [$(($label, <($($ty)?)>::SHAPE)),+]);
    };
}

label_types! {
    record DnsError { "rcode" rcode: Option<String>, "info-code" info_code: Option<u16> }
    record TlsAlert { "alert-id" id: Option<u8>, "alert-message" message: Option<String> }
    record FieldSize { "field-name" name: Option<String>, "field-size" size: Option<u32> }
    variant ErrorCode {
        "DNS-timeout" DnsTimeout,
        "DNS-error" DnsError(DnsError),
        "destination-not-found" DestinationNotFound,
        "destination-unavailable" DestinationUnavailable,
        "destination-IP-prohibited" DestinationIpProhibited,
        "destination-IP-unroutable" DestinationIpUnroutable,
        "connection-refused" ConnectionRefused,
        "connection-terminated" ConnectionTerminated,
        "connection-timeout" ConnectionTimeout,
        "connection-read-timeout" ConnectionReadTimeout,
        "connection-write-timeout" ConnectionWriteTimeout,
        "connection-limit-reached" ConnectionLimitReached,
        "TLS-protocol-error" TlsProtocolError,
        "TLS-certificate-error" TlsCertificateError,
        "TLS-alert-received" TlsAlertReceived(TlsAlert),
        "HTTP-request-denied" RequestDenied,
        "HTTP-request-length-required" RequestLengthRequired,
        "HTTP-request-body-size" RequestBodySize(Option<u64>),
        "HTTP-request-method-invalid" RequestMethodInvalid,
        "HTTP-request-URI-invalid" RequestUriInvalid,
        "HTTP-request-URI-too-long" RequestUriTooLong,
        "HTTP-request-header-section-size" RequestHeaderSectionSize(Option<u32>),
        "HTTP-request-header-size" RequestHeaderSize(Option<FieldSize>),
        "HTTP-request-trailer-section-size" RequestTrailerSectionSize(Option<u32>),
        "HTTP-request-trailer-size" RequestTrailerSize(FieldSize),
        "HTTP-response-incomplete" ResponseIncomplete,
        "HTTP-response-header-section-size" ResponseHeaderSectionSize(Option<u32>),
        "HTTP-response-header-size" ResponseHeaderSize(FieldSize),
        "HTTP-response-body-size" ResponseBodySize(Option<u64>),
        "HTTP-response-trailer-section-size" ResponseTrailerSectionSize(Option<u32>),
        "HTTP-response-trailer-size" ResponseTrailerSize(FieldSize),
        "HTTP-response-transfer-coding" ResponseTransferCoding(Option<String>),
        "HTTP-response-content-coding" ResponseContentCoding(Option<String>),
        "HTTP-response-timeout" ResponseTimeout,
        "HTTP-upgrade-failed" UpgradeFailed,
        "HTTP-protocol-error" ProtocolError,
        "loop-detected" LoopDetected,
        "configuration-error" ConfigurationError,
        "internal-error" InternalError(Option<String>),
    }
}

impl FromErrno for ErrorCode {
    fn from_errno(errno: Errno) -> Self {
        match errno {
            Errno::EACCES => Self::RequestDenied,
            Errno::EMFILE | Errno::ENFILE => Self::ConnectionLimitReached,
            _ => Self::InternalError(Some(errno.name().to_owned())),
        }
    }
}

impl From<&hyper::Method> for Method {
    fn from(method: &hyper::Method) -> Self {
        match method.as_str() {
            "GET" => Self::Get,
            "HEAD" => Self::Head,
            "POST" => Self::Post,
            "PUT" => Self::Put,
            "DELETE" => Self::Delete,
            "CONNECT" => Self::Connect,
            "OPTIONS" => Self::Options,
            "TRACE" => Self::Trace,
            "PATCH" => Self::Patch,
            other => Self::Other(other.to_owned()),
        }
    }
}

impl Method {
    /// Returns `None` if this is not a valid method.
    pub(super) fn parse(self) -> Option<hyper::Method> {
        Some(match self {
            Self::Get => hyper::Method::GET,
            Self::Head => hyper::Method::HEAD,
            Self::Post => hyper::Method::POST,
            Self::Put => hyper::Method::PUT,
            Self::Delete => hyper::Method::DELETE,
            Self::Connect => hyper::Method::CONNECT,
            Self::Options => hyper::Method::OPTIONS,
            Self::Trace => hyper::Method::TRACE,
            Self::Patch => hyper::Method::PATCH,
            Self::Other(other) if other.len() > MAX_METHOD_LEN => return None,
            Self::Other(other) => other.parse().ok()?,
        })
    }
}

impl From<&uri::Scheme> for Scheme {
    fn from(scheme: &uri::Scheme) -> Self {
        match scheme.as_str() {
            "http" => Self::Http,
            "https" => Self::Https,
            other => Self::Other(other.to_owned()),
        }
    }
}

impl Scheme {
    /// Returns `None` if this is not a valid scheme.
    pub(super) fn parse(self) -> Option<uri::Scheme> {
        match self {
            Self::Http => Some(uri::Scheme::HTTP),
            Self::Https => Some(uri::Scheme::HTTPS),
            // `hyper` checks the characters of a scheme, but not that the first is a letter.
            Self::Other(other) if other.starts_with(char::is_alphabetic) => other.parse().ok(),
            Self::Other(_) => None,
        }
    }
}
