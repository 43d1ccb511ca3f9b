//! `wasi:filesystem`, on a directory of the host and on one in memory.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use interp_wasi::{MemoryFs, Mode, WasiCtx};

use crate::guest::{Guest, numbers, on_both_engines};

/// The handle of the first preopen, which is the guest's first handle.
pub(crate) const DIR: u32 = 1;

impl Guest {
    /// Gets the preopens, so that [`DIR`] is the first.
    pub(crate) fn with_preopens(mut self) -> Self {
        assert_eq!(self.handle("preopens.get-directories()"), DIR);
        self
    }

    /// Calls a method of `descriptor`: `on(1, "stat-at", r#"{}, "a""#)`.
    #[track_caller]
    pub(crate) fn on(&mut self, descriptor: u32, method: &str, args: &str) -> String {
        self.call(format!("descriptor.{method}({descriptor}, {args})"))
    }

    /// Opens a path beneath [`DIR`], with flags that are listed without their braces.
    #[track_caller]
    pub(crate) fn open(&mut self, path: &str, open_flags: &str, flags: &str) -> u32 {
        self.handle(format!(
            "descriptor.open-at({DIR}, {{}}, {path:?}, {{{open_flags}}}, {{{flags}}})"
        ))
    }

    /// Returns the result of each `read-directory-entry` before the end.
    pub(crate) fn list(&mut self, directory: u32) -> Vec<String> {
        let stream = self.handle(format!("descriptor.read-directory({directory})"));
        let next = || self.call(format!("directory-entry-stream.read-directory-entry({stream})"));
        std::iter::repeat_with(next).take_while(|entry| entry != "ok(none)").collect()
    }
}

/// Runs `test` with an empty directory of each kind.
fn on_each_file_system(test: impl Fn(&mut Guest)) {
    on_both_engines(|engine| {
        let (folder, memory) = (tempfile::tempdir().unwrap(), MemoryFs::new(1 << 20));
        let mut builder = WasiCtx::builder();
        test(&mut engine.guest(builder.preopen_dir(folder.path(), "/").unwrap()).with_preopens());
        builder.mount(memory.root(), "/", Mode::ReadWrite).unwrap();
        test(&mut engine.guest(&mut builder).with_preopens());
    });
}

#[test]
fn a_file_is_read_and_written_at_any_offset() {
    on_each_file_system(|guest| {
        let file = guest.open("f", "create, exclusive", "read, write");
        assert_eq!(guest.on(file, "write", r#""hello", 0"#), "ok(5)");
        assert_eq!(guest.on(file, "write", r#""J", 0"#), "ok(1)");
        assert_eq!(guest.on(file, "read", &format!("{}, 0", u64::MAX)), r#"ok(("Jello", false))"#);
        assert_eq!(guest.on(file, "read", "0, 0"), "ok(([], false))");
        assert_eq!(guest.on(file, "read", "1, 5"), "ok(([], true))");
        assert_eq!(guest.on(file, "set-size", "2"), "ok");
        assert_eq!(guest.on(file, "read", "9, 1"), r#"ok(("e", false))"#);
        assert!(guest.on(file, "write", &format!(r#""a", {}"#, u64::MAX)).starts_with("err"));
        for (method, args) in [("sync", ""), ("sync-data", ""), ("advise", "0, 2, no-reuse")] {
            assert_eq!(guest.on(file, method, args), "ok");
        }
        assert_eq!(guest.on(DIR, "open-at", r#"{}, "f", {create, exclusive}, {}"#), "err(exist)");
        assert_eq!(guest.on(DIR, "open-at", r#"{}, "f", {directory}, {}"#), "err(not-directory)");
        guest.open("f", "truncate", "write");
        assert_eq!(guest.on(file, "read", "9, 0"), "ok(([], true))");
    });
}

#[test]
fn streams_keep_their_own_offsets_and_outlive_their_descriptor() {
    on_each_file_system(|guest| {
        let file = guest.open("f", "create", "read, write");
        let input = guest.handle(format!("descriptor.read-via-stream({file}, 1)"));
        let output = guest.handle(format!("descriptor.write-via-stream({file}, 0)"));
        let append = guest.handle(format!("descriptor.append-via-stream({file})"));
        guest.call(format!("descriptor.drop({file})"));
        for (stream, text) in [(output, "ab"), (append, "cde"), (output, "C"), (append, "f")] {
            let write = format!("output-stream.blocking-write-and-flush({stream}, {text:?})");
            assert_eq!(guest.call(write), "ok");
        }
        for result in [r#"ok("bCd")"#, r#"ok("ef")"#, "err(closed)"] {
            assert_eq!(guest.call(format!("input-stream.read({input}, 3)")), result);
        }
    });
}

#[test]
fn a_descriptor_allows_only_the_mode_in_which_it_was_opened() {
    on_each_file_system(|guest| {
        let writer = guest.open("f", "create", "write, data-integrity-sync");
        let reader = guest.open("f", "", "");
        assert_eq!(guest.on(writer, "get-flags", ""), "ok({write, data-integrity-sync})");
        assert_eq!(guest.on(reader, "get-flags", ""), "ok({read})");
        assert_eq!(guest.on(DIR, "get-flags", ""), "ok({read, mutate-directory})");
        for (descriptor, method, args) in [
            (writer, "read", "1, 0"),
            (writer, "read-via-stream", "0"),
            (reader, "write", r#""a", 0"#),
            (reader, "write-via-stream", "0"),
            (reader, "append-via-stream", ""),
            (DIR, "write-via-stream", "0"),
        ] {
            assert_eq!(guest.on(descriptor, method, args), "err(bad-descriptor)", "{method}");
        }
        assert_eq!(guest.on(DIR, "read-via-stream", "0"), "err(is-directory)");
        assert_eq!(guest.on(reader, "read-directory", ""), "err(not-directory)");
        assert_eq!(guest.refusals(), [""; 0]);
    });
}

#[test]
fn entries_are_created_listed_moved_and_removed() {
    on_each_file_system(|guest| {
        guest.open("f", "create", "write");
        assert_eq!(guest.on(DIR, "create-directory-at", r#""d""#), "ok");
        let inner = guest.open("d", "directory", "read");
        assert_eq!(guest.on(inner, "get-type", ""), "ok(directory)");
        assert_eq!(guest.on(DIR, "rename-at", &format!(r#""f", {inner}, "g""#)), "ok");
        assert_eq!(guest.on(inner, "symlink-at", r#""g", "l""#), "ok");
        assert_eq!(guest.on(DIR, "readlink-at", r#""d/l""#), r#"ok("g")"#);
        let mut entries = guest.list(inner);
        entries.sort();
        let expected = [r#"regular-file, name: "g""#, r#"symbolic-link, name: "l""#];
        assert_eq!(entries, expected.map(|it| format!("ok(some({{type: {it}}}))")));

        for (flags, ty) in [("", "symbolic-link"), ("symlink-follow", "regular-file")] {
            let stat = guest.on(inner, "stat-at", &format!(r#"{{{flags}}}, "l""#));
            assert!(stat.starts_with(&format!("ok({{type: {ty}, link-count: 1, ")), "{stat}");
        }
        assert_eq!(guest.on(DIR, "remove-directory-at", r#""d""#), "err(not-empty)");
        assert_eq!(guest.on(inner, "unlink-file-at", r#""g""#), "ok");
        assert_eq!(guest.on(inner, "unlink-file-at", r#""l""#), "ok");
        assert_eq!(guest.on(DIR, "remove-directory-at", r#""d""#), "ok");
        assert_eq!(guest.list(DIR), [""; 0]);
    });
}

#[test]
fn a_file_keeps_its_identity_under_another_name_and_after_a_change() {
    on_each_file_system(|guest| {
        let [file, other] = ["f", "other"].map(|it| guest.open(it, "create", "write"));
        assert_eq!(guest.on(DIR, "link-at", &format!(r#"{{}}, "f", {DIR}, "link""#)), "ok");
        let link = guest.open("link", "", "read");
        assert_eq!(guest.on(file, "is-same-object", &link.to_string()), "true");
        assert_eq!(guest.on(file, "is-same-object", &other.to_string()), "false");

        let before = numbers(&guest.on(file, "metadata-hash", ""));
        assert_eq!(numbers(&guest.on(DIR, "metadata-hash-at", r#"{}, "link""#)), before);
        assert_ne!(numbers(&guest.on(other, "metadata-hash", ""))[0], before[0]);
        guest.on(file, "write", r#""a", 0"#);
        let after = numbers(&guest.on(file, "metadata-hash", ""));
        assert!(after[0] == before[0] && after[1] != before[1]);
    });
}

#[test]
fn times_are_set_one_by_one() {
    on_each_file_system(|guest| {
        let file = guest.open("f", "create", "write");
        let at = |seconds: u64| format!("timestamp({{seconds: {seconds}, nanoseconds: 7}})");
        assert_eq!(guest.on(file, "set-times", &format!("{}, now", at(1))), "ok");
        assert_eq!(
            guest.on(DIR, "set-times-at", &format!(r#"{{}}, "f", no-change, {}"#, at(2))),
            "ok"
        );
        assert_eq!(numbers(&guest.on(file, "stat", ""))[2..6], [1, 7, 2, 7]);
        assert_eq!(guest.on(file, "set-times", &format!("now, {}", at(u64::MAX))), "err(overflow)");
    });
}

#[test]
fn a_path_that_leaves_its_directory_is_not_permitted() {
    on_each_file_system(|guest| {
        assert_eq!(guest.on(DIR, "symlink-at", r#""..", "up""#), "ok");
        guest.open("f", "create", "write");
        for path in ["/f", "../f", "up/f"] {
            for (method, args) in [
                ("open-at", format!("{{}}, {path:?}, {{create}}, {{write}}")),
                ("stat-at", format!("{{}}, {path:?}")),
                ("metadata-hash-at", format!("{{}}, {path:?}")),
                ("set-times-at", format!("{{}}, {path:?}, now, now")),
                ("readlink-at", format!("{path:?}")),
                ("create-directory-at", format!("{path:?}")),
                ("remove-directory-at", format!("{path:?}")),
                ("unlink-file-at", format!("{path:?}")),
                ("symlink-at", format!(r#""f", {path:?}"#)),
                ("link-at", format!(r#"{{}}, "f", {DIR}, {path:?}"#)),
                ("rename-at", format!(r#"{path:?}, {DIR}, "g""#)),
            ] {
                assert_eq!(guest.on(DIR, method, &args), "err(not-permitted)", "{method}({args})");
            }
            let last = format!("descriptor.rename-at ENOTCAPABLE / {path} g");
            assert!(
                matches!(&guest.refusals()[..], all @ [.., it] if all.len() == 11 && *it == last)
            );
        }
        assert_eq!(guest.on(DIR, "symlink-at", r#""/f", "l""#), "err(not-permitted)");
        assert_eq!(guest.on(DIR, "stat-at", r#"{}, """#), "err(no-entry)");
        assert_eq!(guest.on(DIR, "stat-at", r#"{}, "f\0""#), "err(invalid)");
        let long = format!("{{}}, {:?}", "a".repeat(4096));
        assert_eq!(guest.on(DIR, "stat-at", &long), "err(name-too-long)");
    });
}

#[test]
fn an_absolute_target_is_hidden_and_one_that_is_not_unicode_is_an_error() {
    on_both_engines(|engine| {
        let folder = tempfile::tempdir().unwrap();
        symlink(folder.path(), folder.path().join("absolute")).unwrap();
        symlink(OsStr::from_bytes(b"\xff"), folder.path().join("odd")).unwrap();
        let mut builder = WasiCtx::builder();
        let mut guest = engine.guest(builder.preopen_dir(&folder, "/").unwrap()).with_preopens();
        assert_eq!(guest.on(DIR, "readlink-at", r#""absolute""#), "err(not-permitted)");
        assert_eq!(guest.on(DIR, "readlink-at", r#""odd""#), "err(illegal-byte-sequence)");
    });
}

#[test]
fn a_listing_goes_on_after_a_name_that_is_not_unicode() {
    on_both_engines(|engine| {
        let memory = MemoryFs::new(1 << 20);
        memory.write(OsStr::from_bytes(b"a\xff"), "").unwrap();
        memory.write("b", "").unwrap();
        let mut builder = WasiCtx::builder();
        builder.deterministic(1).mount(memory.root(), "/", Mode::ReadOnly).unwrap();
        assert_eq!(
            engine.guest(&mut builder).with_preopens().list(DIR),
            ["err(illegal-byte-sequence)", r#"ok(some({type: regular-file, name: "b"}))"#]
        );
    });
}

#[test]
fn a_named_pipe_is_read_through_a_stream_that_waits() {
    on_both_engines(|engine| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("fifo");
        assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
        let mut builder = WasiCtx::builder();
        let mut guest = engine.guest(builder.preopen_dir(&folder, "/").unwrap()).with_preopens();
        let fifo = guest.open("fifo", "", "read");
        assert_eq!(guest.on(fifo, "get-type", ""), "ok(fifo)");
        assert_eq!(guest.on(fifo, "read", "1, 0"), "err(invalid-seek)");
        let input = guest.handle(format!("descriptor.read-via-stream({fifo}, 0)"));
        assert_eq!(guest.call(format!("input-stream.read({input}, 9)")), "ok([])");
        fs::write(path, "in").unwrap();
        assert_eq!(guest.call(format!("input-stream.blocking-read({input}, 9)")), r#"ok("in")"#);
    });
}
