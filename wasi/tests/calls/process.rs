//! Arguments, variables, clocks, randomness and the end of a guest.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::{Duration, SystemTime};

use interp_wasi::Exit;

use crate::abi::*;
use crate::guest::{BUFFER, Guest, IOVECS, OUT, PAGE, engines, instantiate, on_each_engine};

/// Fetches `args` or `environ`. Returns the text, and the offset in it of each string.
fn strings(guest: &mut Guest, kind: &str) -> (Vec<u8>, Vec<u64>) {
    guest.call(&format!("{kind}_sizes_get"), &[OUT, OUT + 4]).unwrap();
    let (count, size) = (guest.number(OUT, 4), guest.number(OUT + 4, 4));
    assert_eq!(guest.call(&format!("{kind}_get"), &[IOVECS, PAGE - size + 1]), Err(EFAULT));
    guest.call(&format!("{kind}_get"), &[IOVECS, BUFFER]).unwrap();
    let offsets = (0..count).map(|n| guest.number(IOVECS + 4 * n, 4) - BUFFER).collect();
    (guest.bytes(BUFFER, size), offsets)
}

fn status(error: &interp::Error) -> Option<u32> {
    error.downcast_ref().map(Exit::status)
}

#[test]
fn arguments_and_variables_are_bytes() {
    on_each_engine(|guest| {
        let latin = OsStr::from_bytes(b"\xe9");
        guest.grant(|builder| {
            Ok(builder.arg(latin).args(["", "two"]).env("A", "old").env("B", latin).env("A", "="))
        });
        assert_eq!(strings(guest, "args"), (b"\xe9\0\0two\0".into(), vec![0, 2, 3]));
        assert_eq!(strings(guest, "environ"), (b"B=\xe9\0A==\0".into(), vec![0, 4]));
    });
}

#[test]
fn the_clocks_are_the_hosts() {
    on_each_engine(|guest| {
        let before = SystemTime::now();
        let now = Duration::from_nanos(guest.ask("clock_time_get", &[REALTIME, 0]).unwrap());
        assert!((before..=SystemTime::now()).contains(&(SystemTime::UNIX_EPOCH + now)));
        for clock in 0..4 {
            assert!(guest.ask("clock_res_get", &[clock]).unwrap() > 0);
        }
        assert_eq!(guest.call("sched_yield", &[]), Ok(()));
    });
}

#[test]
fn random_bytes_fill_their_buffer_and_no_more() {
    on_each_engine(|guest| {
        guest.call("random_get", &[BUFFER, 16]).unwrap();
        let [first, second, beyond] = [0, 8, 16].map(|at| guest.number(BUFFER + at, 8));
        assert!(first != 0 && second != 0 && first != second && beyond == 0);
    });
}

#[test]
fn an_exit_ends_the_guest_with_all_of_its_status() {
    on_each_engine(|guest| {
        for given in [0, 7, 200, 256, u32::MAX] {
            assert_eq!(
                status(&guest.try_call("proc_exit", &[given.into()]).unwrap_err()),
                Some(given)
            );
        }
    });
}

#[test]
fn a_start_function_without_a_memory_can_exit() {
    for engine in engines() {
        let (_, stopped) = instantiate(
            &engine,
            r#"(import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
               (func $start (call $exit (i32.const 7)) unreachable)
               (start $start)"#,
        );
        assert_eq!(status(&stopped.unwrap_err()), Some(7));
    }
}

#[test]
fn a_signal_takes_its_default_action() {
    let [abort, child, stop, unknown] = [6, 16, 18, 31];
    on_each_engine(|guest| {
        assert_eq!(status(&guest.try_call("proc_raise", &[abort]).unwrap_err()), Some(134));
        let outcomes = [child, stop, unknown].map(|signal| guest.call("proc_raise", &[signal]));
        assert_eq!(outcomes, [Ok(()), Err(ENOTSUP), Err(EINVAL)]);
    });
}
