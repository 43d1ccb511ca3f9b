//! [`ErrorCode`], the ways in which an exchange can fail, and which of them an error of the host,
//! of `rustls` or of `hyper` becomes.
//!
//! The cases are those of `error-code` in `wasi:http`. We produce only some, but a guest may answer
//! a request with any of them.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::{fmt, iter};

/// Why a request has no response, or why a body is not whole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ErrorCode {
    DnsTimeout,
    DnsError(DnsError),
    DestinationNotFound,
    DestinationUnavailable,
    DestinationIpProhibited,
    DestinationIpUnroutable,
    ConnectionRefused,
    ConnectionTerminated,
    ConnectionTimeout,
    ConnectionReadTimeout,
    ConnectionWriteTimeout,
    ConnectionLimitReached,
    TlsProtocolError,
    TlsCertificateError,
    TlsAlertReceived(TlsAlert),
    RequestDenied,
    RequestLengthRequired,
    RequestBodySize(Option<u64>),
    RequestMethodInvalid,
    RequestUriInvalid,
    RequestUriTooLong,
    RequestHeaderSectionSize(Option<u32>),
    RequestHeaderSize(Option<FieldSize>),
    RequestTrailerSectionSize(Option<u32>),
    RequestTrailerSize(FieldSize),
    ResponseIncomplete,
    ResponseHeaderSectionSize(Option<u32>),
    ResponseHeaderSize(FieldSize),
    ResponseBodySize(Option<u64>),
    ResponseTrailerSectionSize(Option<u32>),
    ResponseTrailerSize(FieldSize),
    ResponseTransferCoding(Option<String>),
    ResponseContentCoding(Option<String>),
    ResponseTimeout,
    UpgradeFailed,
    ProtocolError,
    LoopDetected,
    ConfigurationError,
    InternalError(Option<String>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct DnsError {
    pub(crate) rcode: Option<String>,
    pub(crate) info_code: Option<u16>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TlsAlert {
    pub(crate) id: Option<u8>,
    pub(crate) message: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FieldSize {
    pub(crate) name: Option<String>,
    pub(crate) size: Option<u32>,
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl Error for ErrorCode {}

impl From<&io::Error> for ErrorCode {
    fn from(error: &io::Error) -> Self {
        if let Some(tls) = error.get_ref().and_then(|cause| cause.downcast_ref::<rustls::Error>()) {
            return tls.into();
        }
        match error.kind() {
            ErrorKind::ConnectionRefused => Self::ConnectionRefused,
            ErrorKind::TimedOut => Self::ConnectionTimeout,
            ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable => {
                Self::DestinationIpUnroutable
            }
            ErrorKind::PermissionDenied => Self::DestinationIpProhibited,
            ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted | ErrorKind::BrokenPipe => {
                Self::ConnectionTerminated
            }
            // `hyper` reports a body that is cut short, or is badly chunked, in these ways.
            ErrorKind::UnexpectedEof | ErrorKind::InvalidData | ErrorKind::InvalidInput => {
                Self::ProtocolError
            }
            _ => Self::InternalError(Some(error.to_string())),
        }
    }
}

impl From<io::Error> for ErrorCode {
    fn from(error: io::Error) -> Self {
        (&error).into()
    }
}

impl From<&rustls::Error> for ErrorCode {
    fn from(error: &rustls::Error) -> Self {
        match error {
            rustls::Error::InvalidCertificate(_) => Self::TlsCertificateError,
            rustls::Error::AlertReceived(alert) => Self::TlsAlertReceived(TlsAlert {
                id: Some((*alert).into()),
                message: alert.as_str().map(str::to_owned),
            }),
            _ => Self::TlsProtocolError,
        }
    }
}

impl From<hyper::Error> for ErrorCode {
    fn from(error: hyper::Error) -> Self {
        let mut causes = iter::successors(error.source(), |&cause| cause.source());
        match causes.find_map(|cause| cause.downcast_ref::<io::Error>()) {
            Some(cause) => cause.into(),
            // Only a response's head can be too large here. The server refuses such a request
            // before any guest runs.
            None if error.is_parse_too_large() => Self::ResponseHeaderSectionSize(None),
            None => Self::ProtocolError,
        }
    }
}
