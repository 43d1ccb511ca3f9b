//! The threads share one table of descriptors, and a call that blocks does not keep it.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::{fs, thread};

use interp::SharedMemory;
use interp_wasi::Capture;

use crate::guest::*;

#[test]
fn one_thread_opens_a_file_and_another_writes_and_closes_it() {
    for setup in Setup::all() {
        let folder = tempfile::tempdir().unwrap();
        let mut guest = setup.guest_with(setup.wasi().preopen_dir(folder.path(), "/").unwrap());
        guest.memory.write(64, b"fab").unwrap();
        let log = guest.run(
            "(func $thread (param $fd i32)
                (call $log (call $write (local.get $fd) (i32.const 66) (i32.const 1)))
                (call $log (call $fd_close (local.get $fd))))
            (func $main (local $fd i32)
                (local.set $fd (call $open (i32.const 64) (i32.const 1)))
                (call $log (call $write (local.get $fd) (i32.const 65) (i32.const 1)))
                (call $join (call $spawn (local.get $fd)))
                (call $log (call $write (local.get $fd) (i32.const 65) (i32.const 1))))",
        );
        assert_eq!(log, [1, 1, 0, EBADF]);
        assert_eq!(fs::read(folder.path().join("f")).unwrap(), b"ab");
    }
}

/// The peer answers only after it has got the main thread's output.
#[test]
fn threads_that_wait_for_a_peer_do_not_hold_up_the_others() {
    for setup in Setup::unseeded() {
        let ((input, mut stdin), (mut stdout, output)) = (io::pipe().unwrap(), io::pipe().unwrap());
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let peer = thread::spawn(move || {
            stdout.read_exact(&mut [0; 50]).and_then(|()| stdin.write_all(b"hi")).unwrap();
            TcpStream::connect(address).unwrap().write_all(b"bye").unwrap();
        });
        let mut wasi = setup.wasi();
        wasi.stdin(input).unwrap().stdout(output).unwrap().socket(listener).unwrap();
        let mut guest = setup.guest_with(&mut wasi);
        let log = guest.run(
            "(func $thread (param $arg i32)
                (call $signal (global.get $READY))
                (if (result i32 i32) (i32.eq (local.get $arg) (i32.const 1))
                    (then (i32.const 0) (i32.const 64))
                    (else
                        (call $result (call $sock_accept (i32.const 3) (i32.const 0) (call $out)))
                        (i32.const 66)))
                (call $log (call $read (i32.const 9))))
            (func $main (local $sent i32)
                (call $spawn_all (i32.const 2))
                (call $await (global.get $READY) (i32.const 2))
                (loop $again
                    (call $write (i32.const 1) (i32.const 128) (i32.const 1))
                    (local.tee $sent (i32.add (local.get $sent)))
                    (br_if $again (i32.lt_u (i32.const 50))))
                (call $join (i32.const 2)))",
        );
        assert_eq!((sorted(log), bytes(&guest.memory, 64, 5)), (vec![2, 3], b"hibye".to_vec()));
        peer.join().unwrap();
    }
}

/// A reader that raises the counter `$READY`, and then blocks until the guest raises `$GO`.
struct Rendezvous(SharedMemory);

impl Read for Rendezvous {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.atomic_store32(4, 1).and_then(|()| self.0.atomic_notify(4, 1)).unwrap();
        self.0.atomic_wait32(8, 0, None).unwrap();
        b"late".as_slice().read(buffer)
    }
}

#[test]
fn a_read_of_the_embedders_reader_holds_nobody_up_and_survives_a_close() {
    for setup in Setup::each([Scheduler::Parallel]) {
        let mut guest = Guest::without_threads(&setup.config(), &mut setup.wasi());
        let reader = Rendezvous(guest.memory.clone());
        guest.store.data_mut().wasi = setup.wasi().stdin_reader(reader).build().unwrap();
        guest.grant().unwrap();
        let log = guest.run(
            "(func $thread (param i32)
                (call $log (call $read (i32.const 0) (i32.const 64) (i32.const 9))))
            (func $main
                (call $spawn_all (i32.const 1))
                (call $await (global.get $READY) (i32.const 1))
                (call $log (call $fd_close (i32.const 0)))
                (call $thread (i32.const 0))
                (call $signal (global.get $GO))
                (call $join (i32.const 1)))",
        );
        assert_eq!((log, bytes(&guest.memory, 64, 4)), (vec![0, EBADF, 4], b"late".to_vec()));
    }
}

/// As in POSIX, the read may fail or go on waiting.
#[test]
fn a_pipe_can_be_closed_while_another_thread_waits_for_it() {
    for setup in Setup::unseeded() {
        let (input, _stdin) = io::pipe().unwrap();
        let log = setup.guest_with(setup.wasi().stdin(input).unwrap()).run(
            "(func $thread (param i32)
                (call $signal (global.get $READY))
                (call $log (call $read (i32.const 0) (i32.const 64) (i32.const 9))))
            (func $main
                (call $spawn_all (i32.const 1))
                (call $await (global.get $READY) (i32.const 1))
                (call $time_out (i64.const 1_000_000))
                (call $log (call $fd_close (i32.const 0)))
                (call $time_out (i64.const 1_000_000)))",
        );
        assert!(matches!(sorted(log.clone())[..], [0] | [EBADF, 0]), "{log:?}");
    }
}

/// The top two bits of a byte say which thread has written it, and the others are random.
#[test]
fn large_writes_that_block_lose_and_repeat_nothing() {
    const LEN: usize = 300_000;
    let mut random = fastrand::Rng::with_seed(1);
    let parts = [1, 2, 3].map(|arg| Vec::from_iter((0..LEN).map(|_| arg << 6 | random.u8(..64))));
    for setup in Setup::unseeded().chain(Setup::seeded(1)) {
        let (mut stdout, output) = io::pipe().unwrap();
        let peer = thread::spawn(move || {
            let mut received = Vec::new();
            stdout.read_to_end(&mut received).map(|_| received).unwrap()
        });
        let mut guest = setup.guest_with(setup.wasi().stdout(output).unwrap());
        guest.memory.write(PAGE, &parts.concat()).unwrap();
        let log = guest.run(&format!(
            "(func $thread (param $arg i32)
                (i32.const 1)
                (i32.mul (i32.sub (local.get $arg) (i32.const 1)) (i32.const {LEN}))
                (i32.add (i32.const {PAGE}))
                (call $log (call $write (i32.const {LEN}))))
            (func $main
                (call $spawn_all (i32.const 2))
                (call $thread (i32.const 3))
                (call $join (i32.const 2)))"
        ));
        assert_eq!(log, [LEN as i32; 3]);
        drop(guest);
        let mut received = [const { Vec::new() }; 3];
        for byte in peer.join().unwrap() {
            received[usize::from(byte >> 6) - 1].push(byte);
        }
        assert!(received == parts);
    }
}

/// Nobody reads stdout, so the write blocks after some bytes. It is made again when stdout closes,
/// and by then its iovec is bad.
#[test]
fn a_blocked_write_that_fails_leaves_nothing_for_the_next() {
    for setup in Setup::each([Scheduler::Turns]) {
        let ((_unread, output), stderr) = (io::pipe().unwrap(), Capture::new(100));
        let mut wasi = setup.wasi();
        let mut guest =
            setup.guest_with(wasi.stdout(output).unwrap().stderr_writer(stderr.clone()));
        guest.memory.write(PAGE, b"whole").unwrap();
        let log = guest.run(&format!(
            "(func $thread (param $arg i32)
                (call $log (call $fd_write (i32.const 1) (i32.const 128) (i32.const 1) (i32.const 136)))
                (call $log (call $write (i32.const 2) (i32.const {PAGE}) (i32.const 5))))
            (func $main
                (i32.store (i32.const 132) (i32.const 900_000))
                (call $spawn_all (i32.const 1))
                (call $time_out (i64.const 1_000_000))
                (i32.store (i32.const 128) (i32.const -1))
                (drop (call $fd_close (i32.const 1)))
                (call $join (i32.const 1)))"
        ));
        const EFAULT: i32 = 21;
        assert_eq!((log, stderr.take()), (vec![EFAULT, 5], b"whole".to_vec()));
    }
}

/// Nobody reads stdout, so the write blocks after some bytes. Stderr then takes stdout's number.
#[test]
fn a_blocked_write_does_not_go_on_in_another_descriptor() {
    for setup in Setup::each([Scheduler::Turns]) {
        let ((mut stdout, output), stderr) = (io::pipe().unwrap(), Capture::new(100));
        let mut wasi = setup.wasi();
        let mut guest =
            setup.guest_with(wasi.stdout(output).unwrap().stderr_writer(stderr.clone()));
        let log = guest.run(
            r#"(import "wasi_snapshot_preview1" "fd_renumber"
                (func $fd_renumber (param i32 i32) (result i32)))
            (func $thread (param $arg i32)
                (call $log (call $write (i32.const 1) (i32.const 0) (i32.const 900_000))))
            (func $main
                (call $spawn_all (i32.const 1))
                (call $time_out (i64.const 1_000_000))
                (drop (call $fd_renumber (i32.const 2) (i32.const 1)))
                (call $join (i32.const 1)))"#,
        );
        let received = stdout.read_to_end(&mut Vec::new()).unwrap();
        assert_eq!((log, stderr.take()), (vec![received as i32], vec![]));
    }
}

#[test]
fn threads_that_read_one_pipe_get_each_byte_once() {
    for setup in Setup::all() {
        let (input, mut stdin) = io::pipe().unwrap();
        let peer = thread::spawn(move || (0..=255).try_for_each(|byte| stdin.write_all(&[byte])));
        let log = setup.guest_with(setup.wasi().stdin(input).unwrap()).run(
            "(func $thread (param $arg i32) (local $at i32)
                (local.set $at (i32.add (i32.const 64) (local.get $arg)))
                (loop $again
                    (br_if 1 (i32.eqz (call $read (i32.const 0) (local.get $at) (i32.const 1))))
                    (call $log (i32.load8_u (local.get $at)))
                    (br $again)))
            (func $main (call $spawn_all (i32.const 4)) (call $join (i32.const 4)))",
        );
        assert_eq!(sorted(log), Vec::from_iter(0..=255));
        peer.join().unwrap().unwrap();
    }
}

/// The pipe is empty when the thread starts to read, and gets its byte after the renumbering.
#[test]
fn renumbering_a_descriptor_to_itself_leaves_a_blocked_read_alone() {
    for setup in Setup::each([Scheduler::Turns]) {
        let (input, output) = io::pipe().unwrap();
        let log = setup.guest_with(setup.wasi().stdin(input).unwrap().stdout(output).unwrap()).run(
            r#"(import "wasi_snapshot_preview1" "fd_renumber"
                (func $fd_renumber (param i32 i32) (result i32)))
            (func $thread (param $arg i32)
                (call $log (call $read (i32.const 0) (i32.const 64) (i32.const 1))))
            (func $main
                (call $spawn_all (i32.const 1))
                (call $time_out (i64.const 1_000_000))
                (drop (call $fd_renumber (i32.const 0) (i32.const 0)))
                (drop (call $write (i32.const 1) (i32.const 64) (i32.const 1)))
                (call $join (i32.const 1)))"#,
        );
        assert_eq!(log, [1]);
    }
}
