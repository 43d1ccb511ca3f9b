//! `wasi:io/poll`.

use std::io::{self, Write};
use std::thread;

use interp_wasi::WasiCtx;

use crate::guest::{numbers, on_both_engines};

const HOUR: u64 = 3_600_000_000_000;

#[test]
fn poll_returns_the_position_of_each_ready_pollable() {
    on_both_engines(|engine| {
        let (reader, mut writer) = io::pipe().unwrap();
        let mut guest = engine.guest(WasiCtx::builder().allow_clocks().stdin(reader).unwrap());
        let stdin = guest.handle("stdin.get-stdin()");
        let input = guest.handle(format!("input-stream.subscribe({stdin})"));
        let [now, soon, late] = [0, 1_000_000, HOUR]
            .map(|it| guest.handle(format!("monotonic-clock.subscribe-duration({it})")));
        assert_eq!(guest.call(format!("poll.poll([{late}, {input}, {soon}])")), "[2]");

        let writing = thread::spawn(move || writer.write_all(b"a").unwrap());
        assert_eq!(guest.call(format!("poll.poll([{late}, {input}])")), "[1]");
        writing.join().unwrap();
        // A timer that has expired does not hide the input.
        assert_eq!(guest.call(format!("poll.poll([{now}, {late}, {input}, {now}])")), "[0, 2, 3]");
    });
}

#[test]
fn poll_traps_on_an_empty_list() {
    on_both_engines(|engine| {
        let error = engine.guest(&mut WasiCtx::builder()).trap("poll.poll([])").to_string();
        assert!(error.contains("`poll.poll` needs at least one pollable"), "{error}");
    });
}

#[test]
fn a_list_may_be_longer_than_the_host_can_poll() {
    on_both_engines(|engine| {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(b"a").unwrap();
        let mut guest = engine.guest(WasiCtx::builder().stdin(reader).unwrap());
        let stdin = guest.handle("stdin.get-stdin()");
        let input = guest.handle(format!("input-stream.subscribe({stdin})"));
        let ready = guest.call(format!("poll.poll({:?})", [input; 5000]));
        assert!(numbers(&ready).into_iter().eq(0..5000));
    });
}

#[test]
fn a_stream_must_outlive_its_pollables() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(WasiCtx::builder().stdin_bytes(""));
        let [first, second] = [(); 2].map(|()| guest.handle("stdin.get-stdin()"));
        let pollable = guest.handle(format!("input-stream.subscribe({first})"));
        guest.handle(format!("input-stream.subscribe({second})"));
        guest.call(format!("pollable.drop({pollable})"));
        guest.call(format!("input-stream.drop({first})"));
        let error = guest.trap(format!("input-stream.drop({second})")).to_string();
        assert!(error.contains("dropped before its children"), "{error}");
    });
}
