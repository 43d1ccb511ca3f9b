//! Trailing slashes, links, and what the calls on paths do.

use std::fs;

use crate::abi::*;
use crate::guest::{BOX, BUFFER, on_each_resolver};

#[test]
fn a_trailing_slash_demands_a_directory() {
    on_each_resolver(|guest| {
        guest.plant(&[("l", "f/"), ("to_d", "d")]);
        guest.changing_nothing(|guest| {
            for path in ["f/", "l"] {
                assert_eq!(guest.touch(path, FOLLOW, 0), Err(ENOTDIR));
                assert_eq!(guest.stat(path, FOLLOW), Err(ENOTDIR));
                assert_eq!(guest.set_mtim(path, FOLLOW, 1, MTIM), Err(ENOTDIR));
            }
            for path in ["d/", "d//", "to_d/"] {
                assert_eq!(guest.touch(path, NOFOLLOW, 0), Ok(()));
                assert_eq!(guest.stat(path, NOFOLLOW).unwrap().filetype, DIRECTORY_TYPE);
            }
            assert_eq!(guest.touch("new/", FOLLOW, CREAT), Err(EISDIR));
            assert_eq!(guest.touch("new", FOLLOW, CREAT | DIRECTORY), Err(EINVAL));
            assert_eq!(guest.on_path("path_unlink_file", "f/"), Err(ENOTDIR));
            assert_eq!(guest.rename("f", "new/"), Err(ENOTDIR));
            assert_eq!(guest.symlink("f", "new/"), Err(ENOENT));
            assert_eq!(guest.link("f", NOFOLLOW, "d/"), Err(EEXIST));
        });
        assert_eq!(guest.rename("d/", "e/"), Ok(()));
    });
}

#[test]
fn a_link_opens_only_if_it_is_followed() {
    on_each_resolver(|guest| {
        guest.plant(&[("l", "f"), ("dangling", "new"), ("s", "s")]);
        guest.changing_nothing(|guest| {
            assert_eq!(guest.touch("l", NOFOLLOW, 0), Err(ELOOP));
            assert_eq!(guest.touch("dangling", NOFOLLOW, CREAT), Err(ELOOP));
            assert_eq!(guest.touch("s", FOLLOW, 0), Err(ELOOP));
            assert_eq!(guest.touch("dangling", FOLLOW, CREAT | EXCL), Err(EEXIST));
        });
        assert_eq!(guest.touch("dangling", FOLLOW, CREAT), Ok(()));
        assert!(guest.host("new").is_file());
    });
}

#[test]
fn a_path_may_go_through_forty_links() {
    on_each_resolver(|guest| {
        guest.plant(&[("1", "f")]);
        (2..=41).for_each(|n| guest.plant(&[(&n.to_string(), &(n - 1).to_string())]));
        assert_eq!(guest.stat("40", FOLLOW).unwrap().size, 3);
        assert_eq!(guest.stat("41", FOLLOW), Err(ELOOP));
    });
}

#[test]
fn without_following_a_call_acts_on_the_link_itself() {
    on_each_resolver(|guest| {
        guest.symlink("f", "l").unwrap();
        guest.set_mtim("l", FOLLOW, 1_000_000_000, MTIM).unwrap();
        guest.set_mtim("l", NOFOLLOW, 2_000_000_000, MTIM).unwrap();
        assert_eq!(guest.set_mtim("f", FOLLOW, 0, MTIM | MTIM_NOW), Err(EINVAL));
        assert_eq!(guest.stat("f", NOFOLLOW).unwrap().mtim, 1_000_000_000);
        assert_eq!(guest.stat("l", NOFOLLOW).unwrap().mtim, 2_000_000_000);

        guest.link("l", NOFOLLOW, "of_link").unwrap();
        guest.link("l", FOLLOW, "of_file").unwrap();
        assert_eq!(guest.stat("of_link", NOFOLLOW).unwrap().filetype, SYMBOLIC_LINK);
        let file = guest.stat("of_file", NOFOLLOW).unwrap();
        assert_eq!((file.filetype, file.nlink), (REGULAR_FILE, 2));
    });
}

#[test]
fn a_target_is_cut_to_the_buffer_and_gets_no_nul() {
    on_each_resolver(|guest| {
        guest.symlink("abcdef", "l").unwrap();
        guest.put(BUFFER, "........");
        assert_eq!(guest.readlink("l", 0).unwrap(), "");
        assert_eq!(guest.readlink("l", 4).unwrap(), "abcd");
        assert_eq!(guest.text(BUFFER, 8), "abcd....");
        assert_eq!(guest.readlink("l", 8).unwrap(), "abcdef");
        assert_eq!(guest.text(BUFFER, 8), "abcdef..");
        assert_eq!(guest.readlink("f", 4), Err(EINVAL));
    });
}

#[test]
fn entries_are_made_moved_and_removed() {
    on_each_resolver(|guest| {
        guest.on_path("path_create_directory", "d/e").unwrap();
        guest.rename("f", "d/e/g").unwrap();
        assert_eq!(fs::read(guest.host("d/e/g")).unwrap(), b"abc");
        assert_eq!(guest.on_path("path_create_directory", "d/e"), Err(EEXIST));
        assert_eq!(guest.on_path("path_remove_directory", "d/e"), Err(ENOTEMPTY));
        assert_eq!(guest.on_path("path_unlink_file", "d/e"), Err(EISDIR));
        guest.on_path("path_unlink_file", "d/e/g").unwrap();
        guest.on_path("path_remove_directory", "d/e/").unwrap();
        assert_eq!(fs::read_dir(guest.host("d")).unwrap().count(), 0);
    });
}

#[test]
fn a_rename_across_file_systems_is_not_an_escape() {
    on_each_resolver(|guest| {
        let other = tempfile::tempdir_in("/dev/shm").unwrap();
        guest.grant(|builder| builder.preopen_dir(&other, "/other"));
        let [at, len] = guest.path("f");
        assert_eq!(guest.call("path_rename", &[BOX, at, len, BOX + 1, at, len]), Err(EXDEV));
    });
}
