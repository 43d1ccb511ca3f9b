//! `poll_oneoff`. A timer that must not fire is set an hour ahead, so that the tests also pass on a
//! slow machine.

use std::io::{Write, pipe};
use std::time::{Duration, Instant};

use interp_wasi::WasiCtx;

use crate::abi::*;
use crate::guest::{BUFFER, Guest, IOVECS, PAGE, on_each_engine};
use crate::host::later;

const MILLISECOND: u64 = 1_000_000;
const HOUR: u64 = 3_600_000 * MILLISECOND;

/// The words of a subscription that follow its userdata.
pub(crate) type Subscription = [u64; 5];

fn after(timeout: u64) -> Subscription {
    [0, MONOTONIC, timeout, 0, 0]
}

fn at(clock: u64, deadline: u64) -> Subscription {
    [0, clock, deadline, 0, 1]
}

pub(crate) fn readable(fd: u64) -> Subscription {
    [1, fd, 0, 0, 0]
}

pub(crate) fn writable(fd: u64) -> Subscription {
    [2, fd, 0, 0, 0]
}

#[derive(Debug, PartialEq)]
pub(crate) enum Event {
    /// The descriptor is ready, and has this many bytes to read.
    Ready(u64),
    HungUp(u64),
    Failed(u16),
}
use Event::{Failed, HungUp, Ready};

/// Returns each event with the index of its subscription.
pub(crate) fn poll(guest: &mut Guest, subscriptions: &[Subscription]) -> Vec<(usize, Event)> {
    const MARK: u64 = 0xabcd << 48;
    for (index, subscription) in (0..).zip(subscriptions) {
        guest.put_words(IOVECS + 48 * index, &[&[MARK + index], &subscription[..]].concat());
    }
    let count = guest.ask("poll_oneoff", &[IOVECS, BUFFER, subscriptions.len() as u64]).unwrap();
    let event = |n| {
        let fields = [(0, 8), (8, 2), (10, 1), (16, 8), (24, 2)];
        let [userdata, errno, tag, nbytes, flags] =
            fields.map(|(at, len)| guest.number(BUFFER + 32 * n + at, len));
        let index = (userdata - MARK) as usize;
        assert_eq!(tag, subscriptions[index][0]);
        match (errno, flags) {
            (0, 0) => (index, Ready(nbytes)),
            (0, 1) => (index, HungUp(nbytes)),
            _ => (index, Failed(errno as u16)),
        }
    };
    (0..count).map(event).collect()
}

#[test]
fn the_earliest_clock_makes_the_only_event() {
    on_each_engine(|guest| {
        let start = Instant::now();
        assert_eq!(poll(guest, &[after(HOUR), after(10 * MILLISECOND)]), [(1, Ready(0))]);
        assert!(start.elapsed() >= Duration::from_millis(10));
        assert_eq!(poll(guest, &[after(0), after(HOUR)]), [(0, Ready(0))]);
    });
}

#[test]
fn a_deadline_is_measured_on_its_own_clock() {
    on_each_engine(|guest| {
        for clock in [REALTIME, MONOTONIC] {
            let deadline = guest.ask("clock_time_get", &[clock, 0]).unwrap() + 20 * MILLISECOND;
            assert_eq!(poll(guest, &[at(clock, deadline), after(HOUR)]), [(0, Ready(0))]);
            assert!(guest.ask("clock_time_get", &[clock, 0]).unwrap() >= deadline);
            assert_eq!(poll(guest, &[at(clock, deadline + HOUR), at(clock, 1)]), [(1, Ready(0))]);
        }
    });
}

#[test]
fn a_regular_file_is_ready_at_once() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        guest.ask("fd_seek", &[fd, 1, SET]).unwrap();
        let events =
            poll(guest, &[after(u64::MAX), readable(fd), at(REALTIME, u64::MAX), writable(fd)]);
        assert_eq!(events, [(1, Ready(2)), (3, Ready(0))]);
    });
}

#[test]
fn a_pipe_is_ready_with_bytes_and_hangs_up_without_a_peer() {
    on_each_engine(|guest| {
        let ((stdin, mut writer), (reader, stdout)) = (pipe().unwrap(), pipe().unwrap());
        guest.grant(|builder| builder.stdin(stdin)?.stdout(stdout));
        assert_eq!(poll(guest, &[readable(0), after(MILLISECOND)]), [(1, Ready(0))]);
        assert_eq!(poll(guest, &[readable(0), writable(1)]), [(1, Ready(0))]);

        let writer = later(move || writer.write_all(b"ab").map(|()| writer));
        let events = poll(guest, &[readable(0), after(u64::MAX), readable(0)]);
        assert_eq!(events, [(0, Ready(2)), (2, Ready(2))]);
        guest.read(0).unwrap();

        // A child process of another test may briefly hold the pipe's other end. We fill the pipe,
        // so that the poll waits for the hang-up and does not report it as writable.
        guest.call("fd_fdstat_set_flags", &[1, NONBLOCK]).unwrap();
        while guest.transfer("fd_write", 1, &[[0, PAGE]], &[]).is_ok() {}
        drop((reader, writer.join()));
        assert_eq!(poll(guest, &[readable(0)]), [(0, HungUp(0))]);
        assert_eq!(poll(guest, &[writable(1)]), [(0, HungUp(0))]);
    });
}

#[test]
fn a_wrong_subscription_is_an_event_with_an_errno() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, READ).unwrap();
        let events = poll(
            guest,
            &[readable(99), after(HOUR), writable(fd), at(9, 0), at(PROCESS_CPUTIME, 0)],
        );
        let expected = [(0, EBADF), (2, ENOTCAPABLE), (3, EINVAL), (4, ENOTSUP)];
        assert_eq!(events, expected.map(|(index, errno)| (index, Failed(errno))));

        *guest.store.data_mut() = WasiCtx::default();
        assert_eq!(poll(guest, &[after(HOUR)]), [(0, Failed(ENOSYS))]);
    });
}

#[test]
fn no_subscriptions_or_an_unknown_kind_fail_the_call() {
    on_each_engine(|guest| {
        assert_eq!(guest.ask("poll_oneoff", &[IOVECS, BUFFER, 0]), Err(EINVAL));
        guest.put_words(IOVECS, &[0, 3]);
        assert_eq!(guest.ask("poll_oneoff", &[IOVECS, BUFFER, 1]), Err(EINVAL));
    });
}
