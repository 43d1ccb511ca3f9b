//! Read-only mounts, single files, and mounts inside mounts.

use std::fs;
use std::io::{Read, Write, pipe};
use std::os::fd::AsRawFd;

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
            // No path leads upward out of the inner mount.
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
fn a_grant_above_the_root_is_not_inside_it() {
    on_each_resolver(|guest| {
        let (d, secret) = (guest.host("d"), guest.host("../secret"));
        let out = MemoryFs::new(1 << 20);
        guest.grant(|builder| {
            builder
                .preopen_dir_read_only(d, "../data")?
                .mount(out.root(), "./../data/out", Mode::ReadWrite)?
                .mount(MemoryFs::new(0).root(), "a/../b", Mode::ReadWrite)?
                .file(secret, "../../key", Access::Read)
        });
        let names = [1, 2, 3, 4].map(|index| guest.preopen_name(BOX + index).unwrap());
        assert_eq!(names, ["../data", "./../data/out", "a/../b", "../.."]);
        assert_eq!(guest.names(BOX), [".", "..", "d", "f"]);
        assert_eq!(guest.names(BOX + 4), [".", "..", "key"]);
        // Names that start with the same number of `..` nest in each other as usual.
        assert_eq!(guest.open_with(SECOND, "new", [FOLLOW, CREAT, ALL, 0]), Err(EROFS));
        assert!(guest.open_with(SECOND, "out/new", [FOLLOW, CREAT, ALL, 0]).is_ok());
        assert_eq!(out.read_dir("/").unwrap(), ["new"]);
    });
}

#[test]
fn the_working_directory_lists_no_way_to_a_grant_under_its_own_absolute_path() {
    on_each_resolver(|guest| {
        let elsewhere = guest.host("d");
        guest.grant_only(|builder| {
            builder.preopen_dir_read_only(".", "/")?.preopen_dir(&elsewhere, &elsewhere)?;
            builder.mount(MemoryFs::new(0).root(), "/chosen", Mode::ReadOnly)
        });
        let own =
            fs::read_dir(".").unwrap().map(|it| it.unwrap().file_name().into_string().unwrap());
        let mut expected: Vec<_> = own.chain([".", "..", "chosen"].map(String::from)).collect();
        expected.sort();
        assert_eq!(guest.names(BOX), expected);
        let project = guest.host("");
        guest.grant_only(|builder| {
            builder.preopen_dir(project, "/")?.preopen_dir(&elsewhere, &elsewhere)
        });
        assert_eq!(guest.names(BOX), [".", "..", "d", "f"]);
        // Another grant makes the first directory on the way visible, but not the rest of the way.
        let top = elsewhere.iter().nth(1).unwrap().to_str().unwrap();
        for (name, listed) in
            [(format!("/{top}/out"), &[".", "..", "out"][..]), (format!("/{top}"), &[".", ".."])]
        {
            let project = guest.host("");
            guest.grant_only(|builder| {
                builder.preopen_dir(project, "/")?.preopen_dir(&elsewhere, &elsewhere)?;
                builder.mount(MemoryFs::new(0).root(), name, Mode::ReadOnly)
            });
            let fd = guest.open(top, DIRECTORY, ALL_BUT_WRITE).unwrap();
            assert_eq!(guest.names(fd), listed);
        }
        // A guest that makes or resolves the path part by part still finds each.
        let from_root = elsewhere.to_str().unwrap().trim_start_matches('/');
        assert_eq!(guest.touch(&format!("{from_root}/new"), FOLLOW, CREAT), Ok(()));
        assert!(elsewhere.join("new").exists());
    });
}

/// wasi-libc asks `path_open` only for rights that the directory passes on. Without `FD_WRITE`
/// among them, `open(O_WRONLY)` would ask to read, and succeed.
#[test]
fn a_read_only_mount_offers_the_right_to_write_so_that_it_can_refuse_it() {
    on_each_resolver(|guest| {
        let root = guest.host("");
        guest.grant_only(|builder| builder.preopen_dir_read_only(root, "/"));
        let offered = guest.fdstat(BOX).unwrap().inheriting;
        assert_eq!(guest.open("f", 0, offered & !READ), Err(EROFS));
    });
}

#[test]
fn a_pipe_or_a_removed_file_is_granted_by_the_path_of_its_descriptor() {
    let path = |fd: &dyn AsRawFd| format!("/dev/fd/{}", fd.as_raw_fd());
    on_each_resolver(|guest| {
        let ((input, mut sender), (mut receiver, output)) = (pipe().unwrap(), pipe().unwrap());
        let mut removed = tempfile::tempfile().unwrap();
        sender.write_all(b"hi").and(removed.write_all(b"gone")).unwrap();
        guest.grant_only(|builder| {
            builder.file(path(&input), "/in", Access::Read)?;
            builder.file(path(&removed), "/removed", Access::Read)?;
            builder.file(path(&output), "/out", Access::Write)
        });
        drop((input, sender, output, removed));

        let fd = guest.open("in", 0, READ).unwrap();
        assert_eq!([guest.read(fd), guest.read(fd)], [Ok("hi".into()), Ok(String::new())]);
        assert_eq!(
            [guest.open("in", 0, WRITE), guest.open("out", 0, READ)],
            [Err(EROFS), Err(EACCES)]
        );
        for _ in 0..2 {
            let fd = guest.open("removed", 0, READ).unwrap();
            assert_eq!(guest.read(fd).unwrap(), "gone");
        }
        let (fd, mut received) = (guest.open("out", CREAT | TRUNC, WRITE).unwrap(), String::new());
        guest.write(fd, "bye").unwrap();
        guest.grant_only(|builder| Ok(builder));
        receiver.read_to_string(&mut received).unwrap();
        assert_eq!(received, "bye");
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
