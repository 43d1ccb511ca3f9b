//! No path leaves the directory that it starts from.

use std::fs;

use crate::abi::*;
use crate::guest::{BOX, Guest, Result, Sharing, on_each_resolver};
use crate::host::while_repeating;

/// Tries `path` as each path argument of each call.
fn assert_every_call_fails(guest: &mut Guest, path: &str, errno: u16) {
    guest.changing_nothing(|guest| {
        let outcomes: [Result; _] = [
            guest.touch(path, FOLLOW, 0),
            guest.touch(path, NOFOLLOW, 0),
            guest.touch(path, FOLLOW, CREAT | TRUNC),
            guest.stat(path, FOLLOW).map(drop),
            guest.stat(path, NOFOLLOW).map(drop),
            guest.set_mtim(path, FOLLOW, 1, MTIM),
            guest.set_mtim(path, NOFOLLOW, 1, MTIM),
            guest.readlink(path, 100).map(drop),
            guest.on_path("path_create_directory", path),
            guest.on_path("path_remove_directory", path),
            guest.on_path("path_unlink_file", path),
            guest.symlink("f", path),
            guest.link(path, NOFOLLOW, "new"),
            guest.link("f", NOFOLLOW, path),
            guest.rename(path, "new"),
            guest.rename("f", path),
        ];
        assert_eq!(outcomes, outcomes.map(|_| Err(errno)), "{path:?}");
    });
}

#[test]
fn dot_dot_and_absolute_paths_are_refused_by_every_call() {
    on_each_resolver(|guest| {
        for path in ["..", "../secret", "../x", "d/../../secret", "d/../..", "../box/f", "/", "/f"]
        {
            assert_every_call_fails(guest, path, ENOTCAPABLE);
        }
        assert_eq!(guest.touch("d/../f", FOLLOW, 0), Ok(()));
    });
}

#[test]
fn a_link_on_the_way_cannot_lead_out() {
    on_each_resolver(|guest| {
        guest.plant(&[
            ("up", ".."),
            ("a", "b/"),
            ("b", ".."),
            ("root", guest.outer.path().to_str().unwrap()),
        ]);
        for path in ["up/secret", "up/x", "up/.", "up/box/f", "a/secret", "root/secret"] {
            assert_every_call_fails(guest, path, ENOTCAPABLE);
        }
    });
}

#[test]
fn a_link_at_the_end_cannot_be_followed_out() {
    on_each_resolver(|guest| {
        guest.plant(&[("l", "../secret"), ("dangling", "../new"), ("d/in", "../f")]);
        guest.changing_nothing(|guest| {
            for link in ["l", "dangling"] {
                assert_eq!(guest.touch(link, FOLLOW, 0), Err(ENOTCAPABLE));
                assert_eq!(guest.touch(link, FOLLOW, CREAT | TRUNC), Err(ENOTCAPABLE));
                assert_eq!(guest.stat(link, FOLLOW), Err(ENOTCAPABLE));
                assert_eq!(guest.set_mtim(link, FOLLOW, 1, MTIM), Err(ENOTCAPABLE));
                assert_eq!(guest.link(link, FOLLOW, "new"), Err(ENOTCAPABLE));
            }
        });
        assert_eq!(guest.touch("d/in", FOLLOW, 0), Ok(()));
        // The link itself is inside.
        assert_eq!(guest.readlink("l", 100).unwrap(), "../secret");
        assert_eq!(guest.stat("l", NOFOLLOW).unwrap().filetype, SYMBOLIC_LINK);
        assert_eq!(guest.on_path("path_unlink_file", "l"), Ok(()));
        assert!(guest.host("../secret").exists());
    });
}

#[test]
fn a_trailing_slash_does_not_make_the_host_follow_a_link() {
    on_each_resolver(|guest| {
        guest.plant(&[("a", "b/"), ("b", "..")]);
        guest.changing_nothing(|guest| {
            for (path, lookup) in
                [("a/", NOFOLLOW), ("b/", NOFOLLOW), ("b//", FOLLOW), ("a", FOLLOW)]
            {
                assert_eq!(guest.touch(path, lookup, 0), Err(ENOTCAPABLE), "{path}");
                assert_eq!(guest.stat(path, lookup), Err(ENOTCAPABLE), "{path}");
                assert_eq!(guest.set_mtim(path, lookup, 1, MTIM), Err(ENOTCAPABLE), "{path}");
            }
            assert_eq!(guest.on_path("path_remove_directory", "b/"), Err(ENOTDIR));
            assert_eq!(guest.rename("b/", "new"), Err(ENOTDIR));
        });
    });
}

#[test]
fn swapping_a_directory_for_a_link_lets_nothing_out() {
    // This race is slow and lies in the file system, so one kind of memory is enough.
    Sharing::Unshared.on_each_resolver(|guest| {
        guest.plant(&[("link", "..")]);
        let [d, real, link] = ["d", "real", "link"].map(|name| guest.host(name));
        let swap = || {
            for (from, to) in [(&d, &real), (&link, &d), (&d, &link), (&real, &d)] {
                fs::rename(from, to).unwrap();
            }
        };
        let [at, len] = guest.path("d/secret").map(|number| number as u32);
        // A typed call, since an untyped one would take most of the time.
        let open = guest.instance.get_typed_func::<_, u32>(&guest.store, "path_open").unwrap();
        while_repeating(swap, || {
            for _ in 0..100_000 {
                let args = (BOX as u32, FOLLOW as u32, at, len, 0_u32, READ, 0_u64, 0_u32, 0_u32);
                let errno = open.call(&mut guest.store, args).unwrap() as u16;
                assert!([ENOENT, ENOTDIR, ENOTCAPABLE].contains(&errno), "errno {errno}");
            }
        });
    });
}

#[test]
fn a_link_with_an_absolute_target_is_not_created() {
    on_each_resolver(|guest| {
        guest.changing_nothing(|guest| assert_eq!(guest.symlink("/x", "l"), Err(ENOTCAPABLE)));
    });
}

#[test]
fn a_directory_descriptor_is_a_root_of_its_own_wherever_it_moves() {
    on_each_resolver(|guest| {
        let d = guest.open("d", DIRECTORY, ALL_BUT_WRITE).unwrap();
        guest.rename("d", "moved").unwrap();
        let file = guest.open_with(d, "g", [FOLLOW, CREAT, ALL, 0]).unwrap();
        assert!(guest.host("moved/g").exists());
        assert_eq!(guest.open_with(d, "../f", [FOLLOW, 0, READ, 0]), Err(ENOTCAPABLE));
        assert_eq!(guest.open_with(file, "f", [FOLLOW, 0, READ, 0]), Err(ENOTDIR));
    });
}

#[test]
fn malformed_paths_are_refused_by_every_call() {
    on_each_resolver(|guest| {
        guest.plant(&[("loop", "loop")]);
        assert_every_call_fails(guest, "", ENOENT);
        assert_every_call_fails(guest, "f\0x", EINVAL);
        assert_every_call_fails(guest, "f/x", ENOTDIR);
        assert_every_call_fails(guest, "f/.", ENOTDIR);
        assert_every_call_fails(guest, "f/..", ENOTDIR);
        assert_every_call_fails(guest, "loop/x", ELOOP);
        assert_every_call_fails(guest, &"x".repeat(256), ENAMETOOLONG);
        assert_every_call_fails(guest, &"./".repeat(2048), ENAMETOOLONG);
    });
}
