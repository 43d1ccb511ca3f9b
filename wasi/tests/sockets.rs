//! A guest serves a connection on a socket that it was granted.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use interp::{Config, Engine, EngineKind, Linker, Module, Store};
use interp_wasi::WasiCtx;

const ECHO: &str = r#"
    (import "wasi_snapshot_preview1" "sock_accept" (func $accept (param i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "sock_recv" (func $recv (param i32 i32 i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "sock_send" (func $send (param i32 i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "sock_shutdown" (func $shutdown (param i32 i32) (result i32)))
    (memory (export "memory") 1)
    (data (i32.const 0) "\20\00\00\00\04\00\00\00")
    (func (export "serve") (result i32 i32 i32 i32)
        (call $accept (i32.const 3) (i32.const 0) (i32.const 8))
        (call $recv (i32.const 4) (i32.const 0) (i32.const 1) (i32.const 2) (i32.const 8) (i32.const 12))
        (call $send (i32.const 4) (i32.const 0) (i32.const 1) (i32.const 0) (i32.const 8))
        (call $shutdown (i32.const 4) (i32.const 2)))"#;

#[test]
fn a_guest_echoes_over_loopback() {
    for &kind in EngineKind::ALL {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        client.write_all(b"ping").unwrap();

        let engine = Engine::new(Config::new().engine(kind));
        let (mut store, mut linker) = (Store::new(&engine, WasiCtx::new()), Linker::new(&engine));
        store.data_mut().socket(listener).unwrap();
        interp_wasi::add_to_linker(&mut linker, |ctx| ctx).unwrap();
        let instance =
            linker.instantiate(&mut store, &Module::new(&engine, ECHO).unwrap()).unwrap();
        let serve = instance.get_typed_func::<(), (u32, u32, u32, u32)>(&store, "serve").unwrap();
        assert_eq!(serve.call(&mut store, ()).unwrap(), (0, 0, 0, 0));

        let mut reply = String::new();
        client.read_to_string(&mut reply).unwrap();
        assert_eq!(reply, "ping");
    }
}
