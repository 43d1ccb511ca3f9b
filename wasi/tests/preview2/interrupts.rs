//! An interrupt suspends every wait, and the resumed call neither loses nor repeats a byte.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

use interp::Trap;
use interp::component::{Paused, Progress, Val};
use interp_wasi::{Budget, WasiCtx, WasiCtxBuilder};

use crate::guest::{Guest, on_both_engines, show};
use crate::streams::fill;

/// Starts a call that must wait, and interrupts it until it is suspended inside its function. The
/// trace shows when that has happened: an interrupt that comes earlier stops the guest's own code.
fn suspend(guest: &mut Guest, call: &str, lines: &Receiver<()>) -> Paused<Vec<Val>> {
    let handle = guest.store.interrupt_handle().unwrap();
    lines.try_iter().for_each(drop);
    let mut paused: Option<Paused<_>> = None;
    loop {
        let progress = thread::scope(|scope| {
            scope.spawn(|| {
                thread::sleep(Duration::from_millis(5));
                handle.interrupt();
            });
            match paused.take() {
                Some(paused) => paused.resume(&mut guest.store).unwrap(),
                None => guest.start(call),
            }
        });
        let Progress::Paused(it) = progress else { panic!("{call} did not wait") };
        assert_eq!(it.cause().trap(), Some(Trap::Interrupted));
        if lines.try_recv().is_ok() {
            return it;
        }
        paused = Some(it);
    }
}

fn finish(guest: &mut Guest, paused: Paused<Vec<Val>>) -> String {
    match paused.resume(&mut guest.store).unwrap() {
        Progress::Finished(results) => results.into_iter().map(show).collect(),
        Progress::Paused(paused) => panic!("{}", paused.cause()),
    }
}

fn traced() -> (WasiCtxBuilder, Receiver<()>) {
    let (sender, lines) = channel();
    let mut builder = WasiCtx::builder();
    builder.on_call(move |_| sender.send(()).unwrap());
    (builder, lines)
}

#[test]
fn a_wait_for_input_goes_on_after_an_interrupt() {
    on_both_engines(|engine| {
        for (call, result) in [
            ("input-stream.blocking-read(1, 9)", r#"ok("a")"#),
            ("input-stream.blocking-skip(1, 9)", "ok(1)"),
            ("output-stream.blocking-splice(3, 1, 9)", "ok(1)"),
            ("pollable.block(2)", ""),
            ("poll.poll([2])", "[0]"),
        ] {
            let ((reader, mut writer), (mut builder, lines)) = (io::pipe().unwrap(), traced());
            let mut guest = engine.guest(builder.stdout_writer(io::sink()).stdin(reader).unwrap());
            let calls = ["stdin.get-stdin()", "input-stream.subscribe(1)", "stdout.get-stdout()"];
            assert_eq!(calls.map(|call| guest.handle(call)), [1, 2, 3]);
            let paused = suspend(&mut guest, call, &lines);
            writer.write_all(b"a").unwrap();
            assert_eq!(finish(&mut guest, paused), result);
        }
    });
}

#[test]
fn a_write_to_a_full_pipe_goes_on_after_an_interrupt() {
    on_both_engines(|engine| {
        let ((mut reader, writer), (mut builder, lines)) = (io::pipe().unwrap(), traced());
        let mut guest = engine.guest(builder.stdout(writer).unwrap());
        let stdout = guest.handle("stdout.get-stdout()");
        let total = fill(&mut guest, stdout);
        let write =
            format!("output-stream.blocking-write-and-flush({stdout}, {:?})", "a".repeat(4096));
        let paused = suspend(&mut guest, &write, &lines);
        reader.read_exact(&mut vec![0; total]).unwrap();
        assert_eq!(finish(&mut guest, paused), "ok");
        drop(guest);
        assert_eq!(io::read_to_string(reader).unwrap(), "a".repeat(4096));
    });
}

/// A deterministic run permits more than a small socket takes, so the write is suspended midway.
#[test]
fn a_write_that_is_suspended_midway_writes_each_byte_once() {
    on_both_engines(|engine| {
        let text: String = (0..12_000).map(|n| format!("{n:05}")).collect();
        for call in [format!("write(2, {text:?})"), "blocking-splice(2, 1, 99999)".to_owned()] {
            let ((reader, writer), (mut builder, lines)) = (UnixStream::pair().unwrap(), traced());
            let mut own = writer.try_clone().unwrap();
            builder.deterministic(1).stdin_bytes(text.clone()).stdout(writer).unwrap();
            let mut guest = engine.guest(&mut builder);
            let calls = ["stdin.get-stdin()", "stdout.get-stdout()"];
            assert_eq!(calls.map(|call| guest.handle(call)), [1, 2]);
            guest.call("output-stream.check-write(2)");
            // Fill the socket, and then make room for a part of the text.
            own.set_nonblocking(true).unwrap();
            while own.write(&[b'.'; 1024]).is_ok() {}
            (&reader).read_exact(&mut [0; 4096]).unwrap();

            let paused = suspend(&mut guest, &format!("output-stream.{call}"), &lines);
            let used = guest.store.data().usage().of(Budget::Output) as usize;
            assert!((1..text.len()).contains(&used), "{used}");
            let reading = thread::spawn(move || io::read_to_string(reader).unwrap());
            assert!(finish(&mut guest, paused).starts_with("ok"));
            own.shutdown(Shutdown::Write).unwrap();
            assert!(reading.join().unwrap().trim_start_matches('.') == text);
        }
    });
}
