//! Calls whose tests need a loop, a peer or a look at the host.

use std::fs;
use std::io::{Write, pipe};
use std::time::{Duration, Instant};

use interp::{Config, Engine, EngineKind, Linker, Memory, Module, Store, Val, ValType};
use interp_wasi::WasiCtx;

/// A guest that makes the calls that a test asks for.
struct Guest {
    store: Store<WasiCtx>,
    instance: interp::Instance,
    memory: Memory,
    dir: tempfile::TempDir,
}

const CALLS: [(&str, &str); 11] = [
    ("path_rename", "i32 i32 i32 i32 i32 i32"),
    ("random_get", "i32 i32"),
    ("path_open", "i32 i32 i32 i32 i32 i64 i64 i32 i32"),
    ("fd_close", "i32"),
    ("fd_renumber", "i32 i32"),
    ("fd_read", "i32 i32 i32 i32"),
    ("fd_readdir", "i32 i32 i32 i64 i32"),
    ("path_unlink_file", "i32 i32 i32"),
    ("path_filestat_get", "i32 i32 i32 i32 i32"),
    ("poll_oneoff", "i32 i32 i32 i32"),
    ("clock_time_get", "i32 i64 i32"),
];

/// The guest has an empty directory at descriptor 3.
fn on_each_engine(test: impl Fn(&mut Guest)) {
    let imports = CALLS.map(|(name, params)| format!(r#"(import "wasi_snapshot_preview1" "{name}" (func ${name} (param {params}) (result i32)))"#));
    let exports = CALLS.map(|(name, params)| {
        let args: String =
            (0..params.split(' ').count()).map(|i| format!("(local.get {i})")).collect();
        format!(r#"(func (export "{name}") (param {params}) (result i32) (call ${name} {args}))"#)
    });
    let wat = imports.concat() + &exports.concat() + r#"(memory (export "memory") 1)"#;
    for &kind in EngineKind::ALL {
        let (engine, dir) = (Engine::new(Config::new().engine(kind)), tempfile::tempdir().unwrap());
        let (mut store, mut linker) = (Store::new(&engine, WasiCtx::new()), Linker::new(&engine));
        store.data_mut().allow_clocks().preopen_dir(&dir, "/").unwrap();
        interp_wasi::add_to_linker(&mut linker, |ctx| ctx).unwrap();
        let instance =
            linker.instantiate(&mut store, &Module::new(&engine, &wat).unwrap()).unwrap();
        let memory = instance.get_memory(&store, "memory").unwrap();
        test(&mut Guest { store, instance, memory, dir });
    }
}

impl Guest {
    fn call(&mut self, name: &str, args: &[u64]) -> i32 {
        let func = self.instance.get_func(&self.store, name).unwrap();
        let ty = func.ty(&self.store).unwrap();
        let val = |(&arg, &ty)| {
            if ty == ValType::I32 { Val::I32(arg as i32) } else { Val::I64(arg as i64) }
        };
        let (args, mut results): (Vec<_>, _) =
            (args.iter().zip(ty.params()).map(val).collect(), [Val::I32(0)]);
        func.call(&mut self.store, &args, &mut results).unwrap();
        let [Val::I32(errno)] = results else { unreachable!() };
        errno
    }

    fn bytes(&mut self, at: u64, len: u64) -> &mut [u8] {
        &mut self.memory.data_mut(&mut self.store).unwrap()[at as usize..][..len as usize]
    }

    fn get(&mut self, at: u64, len: u64) -> u64 {
        self.bytes(at, len).iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
    }

    fn set(&mut self, at: u64, words: &[u64]) {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        self.bytes(at, bytes.len() as u64).copy_from_slice(&bytes);
    }

    /// Creates the file if need be.
    fn open(&mut self, path: &str) -> i32 {
        self.bytes(4096, path.len() as u64).copy_from_slice(path.as_bytes());
        self.call("path_open", &[3, 0, 4096, path.len() as u64, 1, 2, 0, 0, 0])
    }

    /// Returns each event's userdata and flags.
    fn poll(&mut self, subscriptions: &[[u64; 6]]) -> Vec<(u64, u64)> {
        self.set(256, subscriptions.as_flattened());
        assert_eq!(self.call("poll_oneoff", &[256, 512, subscriptions.len() as u64, 0]), 0);
        (0..self.get(0, 4))
            .map(|i| (self.get(512 + 32 * i, 8), self.get(536 + 32 * i, 2)))
            .collect()
    }
}

#[test]
fn descriptors_run_out_and_do_not_leak() {
    on_each_engine(|guest| {
        assert_eq!(guest.open("f"), 0);
        for _ in 0..10_000 {
            assert_eq!(
                (guest.open("f"), guest.open("absent/f"), guest.call("fd_renumber", &[5, 4])),
                (0, 44, 0)
            );
        }
        let targets = fs::read_dir("/proc/self/fd")
            .unwrap()
            .filter_map(|fd| fs::read_link(fd.ok()?.path()).ok());
        assert_eq!(targets.filter(|target| target.starts_with(&guest.dir)).count(), 2);
        assert_eq!(guest.open(&"d/".repeat(3000)), 37);
        assert_eq!((0..1000).map(|_| guest.open("f")).find(|&errno| errno != 0), Some(33));
        assert_eq!((guest.call("fd_close", &[9]), guest.open("f"), guest.open("f")), (0, 0, 33));
    });
}

#[test]
fn removing_files_while_listing_skips_none() {
    on_each_engine(|guest| {
        (0..1000).for_each(|i| fs::write(guest.dir.path().join(i.to_string()), "").unwrap());
        let (mut cookie, mut entries) = (0, 0);
        while guest.call("fd_readdir", &[3, 256, 128, cookie, 0]) == 0 && guest.get(0, 4) > 0 {
            (cookie, entries) = (guest.get(256, 8), entries + 1);
            let len = guest.get(272, 4);
            if guest.get(280, 1) != b'.'.into() {
                assert_eq!(guest.call("path_filestat_get", &[3, 0, 280, len, 512]), 0);
                assert_eq!(
                    (guest.get(264, 8), guest.get(276, 1)),
                    (guest.get(520, 8), guest.get(528, 1))
                );
                assert_eq!(guest.call("path_unlink_file", &[3, 280, len]), 0);
            }
        }
        assert_eq!((entries, fs::read_dir(&guest.dir).unwrap().count()), (1002, 0));
    });
}

#[test]
fn a_pipe_is_polled_and_read_without_waiting_for_more() {
    on_each_engine(|guest| {
        let (reader, mut writer) = pipe().unwrap();
        guest.store.data_mut().socket(reader).unwrap();
        let (readable, clock) = ([1, 1, 4, 0, 0, 0], |timeout| [2, 0, 1, timeout, 0, 0]);
        assert_eq!(guest.poll(&[readable, clock(0)]), [(2, 0)]);
        writer.write_all(b"ab").unwrap();
        assert_eq!(guest.poll(&[readable, clock(u64::MAX)]), [(1, 0)]);
        // The buffers overlap each other, and the array that lists them.
        guest.set(64, &[4 << 32 | 64, 4 << 32 | 66]);
        assert_eq!((guest.call("fd_read", &[4, 64, 2, 0]), guest.get(0, 4)), (0, 2));
        drop(writer);
        assert_eq!(guest.poll(&[readable]), [(1, 1)]);
    });
}

#[test]
fn a_deadline_fires_once_it_has_passed() {
    on_each_engine(|guest| {
        for clock in [0, 1] {
            let start = Instant::now();
            assert_eq!(guest.call("clock_time_get", &[clock, 0, 8]), 0);
            for deadline in [guest.get(8, 8) + 20_000_000, 1] {
                assert_eq!(guest.poll(&[[7, 0, clock, deadline, 0, 1]]), [(7, 0)]);
            }
            assert!(start.elapsed() >= Duration::from_millis(19));
        }
    });
}

#[test]
fn a_rename_across_file_systems_is_exdev() {
    on_each_engine(|guest| {
        let other = tempfile::tempdir_in("/dev/shm").unwrap();
        guest.store.data_mut().preopen_dir(&other, "/other").unwrap();
        assert_eq!(
            (guest.open("f"), guest.call("path_rename", &[3, 4096, 1, 4, 4096, 1])),
            (0, 75)
        );
    });
}

#[test]
fn a_length_is_bounded_only_by_the_memory() {
    on_each_engine(|guest| {
        assert_eq!(guest.call("path_unlink_file", &[3, 0, 0x7fff_ffff]), 21);
        guest.memory.grow(&mut guest.store, 4095).unwrap();
        assert_eq!(guest.call("random_get", &[0, 8]), 52);
        guest.store.data_mut().allow_random();
        assert_eq!(guest.call("random_get", &[0, 256 << 20]), 0);
        assert_ne!(guest.get((256 << 20) - 8, 8), 0);
    });
}
