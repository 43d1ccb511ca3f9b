//! Listing directories.

use std::collections::BTreeSet;
use std::fs;

use interp_wasi::{MemoryFs, Mode};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, on_each_engine};

#[derive(Debug, PartialEq)]
struct Entry {
    next: u64,
    ino: u64,
    filetype: u64,
    name: String,
}

/// Lists from `cookie` on with a buffer of 128 bytes, as a C library would.
fn list(
    guest: &mut Guest,
    fd: u64,
    mut cookie: u64,
    mut visit: impl FnMut(&mut Guest, &Entry),
) -> Vec<Entry> {
    let mut entries = Vec::new();
    loop {
        let used = guest.ask("fd_readdir", &[fd, BUFFER, 128, cookie]).unwrap();
        let mut at = BUFFER;
        while at + 24 + guest.number(at + 16, 4) <= BUFFER + used {
            let [next, ino, len, filetype] = [(0, 8), (8, 8), (16, 4), (20, 1)]
                .map(|(offset, len)| guest.number(at + offset, len));
            let entry = Entry { next, ino, filetype, name: guest.text(at + 24, len) };
            visit(guest, &entry);
            entries.push(entry);
            (cookie, at) = (next, at + 24 + len);
        }
        if used < 128 {
            return entries;
        }
    }
}

/// Puts 1,000 files into `d`, and opens it.
fn crowded(guest: &mut Guest) -> u64 {
    (0..1000).for_each(|n| fs::write(guest.host(format!("d/{n}")), "").unwrap());
    guest.open("d", DIRECTORY, ALL_BUT_WRITE).unwrap()
}

#[test]
fn a_buffer_is_filled_even_by_part_of_an_entry() {
    on_each_engine(|guest| {
        // Four headers, and the names `.`, `..`, `d` and `f`.
        let all = 4 * 24 + 5;
        for (room, used) in [(0, 0), (10, 10), (30, 30), (all, all), (1000, all)] {
            assert_eq!(guest.ask("fd_readdir", &[BOX, BUFFER, room, 0]), Ok(used));
        }
        assert_eq!(guest.ask("fd_readdir", &[BOX, BUFFER, 100, u64::MAX]), Ok(0));
    });
}

#[test]
fn cookies_resume_replay_and_start_over() {
    on_each_engine(|guest| {
        let d = crowded(guest);
        let entries = list(guest, d, 0, |_, _| {});
        let names: BTreeSet<_> = entries.iter().map(|entry| entry.name.clone()).collect();
        let expected = (0..1000).map(|n| n.to_string()).chain([".".into(), "..".into()]);
        assert_eq!((entries.len(), names), (1002, expected.collect()));

        fs::write(guest.host("d/new"), "").unwrap();
        assert_eq!(list(guest, d, entries[499].next, |_, _| {}), entries[500..]);
        assert!(list(guest, d, 0, |_, _| {}).iter().any(|entry| entry.name == "new"));
    });
}

#[test]
fn removing_files_while_listing_skips_none() {
    on_each_engine(|guest| {
        let d = crowded(guest);
        guest.plant(&[("d/link", "0")]);
        list(guest, d, 0, |guest, entry| {
            let path = format!("d/{}", entry.name);
            let stat = guest.stat(&path, NOFOLLOW).unwrap();
            assert_eq!(entry.filetype, stat.filetype, "{path}");
            if entry.filetype != DIRECTORY_TYPE {
                assert_eq!(entry.ino, stat.ino, "{path}");
                guest.on_path("path_unlink_file", &path).unwrap();
            }
        });
        assert_eq!(guest.on_path("path_remove_directory", "d"), Ok(()));
    });
}

#[test]
fn a_directory_that_was_removed_has_no_entries() {
    on_each_engine(|guest| {
        for is_in_memory in [false, true] {
            if is_in_memory {
                let fs = MemoryFs::new(1 << 20);
                fs.create_dir_all("d").unwrap();
                guest.grant_only(|builder| builder.mount(fs.root(), "/", Mode::ReadWrite));
            }
            let d = guest.open("d", DIRECTORY, ALL_BUT_WRITE).unwrap();
            guest.on_path("path_remove_directory", "d").unwrap();
            assert_eq!(guest.try_names(d), Ok(Vec::new()));
            assert_eq!(guest.open_with(d, "new", [FOLLOW, CREAT, ALL, 0]), Err(ENOENT));
        }
    });
}

#[test]
fn a_listing_starts_with_dot_and_dot_dot() {
    on_each_engine(|guest| {
        (0..50).for_each(|number| fs::write(guest.host(number.to_string()), "").unwrap());
        // Each name follows a header of 24 bytes.
        assert_eq!(guest.ask("fd_readdir", &[BOX, BUFFER, 51, 0]), Ok(51));
        let lengths = [16, 25 + 16].map(|at| guest.number(BUFFER + at, 4));
        assert_eq!(lengths, [1, 2]);
        assert_eq!([guest.text(BUFFER + 24, 1), guest.text(BUFFER + 49, 2)], [".", ".."]);
    });
}
