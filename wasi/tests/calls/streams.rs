//! Pipes, terminals and stdio.

use std::fs::{self, File};
use std::io::{Read, Write, pipe};
use std::os::fd::{AsRawFd, OwnedFd};
use std::process::Command;

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, PAGE, on_each_engine, on_each_resolver};
use crate::host::{HOST_ENOSYS, later, on_own_thread, refuse};

/// `preadv2` and `pwritev2`.
const TRANSFERS_WITH_FLAGS: [i64; 2] =
    if cfg!(target_arch = "x86_64") { [327, 328] } else { [286, 287] };

/// Also runs the test as on an older kernel, where a pipe must be polled before each transfer.
fn on_each_kernel(test: impl Fn(&mut Guest) + Sync) {
    on_each_engine(&test);
    on_own_thread(|| {
        TRANSFERS_WITH_FLAGS.into_iter().for_each(|call| refuse(call, Vec::new(), HOST_ENOSYS));
        on_each_engine(&test);
    });
}

#[test]
fn a_read_waits_for_the_first_byte_only() {
    on_each_kernel(|guest| {
        let (reader, mut writer) = pipe().unwrap();
        guest.grant(|builder| builder.stdin(reader));
        assert_eq!(guest.transfer("fd_read", 0, &[], &[]), Ok(0));
        let writer = later(move || writer.write_all(b"ab").map(|()| writer));
        assert_eq!(guest.transfer("fd_read", 0, &[[BUFFER, 4], [BUFFER + 4, 4]], &[]), Ok(2));
        drop(writer.join());
        assert_eq!(guest.read(0).unwrap(), "");
    });
}

#[test]
fn a_write_waits_until_everything_has_gone() {
    on_each_kernel(|guest| {
        let (mut reader, writer) = pipe().unwrap();
        guest.grant(|builder| builder.stdout(writer));
        let text: Vec<u8> = (0..30_000).map(|n| (n % 251) as u8).collect();
        let (buffer, mut received) = (guest.put(BUFFER, &text), Vec::new());
        let reader = later(move || reader.read_to_end(&mut received).map(|_| received).unwrap());
        assert_eq!(guest.transfer("fd_write", 1, &[buffer; 50], &[]), Ok(50 * 30_000));
        guest.call("fd_close", &[1]).unwrap();
        assert!(reader.join().unwrap() == text.repeat(50));
    });
}

#[test]
fn a_non_blocking_pipe_reports_the_count_and_then_eagain() {
    on_each_kernel(|guest| {
        let ((_reader, full), (empty, _writer)) = (pipe().unwrap(), pipe().unwrap());
        let info = format!("/proc/self/fdinfo/{}", empty.as_raw_fd());
        guest.grant(|builder| builder.stdin(empty)?.stdout(full));
        let host_mode = fs::read_to_string(&info).unwrap();
        (0..2).for_each(|fd| guest.call("fd_fdstat_set_flags", &[fd, NONBLOCK]).unwrap());
        assert_eq!(fs::read_to_string(&info).unwrap(), host_mode);

        assert_eq!(guest.read(0), Err(EAGAIN));
        let written = guest.transfer("fd_write", 1, &[[0, PAGE]; 64], &[]).unwrap();
        assert!((1..64 * PAGE).contains(&written));
        assert_eq!(guest.write(1, "x"), Err(EAGAIN));
    });
}

#[test]
fn a_reader_that_leaves_gives_the_count_and_then_epipe() {
    on_each_kernel(|guest| {
        let (mut reader, writer) = pipe().unwrap();
        guest.grant(|builder| builder.stdout(writer));
        let reader = later(move || reader.read_exact(&mut [0]).unwrap());
        let written = guest.transfer("fd_write", 1, &[[0, PAGE]; 64], &[]).unwrap();
        assert!((1..64 * PAGE).contains(&written));
        reader.join().unwrap();
        assert_eq!(guest.write(1, "x"), Err(EPIPE));
    });
}

#[test]
fn a_named_pipe_waits_for_its_other_end() {
    on_each_resolver(|guest| {
        let fifo = guest.host("fifo");
        assert!(Command::new("mkfifo").arg(&fifo).status().unwrap().success());
        assert_eq!(guest.open_with(BOX, "fifo", [FOLLOW, 0, WRITE, NONBLOCK]), Err(ENXIO));

        let reader = later(move || fs::read(fifo).unwrap());
        let fd = guest.open("fifo", 0, WRITE).unwrap();
        guest.write(fd, "out").unwrap();
        guest.call("fd_close", &[fd]).unwrap();
        assert_eq!(reader.join().unwrap(), b"out");

        let (fifo, fd) = (guest.host("fifo"), guest.open("fifo", 0, READ).unwrap());
        let writer = later(move || fs::write(fifo, "in").unwrap());
        assert_eq!(guest.read(fd).unwrap(), "in");
        writer.join().unwrap();
    });
}

#[test]
fn only_a_terminal_looks_like_one_to_wasi_libc() {
    on_each_engine(|guest| {
        let open = |path| OwnedFd::from(File::options().write(true).open(path).unwrap());
        let outputs = [
            (open("/dev/ptmx".into()), true),
            (open("/dev/null".into()), false),
            (open(guest.host("f")), false),
            (pipe().unwrap().1.into(), false),
        ];
        for (output, is_terminal) in outputs {
            guest.grant(|builder| builder.stdout(output));
            let stat = guest.fdstat(1).unwrap();
            assert_eq!(
                stat.filetype == CHARACTER_DEVICE && stat.base & (SEEK | TELL) == 0,
                is_terminal
            );
        }
    });
}

#[test]
fn a_pipe_has_no_offset() {
    on_each_engine(|guest| {
        guest.grant(|builder| builder.stdin(pipe()?.0));
        assert_eq!(guest.ask("fd_seek", &[0, 0, SET]), Err(ESPIPE));
        assert_eq!(guest.call("fd_sync", &[0]), Err(EINVAL));
    });
}

#[test]
fn output_that_is_appended_to_a_log_cannot_harm_the_log() {
    on_each_engine(|guest| {
        let log = File::options().read(true).append(true).open(guest.host("f")).unwrap();
        guest.grant(|builder| builder.stdout(log));
        assert_eq!(guest.read(1), Err(ENOTCAPABLE));
        assert_eq!(guest.call("fd_filestat_set_size", &[1, 0]), Err(ENOTCAPABLE));
        assert_eq!(guest.call("fd_fdstat_set_flags", &[1, 0]), Err(ENOTSUP));
        guest.ask("fd_seek", &[1, 0, SET]).unwrap();
        guest.write(1, "d").unwrap();
        assert_eq!(fs::read(guest.host("f")).unwrap(), b"abcd");
    });
}
