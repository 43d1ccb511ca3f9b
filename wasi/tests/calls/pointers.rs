//! Addresses, lengths and iovecs.

use std::fs;

use crate::abi::*;
use crate::guest::{BOX, BUFFER, IOVECS, OUT, PAGE, engines, instantiate, on_each_engine};
use crate::host::fds_beneath;

#[test]
fn a_buffer_must_end_inside_the_memory() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        guest.changing_nothing(|guest| {
            for name in ["fd_write", "fd_read"] {
                for bad in [[PAGE - 3, 4], [0xffff_fff0, 0x20]] {
                    assert_eq!(guest.transfer(name, fd, &[[BUFFER, 1], bad], &[]), Err(EFAULT));
                }
                assert_eq!(guest.ask(name, &[fd, PAGE - 8, 2]), Err(EFAULT));
            }
        });
        assert_eq!(guest.ask("fd_tell", &[fd]), Ok(0));
        assert_eq!(guest.transfer("fd_write", fd, &[[PAGE - 4, 4]], &[]), Ok(4));
    });
}

#[test]
fn a_call_with_a_bad_result_pointer_has_no_effect() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        guest.put_words(IOVECS, &[1 << 32 | BUFFER]);
        let [at, len] = guest.path("new");
        guest.changing_nothing(|guest| {
            assert_eq!(guest.call("fd_write", &[fd, IOVECS, 1, PAGE - 3]), Err(EFAULT));
            assert_eq!(guest.call("fd_seek", &[fd, 1, SET, PAGE - 7]), Err(EFAULT));
            assert_eq!(
                guest.call("path_open", &[BOX, 0, at, len, CREAT, ALL, 0, 0, PAGE]),
                Err(EFAULT)
            );
        });
        assert_eq!(guest.ask("fd_tell", &[fd]), Ok(0));
        assert_eq!(fds_beneath(guest.outer.path()).len(), 2);

        guest.put(OUT, "kept");
        assert_eq!(guest.call("args_sizes_get", &[OUT, PAGE]), Err(EFAULT));
        assert_eq!(guest.text(OUT, 4), "kept");
    });
}

#[test]
fn nothing_needs_to_be_aligned() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, READ).unwrap();
        guest.put_words(1, &[3 << 32 | BUFFER]);
        guest.call("fd_read", &[fd, 1, 1, 11]).unwrap();
        assert_eq!((guest.number(11, 4), guest.text(BUFFER, 3)), (3, "abc".into()));
    });
}

#[test]
fn empty_buffers_are_passed_over() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        assert_eq!(guest.transfer("fd_write", fd, &[], &[]), Ok(0));
        assert_eq!(guest.transfer("fd_read", fd, &[], &[]), Ok(0));
        assert_eq!(guest.transfer("fd_read", fd, &[[PAGE, 0], [BUFFER, 4]], &[]), Ok(3));
        assert_eq!(guest.text(BUFFER, 3), "abc");
    });
}

#[test]
fn buffers_are_filled_in_their_order_wherever_they_lie() {
    on_each_engine(|guest| {
        fs::write(guest.host("f"), "abcdefghijkl").unwrap();
        let fd = guest.open("f", 0, ALL).unwrap();
        let backward: Vec<_> = (0..12).rev().map(|n| [BUFFER + n, 1]).collect();
        assert_eq!(guest.transfer("fd_pread", fd, &backward, &[0]), Ok(12));
        assert_eq!(guest.text(BUFFER, 12), "lkjihgfedcba");

        let overlapping = [[BUFFER, 4], [BUFFER + 2, 4]];
        assert_eq!(guest.transfer("fd_pread", fd, &overlapping, &[0]), Ok(8));
        assert_eq!(guest.text(BUFFER, 6), "abefgh");
        assert_eq!(guest.transfer("fd_pwrite", fd, &overlapping, &[0]), Ok(8));
        assert_eq!(fs::read(guest.host("f")).unwrap(), b"abefefghijkl");

        // The first buffer overwrites the iovec of the second.
        assert_eq!(guest.transfer("fd_read", fd, &[[IOVECS + 8, 8], [BUFFER, 4]], &[]), Ok(12));
        assert_eq!(guest.text(BUFFER, 4), "ijkl");
    });
}

#[test]
fn unknown_flags_and_cases_are_invalid() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        for flags in [[2, 0, READ, 0], [0, 16, READ, 0], [0, 1 << 16, READ, 0], [0, 0, READ, 32]] {
            assert_eq!(guest.open_with(BOX, "f", flags), Err(EINVAL));
        }
        assert_eq!(guest.ask("fd_seek", &[fd, 0, 3]), Err(EINVAL));
        assert_eq!(guest.call("fd_advise", &[fd, 0, 0, 6]), Err(EINVAL));
        assert_eq!(guest.ask("clock_res_get", &[4]), Err(EINVAL));
    });
}

#[test]
fn no_arguments_make_a_call_panic() {
    const VALUES: [u64; 12] =
        [0, 1, 2, BOX, BOX + 1, 48, BUFFER, PAGE - 1, PAGE, 0x7fff_ffff, 1 << 63, ALL];
    on_each_engine(|guest| {
        let mut seed = 1_u64;
        let mut pick = || {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            VALUES[(seed >> 33) as usize % VALUES.len()]
        };
        // These would end the guest, put it to sleep, or reserve gigabytes of disk.
        let left_out = ["proc_exit", "proc_raise", "poll_oneoff", "fd_allocate"];
        for call in interp_wasi::signatures().iter().filter(|call| !left_out.contains(&call.name()))
        {
            guest
                .grant(|builder| Ok(builder.arg("arg").env("key", "value").trace(std::io::sink())));
            guest.open("scratch", CREAT | TRUNC, ALL).unwrap();
            for _ in 0..200 {
                let args: Vec<_> = call.ty().params().iter().map(|_| pick()).collect();
                assert!(guest.try_call(call.name(), &args).is_ok(), "{call} with {args:?}");
            }
        }
    });
}

#[test]
fn a_guest_that_passes_pointers_must_export_its_memory() {
    for engine in engines() {
        let (_, stopped) = instantiate(
            &engine,
            r#"(import "wasi_snapshot_preview1" "random_get"
                 (func $random (param i32 i32) (result i32)))
               (memory 1)
               (func $start (drop (call $random (i32.const 0) (i32.const 8))))
               (start $start)"#,
        );
        let message = stopped.unwrap_err().to_string();
        assert!(message.contains("random_get needs the module to export its memory"), "{message}");
    }
}
