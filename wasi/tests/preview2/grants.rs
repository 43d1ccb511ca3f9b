//! The grants and budgets for files mean for a component what they mean for a module.

use std::fs;

use interp_wasi::{Access, Budget, HostGrant, MemoryFs, Mode, WasiCtx};

use crate::files::DIR;
use crate::guest::{numbers, on_both_engines};
use crate::streams::cause;

#[test]
fn the_preopens_can_be_asked_for_again_after_they_were_dropped() {
    on_both_engines(|engine| {
        let (folder, mut builder) = (tempfile::tempdir().unwrap(), WasiCtx::builder());
        builder.preopen_dir(&folder, "/a").unwrap().preopen_dir_read_only(&folder, "/b").unwrap();
        let mut guest = engine.guest(&mut builder);
        assert!(!guest.store.data().usage().has_sought_directory());
        assert_eq!(guest.call("preopens.get-directories()"), r#"[(1, "/a"), (2, "/b")]"#);
        assert!(guest.store.data().usage().has_sought_directory());
        guest.call("descriptor.drop(1)");
        assert_eq!(guest.call("preopens.get-directories()"), r#"[(1, "/a"), (3, "/b")]"#);
        assert_eq!(guest.on(1, "get-type", ""), "ok(directory)");
    });
}

#[test]
fn a_read_only_directory_and_a_bundle_refuse_every_change() {
    on_both_engines(|engine| {
        let folder = tempfile::tempdir().unwrap();
        let (file, bundle) = (folder.path().join("f"), folder.path().join("bundle.tar"));
        fs::write(&file, "text").unwrap();
        let mut archive = tar::Builder::new(Vec::new());
        archive.append_path_with_name(&file, "f").unwrap();
        fs::write(&bundle, archive.into_inner().unwrap()).unwrap();

        let (mut directory, mut bundled) = (WasiCtx::builder(), WasiCtx::builder());
        directory.preopen_dir_read_only(&folder, "/").unwrap();
        for builder in [&mut directory, bundled.bundle(bundle, "/").unwrap()] {
            let mut guest = engine.guest(builder).with_preopens();
            assert_eq!(guest.on(DIR, "get-flags", ""), "ok({read})");
            let outside = r#"{}, "../f", {create}, {write, mutate-directory}"#;
            assert_eq!(guest.on(DIR, "open-at", outside), "err(not-permitted)");
            assert_eq!(guest.refusals(), ["descriptor.open-at ENOTCAPABLE / ../f"]);
            let file = guest.open("f", "", "read");
            assert_eq!(guest.on(file, "read", "9, 0"), r#"ok(("text", false))"#);
            let changes = [
                (DIR, "open-at", r#"{}, "f", {}, {write}"#),
                (DIR, "open-at", r#"{}, "f", {truncate}, {read}"#),
                (DIR, "open-at", r#"{}, "new", {create}, {read}"#),
                (DIR, "open-at", r#"{}, ".", {}, {mutate-directory}"#),
                (DIR, "create-directory-at", r#""d""#),
                (DIR, "unlink-file-at", r#""f""#),
                (DIR, "rename-at", r#""f", 1, "g""#),
                (file, "set-size", "0"),
                (file, "set-times", "now, now"),
            ];
            for (descriptor, method, args) in changes {
                assert_eq!(
                    guest.on(descriptor, method, args),
                    "err(read-only)",
                    "{method}({args})"
                );
            }
            let refusals = guest.refusals();
            assert_eq!(
                (refusals.len(), &*refusals[0]),
                (changes.len(), "descriptor.open-at EROFS / f")
            );
        }
    });
}

#[test]
fn a_granted_file_comes_without_its_neighbours() {
    on_both_engines(|engine| {
        let (folder, mut builder) = (tempfile::tempdir().unwrap(), WasiCtx::builder());
        fs::write(folder.path().join("secret"), "").unwrap();
        builder.file(folder.path().join("log"), "/out/log", Access::Write).unwrap();
        let mut guest = engine.guest(&mut builder).with_preopens();
        assert_eq!(guest.list(DIR), [r#"ok(some({type: regular-file, name: "log"}))"#]);
        assert_eq!(guest.on(DIR, "open-at", r#"{}, "log", {}, {read}"#), "err(access)");
        let log = guest.open("log", "", "write");
        assert_eq!(guest.on(log, "write", r#""line", 0"#), "ok(4)");
        assert_eq!(fs::read_to_string(folder.path().join("log")).unwrap(), "line");
    });
}

#[test]
fn max_write_bounds_each_way_in_which_a_file_grows() {
    on_both_engines(|engine| {
        let (folder, mut builder) = (tempfile::tempdir().unwrap(), WasiCtx::builder());
        builder.limit(Budget::Write, 6).preopen_dir(&folder, "/").unwrap();
        let mut guest = engine.guest(&mut builder).with_preopens();
        let file = guest.open("f", "create", "write");
        let append = guest.handle(format!("descriptor.append-via-stream({file})"));
        let write = |stream| format!(r#"output-stream.blocking-write-and-flush({stream}, "abcd")"#);
        assert_eq!(guest.call(write(append)), "ok");
        assert_eq!(guest.on(file, "write", r#""ABCD", 3"#), "ok(3)");
        assert_eq!(guest.on(file, "write", r#""a", 6"#), "err(quota)");
        assert_eq!(guest.on(file, "set-size", "7"), "err(quota)");
        assert_eq!(cause(&mut guest, write(append)), "some(quota)");
        let output = guest.handle(format!("descriptor.write-via-stream({file}, 5)"));
        assert_eq!(cause(&mut guest, write(output)), "some(quota)");
        assert_eq!(fs::read_to_string(folder.path().join("f")).unwrap(), "abcABa");
        assert!(matches!(&guest.refusals()[..], [first, _, _, _] if first.ends_with("max-write")));
    });
}

#[test]
fn a_directory_in_memory_has_a_size() {
    on_both_engines(|engine| {
        let mut builder = WasiCtx::builder();
        builder.mount(MemoryFs::new(1 << 20).root(), "/", Mode::ReadWrite).unwrap();
        let mut guest = engine.guest(&mut builder).with_preopens();
        let file = guest.open("f", "create", "write");
        assert_eq!(guest.on(file, "set-size", "2000000"), "err(insufficient-space)");
        assert_eq!(guest.refusals(), ["descriptor.set-size ENOSPC"]);
    });
}

#[test]
fn max_fds_counts_a_file_until_its_last_stream_is_dropped() {
    on_both_engines(|engine| {
        let mut builder = WasiCtx::builder();
        builder
            .limit(Budget::Fds, 2)
            .mount(MemoryFs::new(1 << 20).root(), "/", Mode::ReadWrite)
            .unwrap();
        let mut guest = engine.guest(&mut builder).with_preopens();
        let file = guest.open("f", "create", "read, write");
        let input = guest.handle(format!("descriptor.read-via-stream({file}, 0)"));
        let output = guest.handle(format!("descriptor.write-via-stream({file}, 0)"));
        for (ty, handle) in
            [("descriptor", file), ("input-stream", input), ("output-stream", output)]
        {
            assert_eq!(guest.on(DIR, "open-at", r#"{}, "f", {}, {}"#), "err(insufficient-memory)");
            assert_eq!(guest.refusals(), ["descriptor.open-at EMFILE / f max-fds"]);
            guest.call(format!("{ty}.drop({handle})"));
        }
        guest.open("f", "", "");
    });
}

#[test]
fn a_deterministic_run_hides_the_times_and_the_inodes_of_the_host() {
    on_both_engines(|engine| {
        let run = || {
            let (folder, mut builder) = (tempfile::tempdir().unwrap(), WasiCtx::builder());
            builder.deterministic(1).preopen_dir(&folder, "/").unwrap();
            let mut guest = engine.guest(&mut builder).with_preopens();
            let file = guest.open("f", "create", "write");
            let seen = [guest.on(file, "stat", ""), guest.on(file, "metadata-hash", "")];
            (seen, folder)
        };
        let ((first, _kept), (second, _)) = (run(), run());
        assert_eq!(first, second);
        assert_eq!(numbers(&first[0])[2], 946_684_800);
    });
}

#[test]
fn a_shared_grant_ignores_a_link_that_takes_its_place() {
    on_both_engines(|engine| {
        let top = tempfile::tempdir().unwrap();
        let [granted, moved, outside] =
            ["granted", "moved", "outside"].map(|it| top.path().join(it));
        [&granted, &outside].map(fs::create_dir).into_iter().for_each(Result::unwrap);
        let grant = HostGrant::directory(&granted, Mode::ReadWrite).unwrap();
        fs::rename(&granted, &moved).unwrap();
        std::os::unix::fs::symlink(&outside, &granted).unwrap();

        let mut guest = engine.guest(WasiCtx::builder().shared_grant(&grant, "/sub").unwrap());
        let sub = numbers(&guest.call("preopens.get-directories()"))[0];
        assert_eq!(guest.call(format!(r#"descriptor.create-directory-at({sub}, "new")"#)), "ok");
        assert!(moved.join("new").exists() && !outside.join("new").exists());
    });
}
