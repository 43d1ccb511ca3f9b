//! Stdout and stderr that are redirected to a file, to which other programs write before and after
//! the guest.

use std::fs::{self, File};
use std::io::Write;

use interp_wasi::Budget;

use crate::abi::*;
use crate::guest::{BUFFER, Guest, Result, on_each_engine};

/// Grants a file that holds a header as both stdout and stderr, and returns the shell's handle to
/// it.
fn redirect(guest: &mut Guest, limits: &[(Budget, u64)]) -> File {
    let mut log = File::create(guest.host("log")).unwrap();
    log.write_all(b"head:").unwrap();
    guest.grant(|builder| {
        limits.iter().for_each(|&(budget, amount)| _ = builder.limit(budget, amount));
        builder.stdout(log.try_clone()?)?.stderr(log.try_clone()?)
    });
    log
}

fn seek(guest: &mut Guest, fd: u64, delta: i64, whence: u64) -> Result<u64> {
    guest.ask("fd_seek", &[fd, delta.cast_unsigned(), whence])
}

fn pwrite(guest: &mut Guest, text: &str, offset: u64) -> Result<u64> {
    let buffer = guest.put(BUFFER, text);
    guest.transfer("fd_pwrite", 1, &[buffer], &[offset])
}

fn contents(guest: &Guest) -> String {
    fs::read_to_string(guest.host("log")).unwrap()
}

#[test]
fn a_guest_moves_only_within_what_it_wrote() {
    on_each_engine(|guest| {
        let mut log = redirect(guest, &[]);
        guest.write(1, "abc").unwrap();
        for fd in [1, 2] {
            for (delta, whence) in [(0, SET), (4, SET), (-4, CUR), (-4, END)] {
                assert_eq!(seek(guest, fd, delta, whence), Err(EPERM));
            }
            assert_eq!(
                [seek(guest, fd, -9, CUR), seek(guest, fd, i64::MAX, END)],
                [Err(EINVAL); 2]
            );
        }
        assert_eq!([pwrite(guest, "XX", 4), pwrite(guest, "A", 5)], [Err(EPERM), Ok(1)]);
        assert_eq!([seek(guest, 1, -1, END), guest.write(2, "CD")], [Ok(7), Ok(2)]);
        log.write_all(b":foot").unwrap();
        assert_eq!(contents(guest), "head:AbCD:foot");
    });
}

#[test]
fn output_follows_the_contents_of_a_file_that_was_opened_at_its_start() {
    on_each_engine(|guest| {
        let f = File::options().write(true).open(guest.host("f")).unwrap();
        guest.grant(|builder| builder.stdout(f));
        guest.write(1, "d").unwrap();
        assert_eq!(fs::read(guest.host("f")).unwrap(), b"abcd");
    });
}

#[test]
fn a_hole_counts_against_both_budgets() {
    for (budget, errno, used) in [(Budget::Output, EFBIG, 8), (Budget::Write, EDQUOT, 6)] {
        on_each_engine(|guest| {
            redirect(guest, &[(budget, 9)]);
            assert_eq!(pwrite(guest, "x", 1 << 40), Err(errno));
            assert_eq!(
                [seek(guest, 1, 1 << 40, SET), guest.write(1, "x")],
                [Ok(1 << 40), Err(errno)]
            );
            assert_eq!([seek(guest, 1, 3, END), guest.write(1, "x")], [Ok(8), Ok(1)]);
            assert_eq!([pwrite(guest, "y", 12), pwrite(guest, "z", 17)], [Ok(1), Err(errno)]);
            assert_eq!(guest.store.data().usage().of(budget), used);
            assert_eq!(contents(guest), "head:\0\0\0x\0\0\0y");
        });
    }
}

#[test]
fn a_seek_past_the_end_leaves_no_hole_for_the_next_writer() {
    on_each_engine(|guest| {
        let mut log = redirect(guest, &[]);
        seek(guest, 1, 1000, SET).unwrap();
        assert_eq!([guest.ask("fd_tell", &[1]), seek(guest, 1, 1, CUR)], [Ok(1000), Ok(1001)]);
        log.write_all(b"foot").unwrap();
        assert_eq!(contents(guest), "head:foot");
    });
}

#[test]
fn others_write_at_the_end_and_the_guest_cannot_overwrite_that() {
    on_each_engine(|guest| {
        let mut log = redirect(guest, &[]);
        log.write_all(b"early:").unwrap();
        guest.write(1, "abc").unwrap();
        assert_eq!([seek(guest, 1, -3, CUR), guest.write(1, "A")], [Ok(11), Ok(1)]);
        log.write_all(b":record:").unwrap();
        assert_eq!([pwrite(guest, "X", 15), seek(guest, 1, 15, SET)], [Err(EPERM); 2]);
        guest.write(1, "d").unwrap();
        assert_eq!(contents(guest), "head:early:Abc:record:d");
    });
}

#[test]
fn a_positioned_write_moves_the_end_but_not_the_guests_offset() {
    on_each_engine(|guest| {
        let mut log = redirect(guest, &[]);
        assert_eq!([pwrite(guest, "abc", 5), guest.write(1, "A")], [Ok(3), Ok(1)]);
        log.write_all(b":foot").unwrap();
        assert_eq!(contents(guest), "head:Abc:foot");
    });
}

#[test]
fn a_stdin_that_shares_the_offset_of_stdout_cannot_move_it() {
    on_each_engine(|guest| {
        let f = File::options().read(true).write(true).open(guest.host("f")).unwrap();
        guest.grant(|builder| builder.stdin(f.try_clone()?)?.stdout(f));
        guest.write(1, "d").unwrap();
        assert_eq!([seek(guest, 0, 0, SET), guest.write(1, "e")], [Err(ENOTCAPABLE), Ok(1)]);
        assert_eq!(fs::read(guest.host("f")).unwrap(), b"abcde");
    });
}
