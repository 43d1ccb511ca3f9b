//! `wasi:sockets`, on loopback. This file has the helpers, and the tests of name lookup and of what
//! TCP and UDP share.

mod tcp;
mod udp;

use std::net::SocketAddr;

use interp_wasi::{Budget, Network, WasiCtx, WasiCtxBuilder};

use crate::guest::{Guest, TestEngine, numbers, on_both_engines};

/// The loopback address, with a port that the host picks.
const ANY_PORT: &str = "127.0.0.1:0";

/// The guest's handle to its network, which is the first handle that it gets.
const NETWORK: u32 = 1;

/// Starts a guest that may connect to `peers` and bind `binds`.
fn guest(engine: &TestEngine, peers: &[&str], binds: &[&str]) -> Guest {
    guest_with(engine, &mut WasiCtx::builder(), peers, binds)
}

fn guest_with(
    engine: &TestEngine,
    builder: &mut WasiCtxBuilder,
    peers: &[&str],
    binds: &[&str],
) -> Guest {
    let mut network = Network::default();
    peers.iter().for_each(|peer| _ = network.allow_connect(peer).unwrap());
    binds.iter().for_each(|bind| _ = network.allow_bind(bind).unwrap());
    let mut guest = engine.guest(builder.network(&network));
    assert_eq!(guest.handle("instance-network.instance-network()"), NETWORK);
    guest
}

/// Writes an address as an `ip-socket-address`.
fn wave(address: impl ToString) -> String {
    match address.to_string().parse().unwrap() {
        SocketAddr::V4(v4) => {
            let octets = <(_, _, _, _)>::from(v4.ip().octets());
            format!("ipv4({{port: {}, address: {octets:?}}})", v4.port())
        }
        SocketAddr::V6(v6) => {
            let segments = <(_, _, _, _, _, _, _, _)>::from(v6.ip().segments());
            format!(
                "ipv6({{port: {}, flow-info: 0, address: {segments:?}, scope-id: 0}})",
                v6.port()
            )
        }
    }
}

/// The guest's handle to an object, with the name of its resource type.
#[derive(Clone, Copy)]
struct Handle(&'static str, u64);

impl Handle {
    /// Creates an IPv4 socket. `kind` is `tcp-socket` or `udp-socket`.
    fn socket(guest: &mut Guest, kind: &'static str) -> Self {
        let protocol = &kind[..3];
        Self(kind, guest.handle(format!("{protocol}-create-socket.create-{kind}(ipv4)")).into())
    }

    /// Turns a call such as `read(5)` into one on this object: `input-stream.read(3, 5)`.
    fn method(self, call: impl AsRef<str>) -> String {
        let (Self(kind, handle), (name, args)) = (self, call.as_ref().split_once('(').unwrap());
        format!("{kind}.{name}({handle}, {args}")
    }

    #[track_caller]
    fn call(self, guest: &mut Guest, call: impl AsRef<str>) -> String {
        guest.call(self.method(call))
    }

    /// Makes each call, and compares its result.
    #[track_caller]
    fn expect(self, guest: &mut Guest, steps: &[(&str, &str)]) {
        for (call, result) in steps {
            assert_eq!(self.call(guest, call), *result, "{call}");
        }
    }

    /// Makes a call that returns handles of these resource types.
    #[track_caller]
    fn handles<const N: usize>(
        self,
        guest: &mut Guest,
        call: impl AsRef<str>,
        kinds: [&'static str; N],
    ) -> [Self; N] {
        let result = self.call(guest, call);
        let numbers = numbers(&result);
        assert_eq!(numbers.len(), N, "{result}");
        std::array::from_fn(|index| Self(kinds[index], numbers[index]))
    }

    /// Calls a method of a pollable for this object.
    fn poll(self, guest: &mut Guest, call: &str) -> String {
        let [pollable] = self.handles(guest, "subscribe()", ["pollable"]);
        let result = pollable.call(guest, call);
        pollable.call(guest, "drop()");
        result
    }

    fn wait(self, guest: &mut Guest) {
        self.poll(guest, "block()");
    }

    /// Binds this socket to loopback, and returns the address that it gets.
    fn bind(self, guest: &mut Guest) -> SocketAddr {
        self.expect(guest, &[(&start_bind(ANY_PORT), "ok"), ("finish-bind()", "ok")]);
        self.local_address(guest)
    }

    fn local_address(self, guest: &mut Guest) -> SocketAddr {
        let result = self.call(guest, "local-address()");
        let [port, 127, 0, 0, 1] = numbers(&result)[..] else { panic!("{result}") };
        ([127, 0, 0, 1], port as u16).into()
    }
}

fn start_bind(address: impl ToString) -> String {
    format!("start-bind({NETWORK}, {})", wave(address))
}

#[test]
fn binding_has_two_steps_and_can_be_retried_until_it_succeeds() {
    on_both_engines(|engine| {
        for kind in ["tcp-socket", "udp-socket"] {
            let guest = &mut guest(engine, &[], &["127.0.0.1:*"]);
            let [first, second] = [(); 2].map(|()| Handle::socket(guest, kind));
            let taken = first.bind(guest);
            if kind == "tcp-socket" {
                first.expect(guest, &[("start-listen()", "ok")]);
            }
            let steps = [
                ("address-family()", "ipv4"),
                ("finish-bind()", "err(not-in-progress)"),
                ("local-address()", "err(invalid-state)"),
                (&start_bind("[::1]:0"), "err(invalid-argument)"),
                (&start_bind("127.0.0.2:0"), "err(access-denied)"),
                (&start_bind(taken), "err(address-in-use)"),
                (&start_bind(ANY_PORT), "ok"),
                (&start_bind(ANY_PORT), "err(invalid-state)"),
                ("local-address()", "err(invalid-state)"),
                ("finish-bind()", "ok"),
                ("finish-bind()", "err(not-in-progress)"),
                (&start_bind(ANY_PORT), "err(invalid-state)"),
                ("remote-address()", "err(invalid-state)"),
            ];
            second.expect(guest, &steps);
            assert_ne!(second.local_address(guest).port(), 0);
            assert_eq!(second.poll(guest, "ready()"), "true");
            assert_eq!(guest.refusals(), [format!("{kind}.start-bind EACCES 127.0.0.2:0")]);
        }
    });
}

#[test]
fn an_option_takes_any_value_but_zero() {
    on_both_engines(|engine| {
        let guest = &mut guest(engine, &[], &[]);
        let [tcp, udp] = ["tcp-socket", "udp-socket"].map(|kind| Handle::socket(guest, kind));
        for (socket, option, value, rounded, max) in [
            (tcp, "keep-alive-idle-time", 1_500_000_000, 2_000_000_000, u64::MAX),
            (tcp, "keep-alive-interval", 1, 1_000_000_000, u64::MAX),
            (tcp, "keep-alive-count", 7, 7, u32::MAX.into()),
            (tcp, "hop-limit", 42, 42, 255),
            (udp, "unicast-hop-limit", 43, 43, 255),
            (tcp, "receive-buffer-size", 20_000, 20_000, u64::MAX),
            (tcp, "send-buffer-size", 30_000, 30_000, u64::MAX),
            (udp, "receive-buffer-size", 40_000, 40_000, u64::MAX),
            (udp, "send-buffer-size", 50_000, 50_000, u64::MAX),
        ] {
            let steps: [(&str, &str); _] = [
                (&format!("set-{option}({max})"), "ok"),
                (&format!("set-{option}({value})"), "ok"),
                (&format!("set-{option}(0)"), "err(invalid-argument)"),
                (&format!("{option}()"), &format!("ok({rounded})")),
            ];
            socket.expect(guest, &steps);
        }
        let steps = [
            ("keep-alive-enabled()", "ok(false)"),
            ("set-keep-alive-enabled(true)", "ok"),
            ("keep-alive-enabled()", "ok(true)"),
            ("set-keep-alive-enabled(false)", "ok"),
            ("keep-alive-enabled()", "ok(false)"),
        ];
        tcp.expect(guest, &steps);
    });
}

#[test]
fn a_socket_counts_as_a_descriptor_until_it_is_dropped() {
    on_both_engines(|engine| {
        let guest = &mut guest_with(engine, WasiCtx::builder().limit(Budget::Fds, 1), &[], &[]);
        let socket = Handle::socket(guest, "tcp-socket");
        let create = "udp-create-socket.create-udp-socket(ipv4)";
        assert_eq!(guest.call(create), "err(new-socket-limit)");
        assert_eq!(guest.refusals(), ["udp-create-socket.create-udp-socket EMFILE max-fds"]);
        socket.call(guest, "drop()");
        assert!(guest.call(create).starts_with("ok"));
    });
}

fn resolve(name: &str) -> String {
    format!(r#"ip-name-lookup.resolve-addresses({NETWORK}, "{name}")"#)
}

#[test]
fn an_ip_address_resolves_to_itself_without_a_grant() {
    on_both_engines(|engine| {
        let guest = &mut guest(engine, &[], &[]);
        for (name, address) in [
            ("127.0.0.1", "ipv4((127, 0, 0, 1))"),
            ("::ffff:127.0.0.1", "ipv4((127, 0, 0, 1))"),
            ("::1", "ipv6((0, 0, 0, 0, 0, 0, 0, 1))"),
            ("[::1]", "ipv6((0, 0, 0, 0, 0, 0, 0, 1))"),
        ] {
            let stream = Handle("resolve-address-stream", guest.handle(resolve(name)).into());
            assert_eq!(stream.poll(guest, "ready()"), "true");
            assert_eq!(
                stream.call(guest, "resolve-next-address()"),
                format!("ok(some({address}))")
            );
            assert_eq!(stream.call(guest, "resolve-next-address()"), "ok(none)");
        }
    });
}

#[test]
fn a_name_resolves_only_if_it_is_granted() {
    on_both_engines(|engine| {
        let guest_with_name = &mut guest(engine, &["localhost:80"], &[]);
        let stream = guest_with_name.handle(resolve("LocalHost"));
        let first =
            guest_with_name.call(format!("resolve-address-stream.resolve-next-address({stream})"));
        assert_eq!(first, "ok(some(ipv4((127, 0, 0, 1))))");

        let guest = &mut guest(engine, &["127.0.0.1:80"], &[]);
        assert_eq!(guest.call(resolve("localhost")), "err(access-denied)");
        let long = "a".repeat(64);
        for name in ["", " ", "a b", "a..b", "localhost:80", "[::1]:80", "[127.0.0.1]", &long] {
            assert_eq!(guest.call(resolve(name)), "err(invalid-argument)", "{name}");
        }
        assert_eq!(guest.refusals(), ["ip-name-lookup.resolve-addresses EACCES localhost"]);
    });
}

#[test]
fn the_error_of_a_stream_has_a_network_code() {
    on_both_engines(|engine| {
        let mut guest = guest(engine, &[], &[]);
        let denied = guest.handle("stdin.get-stdin()");
        let error = numbers(&guest.call(format!("input-stream.read({denied}, 1)")))[0];
        assert_eq!(guest.call(format!("network.network-error-code({error})")), "some(unknown)");
    });
}
