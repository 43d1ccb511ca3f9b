//! Runs that repeat, and the embedder's own clocks and randomness.

use std::fs;
use std::io::{self, Write};

use interp_wasi::{Clock, Clocks, Random};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, engines, on_each_engine};
use crate::host::later;

const HOUR: u64 = 3_600_000_000_000;

/// Collects everything that a guest can observe about time, randomness and files.
fn observations(guest: &mut Guest) -> String {
    let before = guest.ask("clock_time_get", &[REALTIME, 0]).unwrap();
    guest.sleep(HOUR).unwrap().unwrap();
    let slept = guest.ask("clock_time_get", &[REALTIME, 0]).unwrap() - before;
    assert!((HOUR..HOUR + 1_000_000).contains(&slept));
    guest.call("random_get", &[BUFFER, 13]).unwrap();
    let random = guest.bytes(BUFFER, 13);
    // The host may give the new file the number of the old one.
    let old = guest.stat("f", FOLLOW).unwrap();
    guest.on_path("path_unlink_file", "f").and(guest.touch("g", FOLLOW, CREAT)).unwrap();
    guest.set_mtim("g", FOLLOW, 77, MTIM).unwrap();
    let new = guest.stat("g", FOLLOW).unwrap();
    assert!(new.ino != old.ino && new.mtim == 77);
    let len = guest.ask("fd_readdir", &[BOX, BUFFER, 4096, 0]).unwrap();
    format!(
        "{before} {slept} {random:?} {old:?} {new:?} {:?} {:?}",
        guest.bytes(BUFFER, len),
        guest.stat("d", FOLLOW)
    )
}

#[test]
fn two_runs_on_different_folders_observe_the_same() {
    let observe = |(engine, seed, names): (_, u64, [&str; 3])| {
        let mut guest = Guest::new(&engine);
        names.iter().for_each(|name| fs::write(guest.host(name), "").unwrap());
        guest.grant(|builder| Ok(builder.deterministic(seed)));
        observations(&mut guest)
    };
    let orders = [["x", "y", "z"], ["z", "x", "y"]];
    let runs: Vec<_> =
        engines().zip(orders).map(|(engine, names)| observe((engine, 1, names))).collect();
    assert_eq!(runs[0], runs[1]);
    assert_ne!(runs[0], observe((interp::Engine::default(), 2, orders[0])));
}

#[test]
fn stdin_reads_the_same_from_a_file_and_from_a_slow_pipe() {
    on_each_engine(|guest| {
        let path = guest.host("../in");
        fs::write(&path, "one\ntwo\nthree").unwrap();
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(b"on").unwrap();
        later(move || writer.write_all(b"e\ntwo\nthree"));
        let seen = [reader.into(), std::os::fd::OwnedFd::from(fs::File::open(path).unwrap())].map(
            |stdin| {
                guest.grant(|builder| builder.deterministic(0).stdin(stdin));
                guest.call("fd_fdstat_set_flags", &[0, NONBLOCK]).unwrap();
                ([(); 4].map(|()| guest.read(0).unwrap()), guest.fdstat(0), guest.fstat(0))
            },
        );
        assert_eq!(seen[0].0, ["one\n", "two\n", "three", ""]);
        assert_eq!(seen[0], seen[1]);
    });
}

struct Fixed;

impl Clocks for Fixed {
    fn now(&self, clock: Clock) -> io::Result<u64> {
        if clock == Clock::Realtime { Ok(42) } else { Err(io::ErrorKind::Unsupported.into()) }
    }

    fn resolution(&self, _: Clock) -> io::Result<u64> {
        Ok(7)
    }
}

impl Random for Fixed {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        buffer.fill(b'4');
        Ok(())
    }
}

#[test]
fn the_embedder_can_bring_clocks_and_randomness() {
    on_each_engine(|guest| {
        guest.grant(|builder| Ok(builder.clocks(Fixed).random(Fixed)));
        assert_eq!(
            [REALTIME, MONOTONIC].map(|clock| guest.ask("clock_time_get", &[clock, 0])),
            [Ok(42), Err(ENOTSUP)]
        );
        assert_eq!(guest.ask("clock_res_get", &[REALTIME]), Ok(7));
        assert_eq!(
            guest.call("random_get", &[BUFFER, 3]).map(|()| guest.text(BUFFER, 3)),
            Ok("444".into())
        );
    });
}
