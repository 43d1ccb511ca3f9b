//! An interrupt ends every wait, and the call can go on afterwards.

use std::io::{self, Write};
use std::net::TcpListener;
use std::process::Command;

use interp::{Config, Engine, EngineKind, Progress, Trap, Val};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, IOVECS, OUT, PREVIEW1, Sharing};
use crate::host::{self, later};

fn on_each_engine(test: impl Fn(&mut Guest)) {
    for &kind in EngineKind::ALL {
        let engine = Engine::new(Config::new().engine(kind).interruptible(true));
        for sharing in Sharing::ALL {
            test(&mut Guest::with(&engine, PREVIEW1, sharing));
        }
    }
}

fn interrupt_later(guest: &Guest) {
    let handle = guest.store.interrupt_handle().unwrap();
    later(move || handle.interrupt());
}

#[test]
fn an_interrupt_ends_a_read_a_write_an_accept_an_open_and_a_sleep() {
    on_each_engine(|guest| {
        let ((stdin, _silent), (_deaf, stdout)) = (io::pipe().unwrap(), io::pipe().unwrap());
        assert!(Command::new("mkfifo").arg(guest.host("fifo")).status().unwrap().success());
        guest.grant(|builder| {
            builder.stdin(stdin)?.stdout(stdout)?.socket(TcpListener::bind("127.0.0.1:0")?)
        });
        guest.call("fd_fdstat_set_flags", &[1, NONBLOCK]).unwrap();
        while guest.write(1, &"x".repeat(4096)).is_ok() {}
        guest.call("fd_fdstat_set_flags", &[1, 0]).unwrap();
        let [at, len] = guest.path("fifo");
        for (call, args) in [
            ("fd_read", &[0, IOVECS, 1, OUT][..]),
            ("fd_write", &[1, IOVECS, 1, OUT]),
            ("sock_accept", &[BOX + 1, 0, OUT]),
            ("path_open", &[BOX, FOLLOW, at, len, 0, WRITE, 0, 0, OUT]),
        ] {
            interrupt_later(guest);
            assert_eq!(
                guest.try_call(call, args).unwrap_err().trap(),
                Some(Trap::Interrupted),
                "{call}"
            );
        }
        interrupt_later(guest);
        assert_eq!(guest.sleep(u64::MAX).unwrap_err().trap(), Some(Trap::Interrupted));
    });
}

#[test]
fn an_interrupted_read_loses_nothing() {
    on_each_engine(|guest| {
        let (stdin, mut writer) = io::pipe().unwrap();
        guest.grant(|builder| builder.stdin(stdin));
        guest.put_words(IOVECS, &[100 << 32 | BUFFER]);
        let read = guest.instance.get_func(&guest.store, "fd_read").unwrap();
        interrupt_later(guest);
        let progress = read
            .call_resumable(&mut guest.store, &[0, IOVECS, 1, OUT].map(|arg| Val::I32(arg as i32)));
        let Ok(Progress::Paused(call)) = progress else { panic!("{progress:?}") };
        writer.write_all(b"late").unwrap();
        assert!(matches!(call.resume(&mut guest.store),
                Ok(Progress::Finished(errno)) if errno == [Val::I32(0)]));
        assert_eq!((guest.number(OUT, 4), guest.text(BUFFER, 4)), (4, "late".into()));
    });
}

#[test]
fn a_sleep_ends_although_it_is_interrupted_again_and_again() {
    on_each_engine(|guest| {
        let ended = (0..1000).any(|_| {
            interrupt_later(guest);
            guest.sleep(200_000_000).is_ok()
        });
        assert!(ended);
    });
}

#[test]
fn without_a_descriptor_for_the_wake_pipe_a_wait_ends_by_an_interrupt_or_in_time() {
    host::on_own_thread(|| {
        host::refuse(host::PIPE2, Vec::new(), host::HOST_EMFILE);
        on_each_engine(|guest| {
            interrupt_later(guest);
            assert_eq!(guest.sleep(u64::MAX).unwrap_err().trap(), Some(Trap::Interrupted));
            // While the guest also waits for a socket, virtual time advances only after the same
            // real time has passed.
            guest.grant(|builder| {
                builder.deterministic(0).socket(TcpListener::bind("127.0.0.1:0")?)
            });
            guest.put_words(BUFFER, &[0, 0, MONOTONIC, 50_000_000, 0, 0, 0, 1, BOX + 1, 0, 0, 0]);
            assert_eq!(guest.ask("poll_oneoff", &[BUFFER, BUFFER + 96, 2]), Ok(1));
        });
    });
}
