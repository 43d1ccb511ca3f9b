//! Transfers that are larger than the chunks in which a shared memory is copied, and threads that
//! write such a memory during a call.
//!
//! Like the tests in the other files, those of transfers run on both kinds of memory, which shows
//! that a guest sees the same on each.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::thread;

use allocation_counter::measure;
use interp::SharedMemory;
use interp_wasi::Budget;

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, IOVECS, OUT, PAGE, Sharing, on_each_engine};
use crate::host::while_repeating;

const SOCKET: u64 = BOX + 1;
const WAITALL: u64 = 2;

/// The size of the chunks.
const CHUNK: u64 = 256 << 10;
/// Three buffers, out of order. The chunks end inside the first and the last.
const BUFFERS: [[u64; 2]; 3] = [[8 * PAGE, CHUNK + 3], [PAGE - 5, 5], [PAGE + 1, CHUNK + 1000]];
const TOTAL: u64 = 2 * CHUNK + 1008;

fn with_large_memory(test: impl Fn(&mut Guest)) {
    on_each_engine(|guest| {
        guest.memory.grow(&mut guest.store, 15).unwrap();
        test(guest);
    });
}

fn on_shared_memory(test: impl Fn(&mut Guest, SharedMemory)) {
    Sharing::Shared.on_each_engine(|guest| {
        let memory = guest.memory.shared(&guest.store).unwrap().unwrap();
        test(guest, memory);
    });
}

/// Returns bytes whose period is a prime, so that a misplaced chunk does not match.
fn pattern(len: u64) -> Vec<u8> {
    (0..len).map(|index| (index % 251) as u8).collect()
}

fn fill_buffers(guest: &mut Guest, mut bytes: &[u8]) {
    for [at, len] in BUFFERS {
        guest.put(at, bytes.split_off(..len as usize).unwrap());
    }
}

fn in_buffers(guest: &Guest) -> Vec<u8> {
    BUFFERS.map(|[at, len]| guest.bytes(at, len)).concat()
}

#[test]
fn a_large_write_to_a_file_is_whole() {
    with_large_memory(|guest| {
        let (fd, bytes) = (guest.open("f", 0, ALL).unwrap(), pattern(TOTAL));
        fill_buffers(guest, &bytes);
        assert_eq!(guest.transfer("fd_write", fd, &BUFFERS, &[]), Ok(TOTAL));
        assert_eq!(guest.transfer("fd_pwrite", fd, &BUFFERS, &[TOTAL - 7]), Ok(TOTAL));
        assert_eq!(guest.ask("fd_tell", &[fd]), Ok(TOTAL));
        let expected = [&bytes[..bytes.len() - 7], &bytes].concat();
        assert!(fs::read(guest.host("f")).unwrap() == expected);
    });
}

#[test]
fn a_large_read_of_a_file_fills_the_buffers_and_stores_nothing_past_its_count() {
    with_large_memory(|guest| {
        let (fd, bytes) = (guest.open("f", 0, ALL).unwrap(), pattern(TOTAL + 9));
        fs::write(guest.host("f"), &bytes).unwrap();
        assert_eq!(guest.transfer("fd_read", fd, &BUFFERS, &[]), Ok(TOTAL));
        assert!(in_buffers(guest) == bytes[..TOTAL as usize]);

        for count in [0, 9, CHUNK, CHUNK + 4, 2 * CHUNK + 1] {
            let mut expected = vec![0xff; TOTAL as usize];
            fill_buffers(guest, &expected);
            let offset = TOTAL + 9 - count;
            assert_eq!(guest.transfer("fd_pread", fd, &BUFFERS, &[offset]), Ok(count));
            expected[..count as usize].copy_from_slice(&bytes[offset as usize..]);
            assert!(in_buffers(guest) == expected, "{count}");
        }
    });
}

#[test]
fn a_large_write_stops_where_its_budget_does() {
    with_large_memory(|guest| {
        for limit in [CHUNK, CHUNK + 1] {
            guest.grant(|builder| {
                builder.limit(Budget::Output, limit).limit(Budget::Write, limit);
                Ok(builder.stdout_writer(io::sink()))
            });
            let file = guest.open("f", TRUNC, ALL).unwrap();
            for (fd, budget, errno) in [(1, Budget::Output, EFBIG), (file, Budget::Write, EDQUOT)] {
                assert_eq!(guest.transfer("fd_write", fd, &BUFFERS, &[]), Ok(limit));
                assert_eq!(guest.transfer("fd_write", fd, &BUFFERS, &[]), Err(errno));
                assert_eq!(guest.store.data().usage().of(budget), limit);
            }
        }
    });
}

#[test]
fn a_large_send_and_a_large_waitall_move_everything() {
    with_large_memory(|guest| {
        let (ours, mut peer) = UnixStream::pair().unwrap();
        guest.grant(|builder| builder.socket(ours));
        let reverse = thread::spawn(move || {
            let mut bytes = vec![0; TOTAL as usize];
            peer.read_exact(&mut bytes).unwrap();
            bytes.reverse();
            peer.write_all(&bytes).unwrap();
        });
        fill_buffers(guest, &pattern(TOTAL));
        assert_eq!(guest.transfer("sock_send", SOCKET, &BUFFERS, &[0]), Ok(TOTAL));
        guest.transfer("sock_recv", SOCKET, &BUFFERS, &[WAITALL, OUT + 8]).unwrap();
        assert_eq!(guest.number(OUT + 8, 4), TOTAL);
        assert!(in_buffers(guest).into_iter().rev().eq(pattern(TOTAL)));
        reverse.join().unwrap();
    });
}

#[test]
#[cfg(feature = "agentos")] // That feature brings in `socket2`.
fn a_datagram_is_never_split() {
    use std::os::unix::net::UnixDatagram;

    const EMSGSIZE: u16 = 35;
    with_large_memory(|guest| {
        let (ours, peer) = UnixDatagram::pair().unwrap();
        // Linux doubles this size, so the socket takes a datagram of more than one chunk.
        socket2::SockRef::from(&ours).set_send_buffer_size(200_000).unwrap();
        socket2::SockRef::from(&peer).set_send_buffer_size(200_000).unwrap();
        guest.grant(|builder| builder.socket(ours));
        let (bytes, len) = (pattern(TOTAL), CHUNK + 8);
        fill_buffers(guest, &bytes);
        assert_eq!(guest.transfer("sock_send", SOCKET, &BUFFERS, &[0]), Err(EMSGSIZE));
        assert_eq!(guest.transfer("sock_send", SOCKET, &BUFFERS[..2], &[0]), Ok(len));
        let mut received = vec![0; TOTAL as usize];
        assert_eq!(peer.recv(&mut received).unwrap() as u64, len);

        peer.send(&received[..len as usize]).and(peer.send(b"next")).unwrap();
        fill_buffers(guest, &vec![0; TOTAL as usize]);
        assert_eq!(guest.transfer("fd_read", SOCKET, &BUFFERS, &[]), Ok(len));
        assert!(in_buffers(guest)[..len as usize] == bytes[..len as usize]);
    });
}

#[test]
fn seeded_randomness_is_the_same_in_chunks() {
    let outputs = Mutex::new(Vec::new());
    with_large_memory(|guest| {
        guest.grant(|builder| Ok(builder.deterministic(1)));
        guest.call("random_get", &[1, TOTAL + 3]).unwrap();
        assert_ne!(guest.number(TOTAL - 4, 8), 0);
        assert_eq!(guest.number(TOTAL + 4, 8), 0);
        outputs.lock().unwrap().push(guest.bytes(1, TOTAL + 3));
    });
    assert!(outputs.into_inner().unwrap().windows(2).all(|pair| pair[0] == pair[1]));
}

#[test]
fn a_large_buffer_goes_through_a_small_one_even_when_traced() {
    const LARGE: u64 = 8 << 20;
    on_shared_memory(|guest, memory| {
        memory.grow(LARGE / PAGE).unwrap();
        let open = |path| File::options().read(true).write(true).open(path);
        guest.grant(|builder| {
            builder.trace(io::sink()).on_refusal(|_| {});
            builder.stdin(open("/dev/zero")?)?.stdout(open("/dev/null")?)
        });
        let (fd, large) = (guest.open("f", 0, ALL).unwrap(), [[BUFFER, LARGE]]);
        let allocated = measure(|| {
            guest.call("random_get", &[BUFFER, LARGE]).unwrap();
            assert_eq!(guest.transfer("fd_write", 1, &large, &[]), Ok(LARGE));
            assert_eq!(guest.transfer("fd_pwrite", fd, &large, &[0]), Ok(LARGE));
            assert_eq!(guest.transfer("fd_read", 0, &large, &[]), Ok(LARGE));
            assert_eq!(guest.transfer("fd_pread", fd, &large, &[0]), Ok(LARGE));
            assert_eq!(guest.ask("fd_readdir", &[BOX, BUFFER, LARGE, 0]), Ok(4 * 24 + 5));
            assert_eq!(guest.call("path_unlink_file", &[BOX, BUFFER, LARGE]), Err(ENAMETOOLONG));
            // The first path is refused, so the report of the refusal reads the second.
            let [at, len] = guest.path("/f");
            assert_eq!(
                guest.call("path_rename", &[BOX, at, len, BOX, BUFFER, LARGE]),
                Err(ENOTCAPABLE)
            );
        });
        assert!(allocated.bytes_max < 2 * CHUNK, "{allocated:?}");
    });
}

/// Repeats `call` while another thread stores the two `values` at `at` in turn. It stops once
/// `call` has returned both `true` and `false` many times, so the two threads have really raced.
fn race(memory: &SharedMemory, at: u64, values: [&[u8]; 2], mut call: impl FnMut() -> bool) {
    let rewrite = || {
        for value in values {
            memory.write(at as usize, value).unwrap();
            thread::yield_now();
        }
    };
    while_repeating(rewrite, || {
        let mut counts = [0; 2];
        while counts.iter().any(|&count| count < 50) {
            counts[usize::from(call())] += 1;
            thread::yield_now();
        }
    });
}

#[test]
fn a_path_that_is_rewritten_stays_inside_and_is_reported_as_it_was_used() {
    const INSIDE: &str = "./././d/../f";
    const OUTSIDE: &str = ".././/secret";
    on_shared_memory(|guest, memory| {
        let (line, refused) = (Arc::new(Mutex::new(String::new())), Arc::new(Mutex::new(None)));
        let (line_out, refused_out) = (line.clone(), refused.clone());
        guest.grant(|builder| {
            builder.on_call(move |call| *line_out.lock().unwrap() = call.summary.clone());
            Ok(builder
                .on_refusal(move |it| *refused_out.lock().unwrap() = it.paths.first().cloned()))
        });
        let [at, len] = guest.path(INSIDE);
        race(&memory, at, [INSIDE, OUTSIDE].map(str::as_bytes), || {
            let outcome = guest.call("path_filestat_get", &[BOX, FOLLOW, at, len, OUT]);
            let line = line.lock().unwrap().clone();
            let traced = line.split('"').nth(1).unwrap();
            if let Some(path) = refused.lock().unwrap().take() {
                assert_eq!(path, traced);
            }
            // A copy may also mix the two paths, and then name nothing or something else inside.
            match traced {
                INSIDE => assert_eq!((outcome, guest.number(OUT + 32, 8)), (Ok(()), 3)),
                OUTSIDE => assert_eq!(outcome, Err(ENOTCAPABLE)),
                _ => assert!(outcome.is_err() || !traced.ends_with("secret"), "{line}"),
            }
            outcome.is_ok()
        });
    });
}

#[test]
fn an_iovec_that_is_rewritten_reaches_only_its_checked_buffer() {
    on_shared_memory(|guest, memory| {
        fs::write(guest.host("f"), [b'x'; 100]).unwrap();
        let fd = guest.open("f", 0, ALL).unwrap();
        guest.put_words(IOVECS, &[4 << 32 | BUFFER]);
        // Only the top byte of the length changes, which takes the buffer far outside the memory.
        race(&memory, IOVECS + 7, [&[0], &[0x7f]], || {
            let outcomes =
                ["fd_pread", "fd_pwrite"].map(|name| guest.ask(name, &[fd, IOVECS, 1, 0]));
            assert!(outcomes.iter().all(|it| matches!(it, Ok(4) | Err(EFAULT))), "{outcomes:?}");
            outcomes[0].is_ok()
        });
        assert_eq!(guest.bytes(BUFFER - 1, 6), b"\0xxxx\0");
    });
}

#[test]
fn a_short_read_keeps_what_another_thread_wrote_in_the_rest_of_the_buffer() {
    /// Writes the guest's buffer in the middle of the call, and then gives two bytes.
    struct Meddler(SharedMemory);

    impl Read for Meddler {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.write(BUFFER as usize, b"....kept").unwrap();
            b"ab".as_slice().read(buffer)
        }
    }

    on_shared_memory(|guest, memory| {
        guest.grant(|builder| Ok(builder.stdin_reader(Meddler(memory))));
        assert_eq!(guest.read(0).unwrap(), "ab");
        assert_eq!(guest.text(BUFFER, 8), "ab..kept");
    });
}
