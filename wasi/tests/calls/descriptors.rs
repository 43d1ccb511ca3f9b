//! Rights, renumbering, closing and preopens.

use std::fs::{self, File};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, IOVECS, OUT, on_each_engine, on_each_resolver};

#[test]
fn a_directory_reopens_with_its_own_rights_but_not_for_writing() {
    on_each_resolver(|guest| {
        assert_eq!(guest.open("d", 0, WRITE), Err(EISDIR));
        assert_eq!(guest.open("d", DIRECTORY, WRITE), Err(EISDIR));
        let preopen = guest.fdstat(BOX).unwrap();
        let again = guest.open(".", 0, preopen.base).unwrap();
        assert_eq!(guest.fdstat(again), Ok(preopen));
        // Every right but the two of sockets, since wasi-libc masks its requests with these.
        assert_eq!(preopen.inheriting, (1 << 28) - 1);
    });
}

#[test]
fn rights_only_shrink() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, READ).unwrap();
        assert_eq!(guest.fdstat(fd).unwrap().base, READ);
        assert_eq!(guest.write(fd, "x"), Err(ENOTCAPABLE));
        assert_eq!(guest.call("fd_fdstat_set_rights", &[fd, READ | WRITE, 0]), Err(ENOTCAPABLE));
        assert_eq!(guest.call("fd_fdstat_set_rights", &[fd, READ, READ]), Err(ENOTCAPABLE));
        guest.call("fd_fdstat_set_rights", &[fd, 0, 0]).unwrap();
        assert_eq!(guest.read(fd), Err(ENOTCAPABLE));
    });
}

#[test]
fn a_descriptor_has_no_more_than_its_directory_bequeaths() {
    on_each_engine(|guest| {
        let base = guest.fdstat(BOX).unwrap().base;
        guest.call("fd_fdstat_set_rights", &[BOX, base, READ | TELL]).unwrap();
        guest.changing_nothing(|guest| {
            assert_eq!(guest.open("new", CREAT, WRITE), Err(ENOTCAPABLE))
        });
        let file = guest.open("f", 0, ALL_BUT_WRITE).unwrap();
        assert_eq!(guest.fdstat(file).unwrap().base, READ | TELL);
        let d = guest.open("d", 0, ALL_BUT_WRITE).unwrap();
        assert_eq!(guest.fdstat(d).unwrap().inheriting, READ | TELL);
    });
}

#[test]
fn each_call_needs_its_right() {
    const FILE: u64 = BOX + 1;
    const F: u64 = BUFFER;
    // The bit of the right, the descriptor that lacks it, and the call.
    let calls: &[(u32, u64, &str, &[u64])] = &[
        (0, FILE, "fd_datasync", &[FILE]),
        (1, FILE, "fd_read", &[FILE, IOVECS, 0, OUT]),
        (1, FILE, "fd_pread", &[FILE, IOVECS, 0, 0, OUT]),
        (2, FILE, "fd_pread", &[FILE, IOVECS, 0, 0, OUT]),
        (2, FILE, "fd_pwrite", &[FILE, IOVECS, 0, 0, OUT]),
        (2, FILE, "fd_seek", &[FILE, 1, SET, OUT]),
        (3, FILE, "fd_fdstat_set_flags", &[FILE, APPEND]),
        (4, FILE, "fd_sync", &[FILE]),
        (6, FILE, "fd_write", &[FILE, IOVECS, 0, OUT]),
        (6, FILE, "fd_pwrite", &[FILE, IOVECS, 0, 0, OUT]),
        (7, FILE, "fd_advise", &[FILE, 0, 1, 0]),
        (8, FILE, "fd_allocate", &[FILE, 0, 9]),
        (9, BOX, "path_create_directory", &[BOX, F, 1]),
        (10, BOX, "path_open", &[BOX, 0, F, 1, CREAT, 0, 0, 0, OUT]),
        (11, BOX, "path_link", &[BOX, 0, F, 1, BOX, F, 1]),
        (12, BOX, "path_link", &[BOX, 0, F, 1, BOX, F, 1]),
        (13, BOX, "path_open", &[BOX, 0, F, 1, 0, 0, 0, 0, OUT]),
        (14, BOX, "fd_readdir", &[BOX, OUT, 0, 0, OUT]),
        (15, BOX, "path_readlink", &[BOX, F, 1, OUT, 0, OUT]),
        (16, BOX, "path_rename", &[BOX, F, 1, BOX, F, 1]),
        (17, BOX, "path_rename", &[BOX, F, 1, BOX, F, 1]),
        (18, BOX, "path_filestat_get", &[BOX, 0, F, 1, OUT]),
        (19, BOX, "path_open", &[BOX, 0, F, 1, TRUNC, 0, 0, 0, OUT]),
        (20, BOX, "path_filestat_set_times", &[BOX, 0, F, 1, 0, 0, MTIM]),
        (21, FILE, "fd_filestat_get", &[FILE, OUT]),
        (22, FILE, "fd_filestat_set_size", &[FILE, 0]),
        (23, FILE, "fd_filestat_set_times", &[FILE, 0, 0, MTIM]),
        (24, BOX, "path_symlink", &[F, 1, BOX, F, 1]),
        (25, BOX, "path_remove_directory", &[BOX, F, 1]),
        (26, BOX, "path_unlink_file", &[BOX, F, 1]),
    ];
    on_each_engine(|guest| {
        guest.put(F, "f");
        for &(bit, fd, name, args) in calls {
            guest.grant(|builder| Ok(builder));
            assert_eq!(guest.open("f", 0, ALL), Ok(FILE));
            let held = guest.fdstat(fd).unwrap();
            assert_ne!(held.base & 1 << bit, 0, "{name}");
            guest
                .call("fd_fdstat_set_rights", &[fd, held.base & !(1 << bit), held.inheriting])
                .unwrap();
            guest.changing_nothing(|guest| {
                assert_eq!(guest.call(name, args), Err(ENOTCAPABLE), "{name}")
            });
        }
    });
}

#[test]
fn the_right_to_seek_implies_the_right_to_tell() {
    on_each_engine(|guest| {
        for (rights, told) in [(SEEK, Ok(0)), (TELL, Ok(0)), (READ, Err(ENOTCAPABLE))] {
            let fd = guest.open("f", 0, rights).unwrap();
            assert_eq!(guest.ask("fd_tell", &[fd]), told);
            assert_eq!(guest.ask("fd_seek", &[fd, 0, CUR]), told);
        }
    });
}

#[test]
fn renumbering_needs_two_open_descriptors() {
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, READ).unwrap();
        assert_eq!(guest.call("fd_renumber", &[fd, fd]), Ok(()));
        assert_eq!(guest.call("fd_renumber", &[fd, 99]), Err(EBADF));
        assert_eq!(guest.call("fd_renumber", &[99, fd]), Err(EBADF));
        assert_eq!(guest.fdstat(99), Err(EBADF));
        assert_eq!(guest.read(fd).unwrap(), "abc");
    });
}

#[test]
fn a_file_can_take_the_place_of_stdio() {
    on_each_engine(|guest| {
        let null = || File::open("/dev/null");
        guest.grant(|builder| builder.stdin(null()?)?.stdout(null()?)?.stderr(null()?));
        for stdio in 0..3 {
            let fd = guest.open_with(BOX, "f", [FOLLOW, 0, WRITE, APPEND]).unwrap();
            guest.call("fd_renumber", &[fd, stdio]).unwrap();
            assert_eq!(guest.write(fd, "x"), Err(EBADF));
            guest.write(stdio, &stdio.to_string()).unwrap();
        }
        assert_eq!(fs::read(guest.host("f")).unwrap(), b"abc012");
    });
}

#[test]
fn a_preopen_keeps_its_name_until_it_is_closed() {
    on_each_engine(|guest| {
        let fd = guest.open("d", 0, READ).unwrap();
        for other in [0, fd, 99] {
            assert_eq!(guest.preopen_name(other), Err(EBADF));
        }
        guest.call("fd_renumber", &[BOX, fd]).unwrap();
        assert_eq!((guest.preopen_name(BOX), guest.preopen_name(fd)), (Err(EBADF), Ok("/".into())));
        guest.call("fd_close", &[fd]).unwrap();
        assert_eq!(
            (guest.preopen_name(fd), guest.call("fd_close", &[fd])),
            (Err(EBADF), Err(EBADF))
        );
    });
}

#[test]
fn a_preopen_name_has_no_nul_and_needs_enough_room() {
    on_each_engine(|guest| {
        let (d, fd) = (guest.host("d"), BOX + 1);
        guest.grant(|builder| builder.preopen_dir(d, "data"));
        assert_eq!(guest.preopen_name(fd).unwrap(), "data");
        guest.put(BUFFER, "......");
        assert_eq!(guest.call("fd_prestat_dir_name", &[fd, BUFFER, 3]), Err(ENAMETOOLONG));
        assert_eq!(guest.call("fd_prestat_dir_name", &[fd, BUFFER, 6]), Ok(()));
        assert_eq!(guest.text(BUFFER, 6), "data..");
    });
}
