//! `wasi_unstable`, where it differs from preview1.

use std::fs;

use interp::Linker;
use interp_wasi::WasiCtx;

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, IOVECS, OUT, Sharing, engines, instantiate};

fn on_each_engine(test: impl Fn(&mut Guest)) {
    for sharing in Sharing::ALL {
        engines().for_each(|engine| test(&mut Guest::with(&engine, "wasi_unstable", sharing)));
    }
}

#[test]
fn whence_is_cur_end_set() {
    on_each_engine(|guest| {
        let f = guest.open("f", 0, ALL).unwrap();
        let offsets = [2, 0, 1, 3].map(|whence| guest.ask("fd_seek", &[f, 1, whence]));
        assert_eq!(offsets, [Ok(1), Ok(2), Ok(4), Err(EINVAL)]);
    });
}

#[test]
fn a_filestat_has_56_bytes() {
    on_each_engine(|guest| {
        fs::hard_link(guest.host("f"), guest.host("g")).unwrap();
        let f = guest.open("f", 0, ALL).unwrap();
        guest.call("fd_filestat_set_times", &[f, 7, 8, ATIM | MTIM]).unwrap();
        let [at, len] = guest.path("f");
        for (call, args) in
            [("fd_filestat_get", &[f, OUT][..]), ("path_filestat_get", &[BOX, 0, at, len, OUT])]
        {
            guest.put(OUT, [0xff; 64]);
            guest.call(call, args).unwrap();
            let fields = [(16, 1), (20, 4), (24, 8), (32, 8), (40, 8), (56, 8)];
            let fields = fields.map(|(at, len)| guest.number(OUT + at, len));
            assert_eq!(fields, [REGULAR_FILE, 2, 3, 7, 8, u64::MAX]);
        }
    });
}

#[test]
fn a_subscription_has_56_bytes_and_an_identifier_before_its_clock() {
    on_each_engine(|guest| {
        let f = guest.open("f", 0, ALL).unwrap();
        // Userdata, tag, identifier, clock, timeout, precision and flags.
        let in_an_hour = [1, 0, 99, MONOTONIC, 3_600_000_000_000, 0, 0];
        let long_ago = [2, 0, 99, REALTIME, 3_600_000_000_000, 0, 1];
        let readable = [3, 1, f, 0, 0, 0, 0];
        guest.put_words(IOVECS, &[in_an_hour, long_ago, readable].concat());
        assert_eq!(guest.ask("poll_oneoff", &[IOVECS, BUFFER, 3]), Ok(2));
        let event =
            |at| [(0, 8), (8, 2), (16, 8)].map(|(field, len)| guest.number(at + field, len));
        assert_eq!([BUFFER, BUFFER + 32].map(event), [[2, 0, 0], [3, 0, 3]]);
    });
}

#[test]
fn it_has_no_sock_accept_and_is_defined_only_on_request() {
    for engine in engines() {
        let import =
            r#"(import "wasi_unstable" "sock_accept" (func (param i32 i32 i32) (result i32)))"#;
        assert!(instantiate(&engine, import).1.is_err());

        let mut linker = Linker::<WasiCtx>::new(&engine);
        interp_wasi::add_to_linker(&mut linker, |ctx| ctx).unwrap();
        assert!(linker.func_wrap("wasi_unstable", "sched_yield", || 0).is_ok());
    }
}
