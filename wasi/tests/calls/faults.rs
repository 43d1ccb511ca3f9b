//! The host changes or fails under a guest.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::abi::*;
use crate::guest::{BOX, on_each_engine, on_each_resolver};

#[test]
fn a_preopen_that_is_renamed_is_still_the_same_directory() {
    on_each_resolver(|guest| {
        let moved = guest.outer.path().join("moved");
        fs::rename(guest.host(""), &moved).unwrap();
        fs::create_dir(guest.host("")).and(fs::write(guest.host("f"), "impostor")).unwrap();
        let fd = guest.open("d/../f", 0, ALL).unwrap();
        assert_eq!(guest.read(fd).unwrap(), "abc");
        assert_eq!(guest.write(fd, "def"), Ok(3));
        assert_eq!(fs::read(moved.join("f")).unwrap(), b"abcdef");
        assert_eq!(guest.touch("../secret", 0, 0), Err(ENOTCAPABLE));
    });
}

#[test]
fn a_preopen_that_is_deleted_has_no_entries_and_its_open_files_stay() {
    on_each_resolver(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        fs::remove_dir_all(guest.host("")).unwrap();
        assert_eq!(guest.touch("f", 0, 0), Err(ENOENT));
        assert_eq!(guest.touch("new", 0, CREAT), Err(ENOENT));
        assert_eq!(guest.on_path("path_create_directory", "new"), Err(ENOENT));
        assert_eq!(guest.touch("../secret", 0, 0), Err(ENOTCAPABLE));
        assert_eq!(guest.try_names(BOX), Ok(Vec::new()));
        assert_eq!(guest.read(fd).unwrap(), "abc");
    });
}

#[test]
fn a_store_goes_on_after_the_embedder_panics_in_a_call() {
    on_each_engine(|guest| {
        guest.grant(|builder| {
            Ok(builder.on_call(|call| assert!(!call.to_string().contains("fatal"))))
        });
        let fd = guest.open("f", 0, ALL).unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| guest.touch("fatal", 0, 0))).is_err());
        assert_eq!(guest.read(fd).unwrap(), "abc");
    });
}
