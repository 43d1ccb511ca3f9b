//! HTTPS, against a server whose certificate the test makes.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::thread;

use interp_wasi::{Network, WasiCtx};
use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use super::{Peer, read_until};
use crate::guest::{Guest, TestEngine, on_both_engines};

/// More than fits into the buffers of `rustls` or `hyper`.
const UPLOAD: u64 = 1 << 20;

/// Returns a guest and a request of its own to `peer`, and the TLS of a server for `name`.
fn set_up(
    engine: &TestEngine,
    peer: &Peer,
    name: &str,
    is_trusted: bool,
) -> (Guest, u32, ServerConnection) {
    let rcgen::CertifiedKey { cert, signing_key } =
        rcgen::generate_simple_self_signed([name.into()]).unwrap();
    let key = PrivateKeyDer::try_from(signing_key.serialize_der()).unwrap();
    #[allow(deprecated, reason = "the client uses this provider too")]
    let config =
        ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = config.with_single_cert(vec![cert.der().clone()], key).unwrap();

    let authority = peer.authority.replace("127.0.0.1", "localhost");
    let mut network = Network::default();
    network.allow_connect(&authority).unwrap();
    if is_trusted {
        network.trust_only(cert.pem()).unwrap();
    }
    let mut guest = engine.guest(WasiCtx::builder().network(&network));
    let request = guest.request("HTTPS", &authority, &format!(r#"("content-length", "{UPLOAD}")"#));
    (guest, request, ServerConnection::new(Arc::new(config)).unwrap())
}

#[test]
fn a_trusted_server_gets_the_request() {
    on_both_engines(|engine| {
        let peer = Peer::new();
        let (mut guest, request, tls) = set_up(engine, &peer, "localhost", true);
        let server = thread::spawn(move || {
            let mut wire = StreamOwned::new(tls, peer.accept());
            assert!(read_until(&mut wire, "\n\n").starts_with("POST / HTTP/1.1\nhost: localhost:"));
            let count = io::copy(&mut (&mut wire).take(UPLOAD), &mut io::sink()).unwrap();
            write!(wire, "HTTP/1.1 200 OK\r\ncontent-length: 7\r\n\r\n{count}").unwrap();
            wire
        });
        let (body, stream) = guest.request_body(request);
        let future = guest.send(request);
        for _ in 0..UPLOAD / 4096 {
            let write = format!("output-stream.blocking-write-zeroes-and-flush({stream}, 4096)");
            assert_eq!(guest.call(write), "ok");
        }
        guest.call(format!("output-stream.drop({stream})"));
        assert_eq!(guest.call(format!("outgoing-body.finish({body}, none)")), "ok");
        let (.., input) = guest.response(future);
        assert_eq!(guest.read_body(input), (UPLOAD.to_string(), "closed".into()));
        server.join().unwrap();
    });
}

#[test]
fn a_certificate_must_be_trusted_and_for_the_host() {
    on_both_engines(|engine| {
        for (name, is_trusted) in [("localhost", false), ("other.localhost", true)] {
            let peer = Peer::new();
            let (mut guest, request, tls) = set_up(engine, &peer, name, is_trusted);
            guest.request_body(request);
            let future = guest.send(request);
            assert!(StreamOwned::new(tls, peer.accept()).read(&mut [0]).is_err());
            assert_eq!(guest.outcome(future), "some(ok(err(TLS-certificate-error)))");
        }
    });
    assert!(Network::default().trust_only("no certificate").is_err());
}
