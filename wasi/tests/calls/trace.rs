//! The lines of the trace.

use std::fs::{self, File};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, PAGE, on_each_engine};

fn assert_trace(calls: impl Fn(&mut Guest), expected: &[&str]) {
    on_each_engine(|guest| {
        let log = guest.host("../trace");
        guest.grant(|builder| Ok(builder.arg("prog").trace(File::create(&log)?)));
        calls(guest);
        let expected: String = expected.iter().map(|line| format!("[WASI] {line}\n")).collect();
        assert_eq!(fs::read_to_string(log).unwrap(), expected);
    });
}

#[test]
fn arguments_and_results_are_decoded() {
    let calls = |guest: &mut Guest| {
        guest.ask("args_sizes_get", &[4]).unwrap();
        guest.ask("fd_prestat_get", &[4]).unwrap_err();
        let fd = guest.open("f", 0, READ | SEEK).unwrap();
        guest.read(fd).unwrap();
        guest.ask("fd_seek", &[fd, u64::MAX, END]).unwrap();
        guest.fdstat(fd).unwrap();
        guest.stat("f", FOLLOW).unwrap();
        guest.open_with(BOX, "new", [FOLLOW, CREAT | TRUNC, WRITE, APPEND]).unwrap();
        guest.rename("new", "d/né").unwrap();
        guest.try_call("proc_exit", &[7]).unwrap_err();
    };
    let expected = [
        "args_sizes_get() -> count=1, size=5",
        "fd_prestat_get(4) -> EBADF",
        r#"path_open(3, "f", O_RDONLY) -> fd=4"#,
        "fd_read(4, 100 bytes) -> nread=3",
        "fd_seek(4, -1, SEEK_END) -> offset=2",
        "fd_fdstat_get(4) -> stat={REGULAR_FILE, flags=0, rights=0x6}",
        r#"path_filestat_get(3, SYMLINK_FOLLOW, "f") -> stat={REGULAR_FILE, size=3}"#,
        r#"path_open(3, "new", O_WRONLY|O_CREAT|O_TRUNC|O_APPEND) -> fd=5"#,
        r#"path_rename(3, "new", 3, "d/né") -> OK"#,
        "proc_exit(7)",
    ];
    assert_trace(calls, &expected);
}

#[test]
fn a_refused_argument_is_still_shown() {
    let calls = |guest: &mut Guest| {
        guest.open("/secret", 0, READ).unwrap_err();
        let [at, len] = guest.path(b"a\n\xff\"");
        guest.call("path_unlink_file", &[BOX, at, len]).unwrap_err();
        guest.call("path_unlink_file", &[BOX, PAGE, 1]).unwrap_err();
        guest.call("path_unlink_file", &[BOX, BUFFER, 5000]).unwrap_err();
        guest.ask("fd_write", &[1, BUFFER, 2000]).unwrap_err();
        guest.ask("fd_seek", &[BOX, 0, 9]).unwrap_err();
    };
    let expected = [
        r#"path_open(3, "/secret", O_RDONLY) -> ENOTCAPABLE"#,
        r#"path_unlink_file(3, "a\n\xff\"") -> ENOENT"#,
        "path_unlink_file(3, <bad pointer: 1 at 0x10000>) -> EFAULT",
        "path_unlink_file(3, <path of 5000 bytes>) -> ENAMETOOLONG",
        "fd_write(1, <too much: 2000 at 0x8000>) -> EINVAL",
        "fd_seek(3, 0, 9) -> EINVAL",
    ];
    assert_trace(calls, &expected);
}

#[test]
fn a_record_has_what_was_read_what_was_checked_and_what_the_host_did() {
    on_each_engine(|guest| {
        let (sender, records) = std::sync::mpsc::channel();
        guest.grant(|builder| Ok(builder.on_call(move |call| sender.send(call.clone()).unwrap())));
        let fd = guest.open("f", 0, SEEK).unwrap();
        guest.read(fd).unwrap_err();
        let [open, read] = [(); 2].map(|()| {
            let details = records.try_recv().unwrap().details;
            details
                .iter()
                .map(|detail| format!("{}: {}\n", detail.kind, detail.text))
                .collect::<String>()
        });
        assert!(
            open.starts_with("memory: path at 0x")
                && open.contains("\"f\"\nrights: needs PATH_OPEN: held\nhost: openat"),
            "{open}"
        );
        assert!(
            read.starts_with("memory: iovec at 0x")
                && read.ends_with("rights: needs FD_READ: lacks FD_READ\n"),
            "{read}"
        );
    });
}

#[test]
fn a_pwrite_to_a_closed_descriptor_lists_no_bytes() {
    on_each_engine(|guest| {
        let (sender, records) = std::sync::mpsc::channel();
        guest.grant(|builder| Ok(builder.on_call(move |call| sender.send(call.clone()).unwrap())));
        // One iovec, for the one byte at address 0.
        let [iovec, _] = guest.path(b"\0\0\0\0\x01\0\0\0");
        assert_eq!(guest.ask("fd_pwrite", &[9, iovec, 1, 0]), Err(EBADF));
        let details = records.try_recv().unwrap().details;
        assert!(details.len() == 1 && details[0].text.starts_with("iovec at"), "{details:?}");
    });
}
