//! The options that grant a component addresses and directories, and the hints that name them.

use std::net::TcpListener;

use crate::{Shell, program};

/// Returns a program that calls `start-bind` or `start-connect` for `port` on loopback, and fails
/// if that call does.
fn socket_user(call: &str, port: u16) -> String {
    let imports = format!(
        r#"
        (import "wasi:sockets/network@0.2.0" (instance $types
            (export "network" (type (sub resource)))
            (type $e (enum "unknown" "access-denied" "not-supported" "invalid-argument"
                "out-of-memory" "timeout" "concurrency-conflict" "not-in-progress" "would-block"
                "invalid-state" "new-socket-limit" "address-not-bindable" "address-in-use"
                "remote-unreachable" "connection-refused" "connection-reset" "connection-aborted"
                "datagram-too-large" "name-unresolvable" "temporary-resolver-failure"
                "permanent-resolver-failure"))
            (export "error-code" (type (eq $e)))
            (type $f (enum "ipv4" "ipv6"))
            (export "ip-address-family" (type (eq $f)))
            (type $r4 (record (field "port" u16) (field "address" (tuple u8 u8 u8 u8))))
            (export "ipv4-socket-address" (type $v4 (eq $r4)))
            (type $r6 (record (field "port" u16) (field "flow-info" u32)
                (field "address" (tuple u16 u16 u16 u16 u16 u16 u16 u16)) (field "scope-id" u32)))
            (export "ipv6-socket-address" (type $v6 (eq $r6)))
            (type $a (variant (case "ipv4" $v4) (case "ipv6" $v6)))
            (export "ip-socket-address" (type (eq $a)))))
        (alias export $types "network" (type $network))
        (alias export $types "error-code" (type $error))
        (alias export $types "ip-address-family" (type $family))
        (alias export $types "ip-socket-address" (type $address))
        (import "wasi:sockets/instance-network@0.2.0" (instance $instance
            (export "instance-network" (func (result (own $network))))))
        (import "wasi:sockets/tcp@0.2.0" (instance $tcp
            (export "tcp-socket" (type $socket (sub resource)))
            (export "[method]tcp-socket.{call}" (func (param "self" (borrow $socket))
                (param "network" (borrow $network)) (param "{address}" $address)
                (result (result (error $error)))))))
        (alias export $tcp "tcp-socket" (type $socket))
        (import "wasi:sockets/tcp-create-socket@0.2.0" (instance $create
            (export "create-tcp-socket" (func (param "address-family" $family)
                (result (result (own $socket) (error $error)))))))
        (core func $network (canon lower (func $instance "instance-network")))
        (core func $create (canon lower (func $create "create-tcp-socket") (memory $m)))
        (core func $start (canon lower (func $tcp "[method]tcp-socket.{call}") (memory $m)))
        (core instance $host (export "network" (func $network)) (export "create" (func $create))
            (export "start" (func $start)))"#,
        address = if call == "start-bind" { "local-address" } else { "remote-address" }
    );
    // An address travels as its case and the 11 numbers of the larger case, IPv6.
    let fields = format!(
        r#"(import "host" "network" (func $network (result i32)))
        (import "host" "create" (func $create (param i32 i32)))
        (import "host" "start" (func $start (param {params})))
        (func $run (result i32)
            (call $create (i32.const 0) (i32.const 0))
            (call $start (i32.load (i32.const 4)) (call $network) (i32.const 0) (i32.const {port})
                (i32.const 127) (i32.const 0) (i32.const 0) (i32.const 1) {unused} (i32.const 0))
            (i32.load8_u (i32.const 0)))"#,
        params = "i32 ".repeat(15),
        unused = "(i32.const 0)".repeat(6)
    );
    program(&imports, &fields)
}

#[test]
fn an_address_is_refused_with_a_hint_until_it_is_granted() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let shell = Shell::new();
    for (call, port, key, other_key) in [
        ("start-connect", server.local_addr().unwrap().port(), "allow-net", "allow-bind"),
        ("start-bind", 0, "allow-bind", "allow-net"),
    ] {
        shell.write("app.wat", socket_user(call, port));
        let address = format!("127.0.0.1:{port}");
        let hint = format!("hint: the guest was refused {address}; --{key} {address} grants it\n");
        assert_eq!(shell.stderr("$run app.wat", 1, ""), hint);
        assert_eq!(shell.stderr(&format!("$run --{other_key} {address} app.wat"), 1, ""), hint);
        shell.prints(&format!("$run --{key} {address} app.wat"), "");
        shell.prints(&format!("$run --{key} '127.0.0.1:*' app.wat"), "");
        shell.write("m.toml", format!("module = 'app.wat'\n{key} = ['127.0.0.1:*']"));
        shell.prints("$run --manifest m.toml", "");
        shell.write("m.toml", "module = 'app.wat'");
        let hint = format!(r#"; {key} = ["{address}"] in the manifest grants it"#);
        shell.says("$run --manifest m.toml", 1, &hint);
    }
    shell.says("$run --allow-net 127.0.0.1 app.wat", 1, "127.0.0.1: write HOST:PORT or HOST:*");
}

#[test]
fn a_program_that_fails_without_a_directory_gets_a_hint() {
    let imports = r#"
        (import "wasi:filesystem/types@0.2.0" (instance $types
            (export "descriptor" (type (sub resource)))))
        (alias export $types "descriptor" (type $descriptor))
        (import "wasi:filesystem/preopens@0.2.0" (instance $preopens
            (export "get-directories" (func (result (list (tuple (own $descriptor) string)))))))
        (core func $get
            (canon lower (func $preopens "get-directories") (memory $m) (realloc $realloc)))
        (core instance $host (export "get" (func $get)))"#;
    let fields = r#"(import "host" "get" (func $get (param i32)))
        (func $run (result i32) (call $get (i32.const 0)) (i32.eqz (i32.load (i32.const 4))))"#;
    let shell = Shell::new();
    shell.write("app.wat", program(imports, fields));
    shell.says("$run app.wat", 1, "if it needs files, --dir grants one");
    shell.says("$run app.wat --dir .", 1, "--dir was passed to the guest");
    shell.prints("$run --dir . app.wat", "");
    shell.write("m.toml", "module = 'app.wat'");
    shell.says("$run --manifest m.toml", 1, "the manifest's key `dir` grants one");
}
