//! Reads, writes, offsets and attributes of regular files.

use std::fs;

use crate::abi::*;
use crate::guest::{BOX, BUFFER, on_each_engine};

#[test]
fn a_write_gathers_its_buffers() {
    on_each_engine(|guest| {
        let fd = guest.open("f", TRUNC, WRITE).unwrap();
        let buffers = [guest.put(BUFFER + 9, "AB"), guest.put(BUFFER, "CD")];
        assert_eq!(guest.transfer("fd_write", fd, &buffers, &[]), Ok(4));
        assert_eq!(fs::read(guest.host("f")).unwrap(), b"ABCD");
    });
}

#[test]
fn appending_finds_the_end_that_another_descriptor_made() {
    on_each_engine(|guest| {
        let plain = guest.open("new", CREAT, ALL).unwrap();
        let appending = guest.open_with(BOX, "new", [FOLLOW, 0, ALL, APPEND]).unwrap();
        guest.write(plain, "abc").unwrap();
        guest.write(appending, "d").unwrap();
        assert_eq!(fs::read(guest.host("new")).unwrap(), b"abcd");
        assert_eq!(guest.ask("fd_tell", &[appending]), Ok(4));
    });
}

#[test]
fn appending_can_be_switched_but_synchronising_cannot() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        for (flags, text) in [(APPEND, "d"), (0, "A")] {
            guest.call("fd_fdstat_set_flags", &[fd, flags]).unwrap();
            guest.ask("fd_seek", &[fd, 0, SET]).unwrap();
            guest.write(fd, text).unwrap();
            assert_eq!(guest.fdstat(fd).unwrap().flags, flags);
        }
        assert_eq!(fs::read(guest.host("f")).unwrap(), b"Abcd");
        assert_eq!(guest.call("fd_fdstat_set_flags", &[fd, SYNC]), Err(ENOTSUP));
    });
}

#[test]
fn positioned_calls_leave_the_offset_alone() {
    on_each_engine(|guest| {
        // On an appending descriptor we follow the host, and Linux appends.
        for (fdflags, expected) in [(0, "Xbc"), (APPEND, "XbcX")] {
            let fd = guest.open_with(BOX, "f", [FOLLOW, 0, ALL, fdflags]).unwrap();
            guest.ask("fd_seek", &[fd, 2, SET]).unwrap();
            let x = guest.put(BUFFER, "X");
            assert_eq!(guest.transfer("fd_pwrite", fd, &[x], &[0]), Ok(1));
            let count = guest.transfer("fd_pread", fd, &[[BUFFER, 9]], &[0]).unwrap();
            assert_eq!(guest.text(BUFFER, count), expected);
            assert_eq!(guest.transfer("fd_pread", fd, &[x], &[u64::MAX]), Err(EINVAL));
            assert_eq!(guest.ask("fd_tell", &[fd]), Ok(2));
        }
    });
}

#[test]
fn a_seek_cannot_go_before_the_start() {
    on_each_engine(|guest| {
        let (fd, back) = (guest.open("f", 0, ALL).unwrap(), |by: u64| by.wrapping_neg());
        assert_eq!(guest.ask("fd_seek", &[fd, back(1), END]), Ok(2));
        for (delta, whence) in [(back(1), SET), (back(3), CUR), (back(4), END)] {
            assert_eq!(guest.ask("fd_seek", &[fd, delta, whence]), Err(EINVAL));
        }
        assert_eq!(guest.read(fd).unwrap(), "c");
    });
}

#[test]
fn the_size_changes_only_to_one_that_can_exist() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        guest.changing_nothing(|guest| {
            assert_eq!(guest.call("fd_allocate", &[fd, u64::MAX, 1]), Err(EINVAL));
            assert_eq!(guest.call("fd_filestat_set_size", &[fd, u64::MAX]), Err(EINVAL));
        });
        guest.call("fd_allocate", &[fd, 5, 5]).unwrap();
        assert_eq!(guest.fstat(fd).unwrap().size, 10);
        guest.call("fd_filestat_set_size", &[fd, 1]).unwrap();
        guest.call("fd_advise", &[fd, 0, 1, 4]).unwrap();
        guest.call("fd_sync", &[fd]).unwrap();
        guest.call("fd_datasync", &[fd]).unwrap();
        assert_eq!(guest.read(fd).unwrap(), "a");
    });
}

#[test]
fn each_time_is_set_or_kept_on_its_own() {
    const SECOND: u64 = 1_000_000_000;
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        guest.call("fd_filestat_set_times", &[fd, SECOND, 2 * SECOND, ATIM | MTIM]).unwrap();
        assert_eq!(guest.fstat(fd).map(|stat| (stat.atim, stat.mtim)), Ok((SECOND, 2 * SECOND)));
        guest.call("fd_filestat_set_times", &[fd, 0, 0, MTIM_NOW]).unwrap();
        assert_eq!(
            guest.fstat(fd).map(|stat| (stat.atim, stat.mtim > 2 * SECOND)),
            Ok((SECOND, true))
        );
    });
}

#[test]
fn a_directory_has_no_bytes_and_a_file_no_entries() {
    on_each_engine(|guest| {
        assert_eq!(guest.read(BOX), Err(EBADF));
        assert_eq!(guest.ask("fd_tell", &[BOX]), Err(EBADF));
        let fd = guest.open("f", 0, ALL).unwrap();
        assert_eq!(guest.ask("fd_readdir", &[fd, BUFFER, 100, 0]), Err(ENOTDIR));
    });
}
