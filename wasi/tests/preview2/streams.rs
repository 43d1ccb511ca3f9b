//! `wasi:io/streams`, on stdio.

use std::io::{self, Read, Write};

use interp_wasi::{Budget, Capture, WasiCtx};

use crate::guest::{Guest, numbers, on_both_engines};

/// Writes to a pipe until its stream permits nothing, and returns the number of bytes.
pub(crate) fn fill(guest: &mut Guest, stream: u32) -> usize {
    let mut total = 0;
    while let [permit @ (1..)] =
        numbers(&guest.call(format!("output-stream.check-write({stream})")))[..]
    {
        assert_eq!(guest.call(format!("output-stream.write-zeroes({stream}, {permit})")), "ok");
        total += permit as usize;
    }
    total
}

/// Returns the error code behind a result that must be `last-operation-failed`.
#[track_caller]
pub(crate) fn cause(guest: &mut Guest, call: String) -> String {
    let result = guest.call(call);
    assert!(result.starts_with("err(last-operation-failed("), "{result}");
    guest.call(format!("types.filesystem-error-code({})", numbers(&result)[0]))
}

#[test]
fn the_end_of_the_input_is_closed_and_not_an_empty_list() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(WasiCtx::builder().stdin_bytes("hello, world"));
        let stdin = guest.handle("stdin.get-stdin()");
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 0)")), "ok([])");
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 5)")), r#"ok("hello")"#);
        assert_eq!(guest.call(format!("input-stream.skip({stdin}, 1)")), "ok(1)");
        assert_eq!(guest.call(format!("input-stream.blocking-skip({stdin}, 1)")), "ok(1)");
        let rest = guest.call(format!("input-stream.blocking-read({stdin}, {})", u64::MAX));
        assert_eq!(rest, r#"ok("world")"#);
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 1)")), "err(closed)");
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 0)")), "err(closed)");
        let pollable = guest.handle(format!("input-stream.subscribe({stdin})"));
        assert_eq!(guest.call(format!("pollable.ready({pollable})")), "true");
    });
}

#[test]
fn a_read_of_an_empty_pipe_returns_no_bytes() {
    on_both_engines(|engine| {
        let (reader, mut writer) = io::pipe().unwrap();
        let mut guest = engine.guest(WasiCtx::builder().stdin(reader).unwrap());
        let stdin = guest.handle("stdin.get-stdin()");
        let pollable = guest.handle(format!("input-stream.subscribe({stdin})"));
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 9)")), "ok([])");
        assert_eq!(guest.call(format!("pollable.ready({pollable})")), "false");

        writer.write_all(b"ab").unwrap();
        assert_eq!(guest.call(format!("pollable.ready({pollable})")), "true");
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 9)")), r#"ok("ab")"#);

        drop(writer);
        guest.call(format!("pollable.block({pollable})"));
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 9)")), "err(closed)");
    });
}

#[test]
fn a_huge_read_returns_a_bounded_list() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(WasiCtx::builder().stdin_reader(io::repeat(b'x')));
        let stdin = guest.handle("stdin.get-stdin()");
        assert_eq!(guest.call(format!("input-stream.skip({stdin}, {})", u64::MAX)), "ok(65536)");
    });
}

#[test]
fn each_way_to_write_reaches_the_output_in_order() {
    on_both_engines(|engine| {
        let output = Capture::new(100);
        let mut builder = WasiCtx::builder();
        builder.stdin_bytes("spliced").stdout_writer(output.clone()).stderr_writer(output.clone());
        let mut guest = engine.guest(&mut builder);
        let [stdin, stdout, stderr] =
            ["stdin", "stdout", "stderr"].map(|it| guest.handle(format!("{it}.get-{it}()")));
        for (call, result) in [
            (format!("check-write({stdout})"), "ok(65536)"),
            (format!(r#"write({stdout}, "a")"#), "ok"),
            (format!(r#"blocking-write-and-flush({stderr}, "b")"#), "ok"),
            (format!("write-zeroes({stdout}, 2)"), "ok"),
            (format!("write({stdout}, [])"), "ok"),
            (format!("flush({stdout})"), "ok"),
            (format!("splice({stdout}, {stdin}, 3)"), "ok(3)"),
            (format!("blocking-write-zeroes-and-flush({stdout}, 1)"), "ok"),
            (format!("blocking-splice({stdout}, {stdin}, {})", u64::MAX), "ok(4)"),
            (format!("blocking-splice({stdout}, {stdin}, 1)"), "err(closed)"),
            (format!("blocking-flush({stdout})"), "ok"),
        ] {
            assert_eq!(guest.call(format!("output-stream.{call}")), result, "{call}");
        }
        assert_eq!(output.take(), b"ab\0\0spl\0iced");
    });
}

#[test]
fn a_write_beyond_its_permit_traps_and_writes_nothing() {
    on_both_engines(|engine| {
        let huge = u64::MAX;
        for (has_permit, call, message) in [
            (false, r#"write(1, "a")"#.to_owned(), "`check-write` permits 0"),
            (true, "write-zeroes(1, 65536)".to_owned(), "`check-write` permits 65535"),
            (true, format!("write-zeroes(1, {huge})"), "`check-write` permits 65535"),
            (true, format!("blocking-write-zeroes-and-flush(1, {huge})"), "at most 4096"),
            (true, format!("blocking-write-and-flush(1, {:?})", "a".repeat(4097)), "at most 4096"),
        ] {
            let output = Capture::new(100);
            let mut guest = engine.guest(WasiCtx::builder().stdout_writer(output.clone()));
            assert_eq!(guest.handle("stdout.get-stdout()"), 1);
            if has_permit {
                guest.call("output-stream.check-write(1)");
                guest.call("output-stream.write-zeroes(1, 1)");
                output.take();
            }
            let error = guest.trap(format!("output-stream.{call}")).to_string();
            assert!(error.contains(message), "{error}");
            assert_eq!(output.take(), b"");
        }
    });
}

#[test]
fn a_full_pipe_permits_nothing_until_it_is_read() {
    on_both_engines(|engine| {
        let (mut reader, writer) = io::pipe().unwrap();
        let mut builder = WasiCtx::builder();
        let mut guest = engine.guest(builder.stdin_bytes("abc").stdout(writer).unwrap());
        let (stdin, stdout) =
            (guest.handle("stdin.get-stdin()"), guest.handle("stdout.get-stdout()"));
        let pollable = guest.handle(format!("output-stream.subscribe({stdout})"));
        let total = fill(&mut guest, stdout);
        assert_eq!(guest.call(format!("pollable.ready({pollable})")), "false");
        assert_eq!(guest.call(format!("output-stream.splice({stdout}, {stdin}, 9)")), "ok(0)");

        reader.read_exact(&mut vec![0; total]).unwrap();
        assert_eq!(guest.call(format!("pollable.ready({pollable})")), "true");
        assert_eq!(guest.call(format!("output-stream.splice({stdout}, {stdin}, 9)")), "ok(3)");
    });
}

#[test]
fn a_pipe_without_a_reader_is_closed_and_always_ready() {
    on_both_engines(|engine| {
        // Unlike a pipe, a socket is shut even if another test's child process has inherited it.
        let (reader, writer) = std::os::unix::net::UnixStream::pair().unwrap();
        reader.shutdown(std::net::Shutdown::Both).unwrap();
        let mut guest = engine.guest(WasiCtx::builder().stdout(writer).unwrap());
        let stdout = guest.handle("stdout.get-stdout()");
        let write = format!(r#"output-stream.blocking-write-and-flush({stdout}, "a")"#);
        assert_eq!(guest.call(write), "err(closed)");
        assert_eq!(guest.call(format!("output-stream.check-write({stdout})")), "err(closed)");
        let pollable = guest.handle(format!("output-stream.subscribe({stdout})"));
        assert_eq!(guest.call(format!("pollable.ready({pollable})")), "true");
    });
}

#[test]
fn max_output_fails_one_write_and_then_the_stream_is_closed() {
    on_both_engines(|engine| {
        let output = Capture::new(100);
        let mut builder = WasiCtx::builder();
        let mut guest =
            engine.guest(builder.stdout_writer(output.clone()).limit(Budget::Output, 4));
        let stdout = guest.handle("stdout.get-stdout()");
        let write = format!(r#"output-stream.blocking-write-and-flush({stdout}, "abc")"#);
        assert_eq!(guest.call(&write), "ok");
        assert_eq!(cause(&mut guest, write.clone()), "some(file-too-large)");
        assert_eq!(guest.call("error.to-debug-string(2)"), r#""EFBIG""#);
        assert_eq!(guest.call(&write), "err(closed)");
        assert_eq!(output.take(), b"abca");
        assert_eq!(guest.refusals(), ["output-stream.blocking-write-and-flush EFBIG max-output"]);
    });
}

#[test]
fn stdio_that_was_not_granted_fails_when_it_is_used() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(WasiCtx::builder().stderr_writer(io::sink()));
        let [stdin, stdout, stderr] =
            ["stdin", "stdout", "stderr"].map(|it| guest.handle(format!("{it}.get-{it}()")));
        for call in [format!("splice({stderr}, {stdin}, 1)"), format!("check-write({stdout})")] {
            assert_eq!(cause(&mut guest, format!("output-stream.{call}")), "some(bad-descriptor)");
        }
        assert_eq!(
            guest.refusals(),
            ["output-stream.splice EBADF", "output-stream.check-write EBADF"]
        );
    });
}

#[test]
fn a_deterministic_run_reads_lines_and_hides_what_is_behind_its_output() {
    on_both_engines(|engine| {
        let (_reader, writer) = io::pipe().unwrap();
        let mut builder = WasiCtx::builder();
        builder.deterministic(1).stdin_bytes("a\nb\n").stdout(writer).unwrap();
        let mut guest = engine.guest(&mut builder);
        let (stdin, stdout) =
            (guest.handle("stdin.get-stdin()"), guest.handle("stdout.get-stdout()"));
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 9)")), r#"ok("a\n")"#);
        assert_eq!(guest.call(format!("output-stream.check-write({stdout})")), "ok(65536)");
    });
}
