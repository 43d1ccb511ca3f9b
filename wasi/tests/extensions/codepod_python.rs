//! Extensions, and HTTP and HTTPS on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread;

use interp::Trap;
use interp_wasi::codepod::Pod;
use serde_json::{Value, json};

use crate::script::command;
use crate::world::{World, worlds};

/// Runs a guest that makes the call `name`, first with too small a buffer and then again. Returns
/// the answer.
fn try_ask(
    world: &mut World,
    name: &str,
    request: &Value,
    prepare: impl FnOnce(&mut Pod),
) -> Result<Value, interp::Error> {
    let guest = command(&format!(
        "codepod.{name} '{request}' 0 1 -> 4; codepod.{name} '{request}' 8192 *4 = *4; set 0 8192
        fd_write 1 0 1 8 = 0"
    ));
    let ctx = world.ctx();
    let mut pod = Pod::new(&world.supervisor, ctx).unwrap();
    prepare(pod.network(&world.network));
    guest.assert_passed(pod.run_python(&world.module(&guest))?.status());
    Ok(serde_json::from_str(&world.output()).unwrap())
}

pub(crate) fn fetch(world: &mut World, request: Value) -> Value {
    try_ask(world, "host_network_fetch", &request, |_| {}).unwrap()
}

/// Serves one request, and echoes its first line, its header `x` and its body. The path `/to/URL`
/// redirects to `URL`.
fn respond(stream: impl Read + Write) -> std::io::Result<()> {
    let mut stream = BufReader::new(stream);
    let head: Vec<_> =
        stream.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let header = |name| head.iter().find_map(|line| line.strip_prefix(name)).unwrap_or("");
    let mut body = vec![0; header("content-length: ").parse().unwrap_or(0)];
    stream.read_exact(&mut body)?;
    let text = format!("{}|{}|{}", header(""), header("x: "), String::from_utf8_lossy(&body));
    let status = header("GET /to/")
        .split_once(' ')
        .map_or("404 No".into(), |(url, _)| format!("302 Found\r\nlocation: {url}"));
    write!(
        stream.get_mut(),
        "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{text}",
        text.len()
    )?;
    stream.get_mut().flush()
}

/// Starts a server on loopback, and returns its address and a count of its connections.
fn serve(tls: Option<Arc<rustls::ServerConfig>>) -> (SocketAddr, Arc<AtomicU32>) {
    let (listener, count) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<AtomicU32>::default());
    let served = (listener.local_addr().unwrap(), count.clone());
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            count.fetch_add(1, Relaxed);
            // A client that distrusts the certificate hangs up.
            let _ = match tls.clone() {
                Some(tls) => respond(rustls::StreamOwned::new(
                    rustls::ServerConnection::new(tls).unwrap(),
                    stream,
                )),
                None => respond(stream),
            };
        }
    });
    served
}

#[test]
fn an_extension_is_invoked_once() {
    for (name, method, expected, calls) in [
        ("tool", "run", json!({"ok": true, "result": r#"{"n":1}"#}), 1),
        ("tool", "other", json!({"ok": false, "error": "no method other"}), 1),
        ("none", "run", json!({"ok": false, "error": r#"there is no extension "none""#}), 0),
    ] {
        for mut world in worlds() {
            let (sender, invoked) = mpsc::channel();
            let tool = move |method: &str, args: &str| {
                sender.send(()).unwrap();
                if method == "run" { Ok(args.into()) } else { Err(format!("no method {method}")) }
            };
            let request = json!({"extension": name, "method": method, "args": {"n": 1}});
            let answer = try_ask(&mut world, "host_extension_invoke", &request, |pod| {
                _ = pod.extension("tool", tool)
            })
            .unwrap();
            assert_eq!((answer, invoked.try_iter().count()), (expected.clone(), calls));
        }
    }
}

#[test]
fn a_request_is_sent_once_and_any_status_is_an_answer() {
    for mut world in worlds() {
        let (address, count) = serve(None);
        world.network.allow_connect(&address.to_string()).unwrap();
        let answer = fetch(
            &mut world,
            json!({
                "method": "POST", "url": format!("http://{address}/p"),
                "headers": {"x": "y"}, "body": "data",
            }),
        );
        let headers = json!({"connection": "close", "content-length": "23"});
        assert_eq!(
            answer,
            json!({
                "ok": true, "status": 404, "headers": headers, "body": "POST /p HTTP/1.1|y|data",
            })
        );
        assert_eq!(count.load(Relaxed), 1);
    }
}

#[test]
fn each_address_of_a_redirect_must_be_granted() {
    for granted in 0..=2 {
        for mut world in worlds() {
            let servers = [serve(None), serve(None)];
            servers[..granted].iter().for_each(|(address, _)| {
                _ = world.network.allow_connect(&address.to_string()).unwrap()
            });
            let url = format!("http://{}/to/http://{}/end", servers[0].0, servers[1].0);
            let answer = fetch(
                &mut world,
                json!({"method": "GET", "url": url, "headers": null, "body": null}),
            );
            match servers.get(granted) {
                Some((refused, count)) => {
                    assert_eq!(
                        (answer, count.load(Relaxed)),
                        (json!({"ok": false, "error": format!("{refused} is not granted")}), 0)
                    );
                    assert_eq!(
                        world.refusals(),
                        [format!(r#"host_network_fetch EACCES ["{refused}"]"#)]
                    );
                }
                None => assert_eq!(answer["body"], "GET /end HTTP/1.1||"),
            }
        }
    }
}

#[test]
fn a_bad_request_is_an_answer() {
    for request in [
        json!([]),
        json!({"url": "file:///f"}),
        json!({"url": "a b"}),
        json!({"url": "/f", "method": " "}),
    ] {
        worlds().for_each(|mut world| assert_eq!(fetch(&mut world, request.clone())["ok"], false));
    }
}

#[test]
fn https_checks_the_certificate() {
    let rcgen::CertifiedKey { cert, signing_key } =
        rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    let key = rustls::pki_types::PrivateKeyDer::try_from(signing_key.serialize_der()).unwrap();
    #[allow(deprecated, reason = "the client uses this provider too")]
    let tls = rustls::ServerConfig::builder_with_provider(
        rustls::crypto::ring::default_provider().into(),
    );
    let tls = tls
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![cert.der().clone()], key)
        .unwrap();
    let (address, _) = serve(Some(Arc::new(tls)));
    #[cfg(feature = "http")]
    for mut world in worlds() {
        world.network.allow_connect(&address.to_string()).unwrap().trust_only(cert.pem()).unwrap();
        let request = json!({"url": format!("https://{address}/")});
        let answer = try_ask(&mut world, "host_network_fetch", &request, |_: &mut Pod| {}).unwrap();
        assert_eq!(answer["ok"], true, "{answer}");
    }
    for is_trusted in [true, false] {
        for mut world in worlds() {
            world.network.allow_connect(&address.to_string()).unwrap();
            let trust = |pod: &mut Pod| {
                assert_eq!(
                    pod.trust_only(if is_trusted { cert.pem() } else { String::new() }).is_ok(),
                    is_trusted
                )
            };
            let answer = try_ask(
                &mut world,
                "host_network_fetch",
                &json!({"url": format!("https://{address}/")}),
                trust,
            )
            .unwrap();
            assert_eq!(answer["ok"], is_trusted, "{answer}");
            assert!(
                is_trusted || answer["error"].as_str().unwrap().contains("certificate"),
                "{answer}"
            );
        }
    }
}

#[test]
fn an_interrupt_ends_the_wait_for_a_silent_server() {
    for mut world in worlds() {
        let (listener, interrupt) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), world.supervisor.interrupt_handle());
        let address = listener.local_addr().unwrap();
        world.network.allow_connect(&address.to_string()).unwrap();
        let server = thread::spawn(move || listener.accept().inspect(|_| interrupt.interrupt()));
        let outcome = try_ask(
            &mut world,
            "host_network_fetch",
            &json!({"url": format!("http://{address}/")}),
            |_| {},
        );
        assert_eq!(outcome.unwrap_err().trap(), Some(Trap::Interrupted));
        server.join().unwrap().unwrap();
    }
}
