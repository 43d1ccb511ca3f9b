//! TLS for `https`, by `rustls`, over a [`Socket`] that never blocks.
//!
//! Why not `rustls::StreamOwned`? It reads only after it has sent all that it has buffered. A peer
//! that echoes a large body does not read until we do, so both sides would wait for ever.

use std::future::poll_fn;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::Arc;
use std::task::{Poll, ready};

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore};

use super::ErrorCode;
use super::socket::{Socket, pending_if_blocked};
use crate::system::network::Network;

impl Network {
    /// Makes HTTPS trust only the certificates in this PEM text, in place of the public certificate
    /// authorities. That holds for `wasi:http`, and for a codepod `Pod` that has no certificates of
    /// its own. This method needs the Cargo feature `http`.
    ///
    /// Fails if the text is malformed or holds no certificate.
    pub fn trust_only(&mut self, pem: impl AsRef<[u8]>) -> io::Result<&mut Self> {
        let invalid = |why: String| io::Error::new(ErrorKind::InvalidInput, why);
        let mut roots = Vec::new();
        for certificate in CertificateDer::pem_slice_iter(pem.as_ref()) {
            roots.push(certificate.map_err(|error| invalid(error.to_string()))?);
        }
        root_store(&roots).map_err(|error| invalid(error.to_string()))?;
        if roots.is_empty() {
            return Err(invalid("the text holds no certificate".into()));
        }
        self.tls_roots = Some(roots.into());
        Ok(self)
    }
}

fn root_store(certificates: &[CertificateDer<'_>]) -> Result<RootCertStore, rustls::Error> {
    let mut store = RootCertStore::empty();
    certificates.iter().try_for_each(|it| store.add(it.clone())).map(|()| store)
}

/// Prepares a connection to `host`, whose certificate must be one that `network` trusts.
pub(super) fn session(host: &str, network: &Network) -> Result<ClientConnection, ErrorCode> {
    let name = ServerName::try_from(host.trim_matches(['[', ']']).to_owned());
    let name = name.or(Err(ErrorCode::RequestUriInvalid))?;
    let roots = match &network.tls_roots {
        Some(certificates) => root_store(certificates).map_err(|error| ErrorCode::from(&error))?,
        None => RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() },
    };
    #[allow(
        deprecated,
        reason = "the provider with post-quantum key exchange takes minutes to build"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| ErrorCode::from(&error))?
        .with_root_certificates(roots)
        .with_no_client_auth();
    ClientConnection::new(Arc::new(config), name).map_err(|error| (&error).into())
}

/// An encrypted connection.
pub(super) struct Tls {
    session: ClientConnection,
    socket: Socket,
}

impl Tls {
    pub(super) async fn handshake(
        mut session: ClientConnection,
        mut socket: Socket,
    ) -> io::Result<Self> {
        poll_fn(|_| {
            while session.is_handshaking() {
                ready!(pending_if_blocked(session.complete_io(&mut socket)))?;
            }
            Poll::Ready(io::Result::Ok(()))
        })
        .await?;
        Ok(Self { session, socket })
    }
}

impl Read for Tls {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.session.reader().read(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                result => return result,
            }
            self.session.read_tls(&mut self.socket)?;
            self.session.process_new_packets().map_err(io::Error::other)?;
        }
    }
}

impl Write for Tls {
    /// Takes new bytes only when the earlier ones have been sent, which bounds the session's
    /// buffer.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.flush()?;
        self.session.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        while self.session.wants_write() {
            self.session.write_tls(&mut self.socket)?;
        }
        Ok(())
    }
}
