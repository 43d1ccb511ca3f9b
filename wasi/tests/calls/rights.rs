//! The rights that real standard libraries ask for, and the bounds on what we add to them.

use std::fs;

use interp_wasi::{MemoryFs, Mode};

use crate::abi::*;
use crate::guest::{BOX, Guest, Result, on_each_engine};

const DATASYNC: u64 = 1 << 0;
const FD_SYNC: u64 = 1 << 4;
const PATH_OPEN: u64 = 1 << 13;
const PATH_SET_SIZE: u64 = 1 << 19;
const FD_STAT: u64 = 1 << 21;
const FD_SET_SIZE: u64 = 1 << 22;

/// Zig opens a directory with these as both sets of rights. None is about a file's contents.
const ZIG_DIRECTORY: [u64; 2] = [0x7bf_fe08; 2];
/// Go opens a directory without the rights that it counts as writing, and truncating is one of
/// them.
const GO_DIRECTORY: [u64; 2] = [0x7b7_fe1c, 0xfff_ffff];

fn open_directory(guest: &mut Guest, dir: u64, path: &str, [base, inheriting]: [u64; 2]) -> u64 {
    let [at, len] = guest.path(path);
    guest.ask("path_open", &[dir, FOLLOW, at, len, DIRECTORY, base, inheriting, 0]).unwrap()
}

fn open(guest: &mut Guest, dir: u64, path: &str, oflags: u64, rights: u64) -> Result<u64> {
    guest.open_with(dir, path, [FOLLOW, oflags, rights, 0])
}

fn drop_rights(guest: &mut Guest, fd: u64, [base, inheriting]: [u64; 2]) {
    let held = guest.fdstat(fd).unwrap();
    guest
        .call("fd_fdstat_set_rights", &[fd, held.base & !base, held.inheriting & !inheriting])
        .unwrap();
}

#[test]
fn zig_and_go_replace_and_read_a_file_in_a_subdirectory() {
    for rights in [ZIG_DIRECTORY, GO_DIRECTORY, [ZIG_DIRECTORY[0], 0]] {
        on_each_engine(|guest| {
            fs::write(guest.host("d/g"), "old text").unwrap();
            let outer = open_directory(guest, BOX, ".", rights);
            let d = open_directory(guest, outer, "d", rights);
            let g = open(guest, d, "g", CREAT | TRUNC, WRITE).unwrap();
            guest.write(g, "new").unwrap();
            let g = open(guest, d, "g", 0, READ).unwrap();
            assert_eq!(guest.read(g).unwrap(), "new");
            // `access` looks for these.
            assert_eq!(guest.fdstat(d).unwrap().inheriting & (READ | WRITE), READ | WRITE);
        });
    }
}

#[test]
fn a_directory_that_passes_on_only_reading_is_taken_at_its_word() {
    on_each_engine(|guest| {
        let inheriting = READ | PATH_OPEN | FD_SET_SIZE;
        let dir = open_directory(guest, BOX, ".", [PATH_OPEN, inheriting]);
        let held = guest.fdstat(dir).unwrap();
        assert_eq!((held.base, held.inheriting), (PATH_OPEN, inheriting));
        let below = open_directory(guest, dir, ".", ZIG_DIRECTORY);
        guest.changing_nothing(|guest| {
            for dir in [dir, below] {
                assert_eq!(open(guest, dir, "f", 0, WRITE), Err(ENOTCAPABLE));
                assert_eq!(open(guest, dir, "f", TRUNC, READ), Err(ENOTCAPABLE));
            }
        });
    });
}

#[test]
fn a_dropped_right_is_never_implied_again() {
    on_each_engine(|guest| {
        drop_rights(guest, BOX, [PATH_SET_SIZE, 0]);
        let zig = open_directory(guest, BOX, ".", [PATH_OPEN, PATH_OPEN]);
        let go = open_directory(guest, zig, ".", GO_DIRECTORY);
        for dir in [BOX, zig, go] {
            assert_eq!(open(guest, dir, "f", TRUNC, WRITE), Err(ENOTCAPABLE));
        }

        drop_rights(guest, BOX, [0, WRITE | DATASYNC]);
        let zig = open_directory(guest, BOX, ".", ZIG_DIRECTORY);
        assert_eq!(open(guest, zig, "f", 0, WRITE), Err(ENOTCAPABLE));
        let f = open(guest, zig, "f", 0, READ | FD_SYNC).unwrap();
        assert_eq!(guest.call("fd_datasync", &[f]), Err(ENOTCAPABLE));

        drop_rights(guest, zig, [0, ALL]);
        assert_eq!(open(guest, zig, "f", 0, READ), Err(ENOTCAPABLE));
        assert_eq!(fs::read(guest.host("f")).unwrap(), b"abc");
    });
}

#[test]
fn implied_rights_do_not_widen_a_read_only_grant() {
    on_each_engine(|guest| {
        let root = guest.host("");
        guest.grant_only(|builder| builder.preopen_dir_read_only(root, "/"));
        guest.changing_nothing(|guest| {
            for rights in [ZIG_DIRECTORY, GO_DIRECTORY] {
                let dir = open_directory(guest, BOX, ".", rights);
                assert_eq!(open(guest, dir, "f", 0, WRITE), Err(EROFS));
                assert_eq!(open(guest, dir, "f", TRUNC, READ), Err(EROFS));
            }
        });
    });
}

#[test]
fn what_can_be_synced_can_be_datasynced_and_what_can_be_resized_has_a_size() {
    fn check(guest: &mut Guest) {
        for path in ["f", "."] {
            let fd = guest.open(path, 0, READ | FD_SYNC).unwrap();
            assert_eq!(guest.call("fd_datasync", &[fd]), Ok(()));
        }
        let f = guest.open("f", 0, WRITE | FD_SET_SIZE).unwrap();
        assert_eq!(guest.fdstat(f).unwrap().base, WRITE | FD_SET_SIZE | FD_STAT);
        assert_eq!(guest.fstat(f).unwrap().size, 3);
    }
    on_each_engine(|guest| {
        check(guest);
        let fs = MemoryFs::new(1 << 20);
        fs.write("f", "abc").unwrap();
        guest.grant_only(|builder| builder.mount(fs.root(), "/", Mode::ReadWrite));
        check(guest);
    });
}
