//! The builder, and what a guest has without it.

use std::fs::File;
use std::io::{ErrorKind, pipe};
use std::os::unix::net::UnixStream;
use std::time::UNIX_EPOCH;

use interp_wasi::{MemoryFs, Mode, WasiCtx};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, OUT, on_each_engine};
use crate::host::fds_beneath;

#[test]
fn nothing_is_granted_by_default() {
    on_each_engine(|guest| {
        *guest.store.data_mut() = WasiCtx::builder().build().unwrap();
        assert_eq!([0, 1, 2, 3].map(|fd| guest.fdstat(fd)), [Err(EBADF); 4]);
        assert_eq!(guest.ask("clock_time_get", &[MONOTONIC, 0]), Err(ENOSYS));
        assert_eq!(guest.ask("clock_res_get", &[MONOTONIC]), Err(ENOSYS));
        assert_eq!(guest.call("random_get", &[BUFFER, 1]), Err(ENOSYS));
        assert_eq!(guest.ask("environ_sizes_get", &[4]), Ok(0));
        assert!(fds_beneath(guest.outer.path()).is_empty());
    });
}

#[test]
fn without_a_clock_no_time_in_memory_or_of_stdio_tells_the_present() {
    /// The times of access, modification and change.
    fn times(guest: &mut Guest, fd: u64) -> [u64; 3] {
        guest.call("fd_filestat_get", &[fd, OUT]).unwrap();
        [40, 48, 56].map(|at| guest.number(OUT + at, 8))
    }
    on_each_engine(|guest| {
        let (fs, log) = (MemoryFs::new(1 << 20), File::create(guest.host("log")).unwrap());
        guest.grant_only(|builder| {
            builder.stdin(pipe()?.0)?.stdout(log)?.mount(fs.root(), "/", Mode::ReadWrite)?;
            builder.mount(MemoryFs::new(0).root(), "/way/down", Mode::ReadOnly)
        });
        let (f, way) =
            (guest.open("f", CREAT, ALL).unwrap(), guest.open("way", 0, !WRITE).unwrap());
        assert_eq!([0, 1, BOX, f, way].map(|fd| times(guest, fd)), [[0; 3]; 5]);
        assert_eq!(guest.stat("f", FOLLOW).unwrap().mtim, 0);

        // The guest sees the times that it has given, until the clock replaces them.
        for by_writing in [false, true] {
            guest.call("fd_filestat_set_times", &[f, 7, u64::MAX, ATIM | MTIM]).unwrap();
            assert_eq!(times(guest, f), [7, u64::MAX, 0]);
            match by_writing {
                true => guest.write(f, "x").map(drop).unwrap(),
                false => guest.call("fd_filestat_set_times", &[f, 0, 0, MTIM_NOW]).unwrap(),
            }
            assert_eq!(times(guest, f), [7, 0, 0]);
        }

        guest.grant_only(|builder| builder.allow_clocks().mount(fs.root(), "/", Mode::ReadWrite));
        let real = fs.metadata("f").unwrap().modified.duration_since(UNIX_EPOCH).unwrap();
        assert!(real.as_secs() > 0);
        assert_eq!(u128::from(guest.stat("f", FOLLOW).unwrap().mtim), real.as_nanos());
    });
}

#[test]
fn sockets_come_after_every_preopen() {
    on_each_engine(|guest| {
        let d = guest.host("d");
        guest.grant(|builder| builder.socket(UnixStream::pair()?.0)?.preopen_dir(d, "/d"));
        let names = [BOX, BOX + 1, BOX + 2].map(|fd| guest.preopen_name(fd));
        assert_eq!(names, [Ok("/".into()), Ok("/d".into()), Err(EBADF)]);
        assert_eq!(guest.fdstat(BOX + 2).unwrap().filetype, SOCKET_STREAM);
    });
}

#[test]
fn a_directory_given_as_stdin_grants_no_paths() {
    on_each_engine(|guest| {
        let outer = File::open(guest.outer.path()).unwrap();
        guest.grant(|builder| builder.stdin(outer));
        assert_eq!(guest.open_with(0, "secret", [FOLLOW, 0, 0, 0]), Err(ENOTCAPABLE));
    });
}

#[test]
fn a_folder_that_cannot_be_opened_is_named() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let missing = file.path().with_extension("missing");
    for (path, kind) in [(&*missing, ErrorKind::NotFound), (file.path(), ErrorKind::NotADirectory)]
    {
        let error = WasiCtx::builder().preopen_dir(path, "/").unwrap_err();
        assert_eq!(error.kind(), kind);
        assert!(error.to_string().contains(path.to_str().unwrap()), "{error}");
    }
}

#[test]
fn what_a_guest_would_misread_is_refused() {
    let builder = WasiCtx::builder;
    let errors = [
        builder().arg("a\0b").build().unwrap_err(),
        builder().env("A", "\0").build().unwrap_err(),
        builder().env("A=B", "").build().unwrap_err(),
        builder().socket(tempfile::tempfile().unwrap()).unwrap_err(),
    ];
    let expected = [
        r#"the argument "a\x00b" holds a NUL"#,
        r#"the variable "A=\x00" holds a NUL"#,
        r#"the variable name "A=B" holds `=`"#,
        "the descriptor is not a socket",
    ];
    assert_eq!(errors.map(|error| error.to_string()), expected);
}

#[test]
fn the_table_has_every_call() {
    assert_eq!(interp_wasi::signatures().len(), 46);
}
