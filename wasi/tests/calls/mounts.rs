//! Read-only mounts, single files, and mounts inside mounts.

use std::fs;

use interp_wasi::{Access, MemoryFs, Mode, WasiCtx};

use crate::abi::*;
use crate::guest::{BOX, Guest, on_each_resolver};

const SECOND: u64 = BOX + 1;

fn across(
    guest: &mut Guest,
    call: &str,
    (from, old): (u64, &str),
    (to, new): (u64, &str),
) -> crate::guest::Result {
    let (old, new) = guest.two_paths(old, new);
    let flags: &[u64] = if call == "path_link" { &[NOFOLLOW] } else { &[] };
    guest.call(call, &[&[from], flags, &old, &[to], &new].concat())
}

#[test]
fn a_read_only_mount_refuses_every_change() {
    on_each_resolver(|guest| {
        let (root, other) = (guest.host(""), guest.host("../other"));
        fs::create_dir(&other).and(fs::write(other.join("g"), "")).unwrap();
        guest.plant(&[("l", "f")]);
        guest.grant_only(|builder| {
            builder.preopen_dir_read_only(root, "/ro")?.preopen_dir(other, "/rw")
        });
        guest.changing_nothing(|guest| {
            for (path, oflags, rights) in [
                ("f", TRUNC, READ),
                ("new", CREAT, READ),
                ("f", 0, WRITE),
                ("l", 0, ALL),
                ("d/../f", 0, WRITE),
            ] {
                assert_eq!(guest.open(path, oflags, rights), Err(EROFS), "{path}");
            }
            assert_eq!(guest.open("../secret", TRUNC, READ), Err(ENOTCAPABLE));
            for call in ["path_link", "path_rename"] {
                assert_eq!(across(guest, call, (BOX, "f"), (SECOND, "f")), Err(EROFS));
                assert_eq!(across(guest, call, (SECOND, "g"), (BOX, "d/g")), Err(EROFS));
            }
            let (f, d) = (
                guest.open("l", 0, ALL_BUT_WRITE).unwrap(),
                guest.open("d", DIRECTORY, ALL_BUT_WRITE).unwrap(),
            );
            let [at, len] = guest.path("x");
            for refused in [
                guest.call("path_create_directory", &[d, at, len]),
                guest.call("fd_filestat_set_times", &[f, 0, 0, MTIM_NOW]),
                guest.call("fd_filestat_set_times", &[d, 0, 0, MTIM_NOW]),
                guest.call("fd_filestat_set_size", &[f, 0]),
                guest.call("fd_allocate", &[f, 0, 100]),
                guest.set_mtim("f", FOLLOW, 0, MTIM),
                guest.symlink("f", "s"),
                guest.on_path("path_unlink_file", "f"),
                guest.on_path("path_remove_directory", "d"),
            ] {
                assert_eq!(refused, Err(EROFS));
            }
            assert_eq!(
                (guest.read(f), guest.names(BOX)),
                (Ok("abc".into()), [".", "..", "d", "f", "l"].map(String::from).into())
            );
            guest.call("fd_renumber", &[BOX, d]).unwrap();
            assert_eq!(
                (guest.preopen_name(d), guest.open_with(d, "g", [FOLLOW, CREAT, READ, 0])),
                (Ok("/ro".into()), Err(EROFS))
            );
        });
    });
}

#[test]
fn a_writable_mount_inside_a_read_only_one_keeps_its_mode() {
    on_each_resolver(|guest| {
        let (root, out) = (guest.host(""), MemoryFs::new(1 << 20));
        guest.plant(&[("to-out", "d/deep/out")]);
        guest.grant_only(|builder| {
            builder.preopen_dir_read_only(root, "/app")?.mount(
                out.root(),
                "/app/d/deep/out",
                Mode::ReadWrite,
            )
        });
        guest.changing_nothing(|guest| {
            for path in ["d/deep/out/a", "to-out/b", "d/../d/deep/./out/c"] {
                assert_eq!(guest.touch(path, FOLLOW, CREAT), Ok(()), "{path}");
            }
            assert_eq!(guest.on_path("path_create_directory", "d/deep/out"), Err(EEXIST));
            assert_eq!(guest.symlink("../../../f", "to-out/back"), Ok(()));
            assert_eq!(
                (guest.touch("to-out/back", FOLLOW, 0), guest.open("to-out/back", 0, WRITE)),
                (Ok(()), Err(EROFS))
            );
            assert_eq!(guest.touch("d/deep/out/../new", FOLLOW, CREAT), Err(EROFS));
            // From the inner mount, nothing leads up.
            for path in ["back", "../../../f"] {
                assert_eq!(guest.open_with(SECOND, path, [FOLLOW, 0, READ, 0]), Err(ENOTCAPABLE));
            }
            let d = guest.open("d/.", DIRECTORY, ALL_BUT_WRITE).unwrap();
            assert_eq!(guest.names(d), [".", "..", "deep"]);
            assert!(guest.open_with(d, "deep/out/d", [FOLLOW, CREAT, ALL, 0]).is_ok());
        });
        assert_eq!(out.read_dir("/").unwrap(), ["a", "b", "back", "c", "d"]);
    });
}

#[test]
fn no_path_or_rename_uncovers_a_read_only_mount_inside_a_writable_one() {
    on_each_resolver(|guest| {
        let (root, locked) = (guest.host(""), guest.host("d/locked"));
        fs::create_dir(&locked).and(fs::write(locked.join("g"), "g")).unwrap();
        guest.plant(&[("l", "d/locked/g"), ("here", ".")]);
        guest.grant_only(|builder| {
            builder.preopen_dir(root, "/")?.preopen_dir_read_only(locked, "d/locked/")
        });
        guest.changing_nothing(|guest| {
            for path in ["d/locked/g", "l", "here/d/./locked/../locked/g"] {
                assert_eq!(guest.open(path, TRUNC, WRITE), Err(EROFS), "{path}");
            }
            assert_eq!(
                [guest.link("l", FOLLOW, "alias"), guest.rename("f", "d/locked/f")],
                [Err(EROFS); 2]
            );
            for refused in [
                guest.rename("d", "e"),
                guest.rename("d/locked", "e"),
                guest.rename("f", "d"),
                guest.on_path("path_remove_directory", "d/locked"),
            ] {
                assert_eq!(refused, Err(EBUSY));
            }
        });
        assert_eq!([guest.rename("f", "d/f"), guest.link("d/f", NOFOLLOW, "f")], [Ok(()); 2]);
    });
}

#[test]
fn a_granted_file_hides_its_siblings_and_keeps_its_direction() {
    on_each_resolver(|guest| {
        let (f, out, both) = (guest.host("f"), guest.host("out"), guest.host("both"));
        guest.grant_only(|builder| {
            builder.file(f, "/io/in", Access::Read)?.file(&out, "/io/out", Access::Write)?.file(
                both,
                "/io/both",
                Access::ReadWrite,
            )
        });
        assert_eq!([BOX, SECOND].map(|fd| guest.preopen_name(fd)), [Ok("/io".into()), Err(EBADF)]);
        assert_eq!(guest.names(BOX), [".", "..", "both", "in", "out"]);
        guest.changing_nothing(|guest| {
            for (path, oflags, rights, errno) in [
                ("f", 0, READ, ENOENT),
                ("in/../d", 0, READ, ENOTDIR),
                ("new", CREAT, WRITE, EROFS),
                ("in", 0, WRITE, EROFS),
                ("in", TRUNC, READ, EROFS),
                ("out", 0, READ, EACCES),
                ("out", 0, ALL, EACCES),
                ("both", CREAT | EXCL, ALL, EEXIST),
            ] {
                assert_eq!(guest.open(path, oflags, rights), Err(errno), "{path}");
            }
            let refused = [
                guest.on_path("path_unlink_file", "both"),
                guest.rename("in", "both"),
                guest.set_mtim("in", FOLLOW, 0, MTIM),
            ];
            assert_eq!(refused, [Err(EROFS); 3]);
        });
        let (input, output) =
            (guest.open("in", 0, READ).unwrap(), guest.open("out", CREAT | TRUNC, WRITE).unwrap());
        assert_eq!((guest.read(input), guest.write(output, "xyz")), (Ok("abc".into()), Ok(3)));
        assert_eq!(fs::read(out).unwrap(), b"xyz");
    });
}

#[test]
fn a_read_only_file_inside_a_writable_directory_gets_no_other_name() {
    on_each_resolver(|guest| {
        let secret = guest.host("../secret");
        guest.grant(|builder| builder.file(secret, "/d/s", Access::Read));
        assert_eq!(
            (guest.preopen_name(SECOND), guest.stat("d/s", FOLLOW).unwrap().size),
            (Err(EBADF), 6)
        );
        guest.changing_nothing(|guest| {
            assert_eq!(
                [
                    guest.link("d/s", FOLLOW, "t"),
                    guest.rename("d/s", "t"),
                    guest.rename("f", "d/s")
                ],
                [Err(EBUSY); 3]
            );
        });
    });
}

#[test]
fn grants_that_collide_are_refused() {
    let (root, file) = (|| MemoryFs::new(0).root(), tempfile::NamedTempFile::new().unwrap());
    let errors = [
        WasiCtx::builder()
            .mount(root(), "/a", Mode::ReadOnly)
            .unwrap()
            .mount(root(), "./a/", Mode::ReadWrite)
            .unwrap_err(),
        WasiCtx::builder()
            .file(&file, "/a", Access::Read)
            .unwrap()
            .mount(root(), "/a/b", Mode::ReadOnly)
            .unwrap_err(),
        WasiCtx::builder().file(&file, "/", Access::Read).unwrap_err(),
    ];
    let expected = [
        r#""./a/" is granted twice"#,
        r#""/a/b" would put one grant inside a file"#,
        r#""/" is not a name for a file"#,
    ];
    assert_eq!(errors.map(|error| error.to_string()), expected);
}
