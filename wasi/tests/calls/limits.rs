//! Bounds on the memory and the descriptors that a guest can make the host use.

use std::fs::{self, File};
use std::process::Command;
use std::{env, io};

use allocation_counter::measure;

use crate::abi::*;
use crate::guest::{
    BOX, BUFFER, IOVECS, OUT, Sharing, engines, instantiate, on_each_engine, on_each_resolver,
};
use crate::host::fds_beneath;

/// More than the harness and the engine allocate for a call, and far less than a guest asks for.
const LITTLE: u64 = 1 << 20;

/// Runs a test that holds hundreds of descriptors in a process of its own. Together with the other
/// tests, it could pass the host's usual limit of 1,024.
fn in_own_process(test: impl FnOnce()) {
    const MARK: &str = "INTERP_WASI_TEST_ALONE";
    if env::var_os(MARK).is_some() {
        return test();
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let mut command = Command::new(env::current_exe().unwrap());
    let output = command.args(["--exact", &name]).env(MARK, "1").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains("1 passed"), "{report}");
}

#[test]
fn a_huge_count_fails_before_anything_is_allocated() {
    const HUGE: u64 = 0x7fff_ffff;
    on_each_engine(|guest| {
        let fd = guest.open("f", 0, ALL).unwrap();
        let allocated = measure(|| {
            assert_eq!(guest.ask("fd_write", &[fd, 0, HUGE]), Err(EFAULT));
            assert_eq!(guest.ask("poll_oneoff", &[0, 0, HUGE]), Err(EFAULT));
            assert_eq!(guest.call("path_unlink_file", &[BOX, 0, HUGE]), Err(EFAULT));
            assert_eq!(guest.call("random_get", &[0, HUGE]), Err(EFAULT));
            assert_eq!(guest.ask("fd_write", &[fd, BUFFER, 1025]), Err(EINVAL));
        });
        assert!(allocated.bytes_total < LITTLE, "{allocated:?}");
    });
}

#[test]
fn a_large_buffer_is_not_copied() {
    const LARGE: u64 = 256 << 20;
    Sharing::Unshared.on_each_engine(|guest| {
        guest.memory.grow(&mut guest.store, 4096).unwrap();
        let open = |path| File::options().read(true).write(true).open(path);
        guest.grant(|builder| builder.stdin(open("/dev/zero")?)?.stdout(open("/dev/null")?));
        let allocated = measure(|| {
            guest.call("random_get", &[BUFFER, LARGE]).unwrap();
            assert_eq!(guest.transfer("fd_write", 1, &[[BUFFER, LARGE]], &[]), Ok(LARGE));
            assert_eq!(guest.transfer("fd_read", 0, &[[BUFFER, LARGE]; 2], &[]), Ok(64 << 10));
            assert_eq!(guest.transfer("fd_write", 1, &[[BUFFER, LARGE]; 16], &[]), Err(EINVAL));
            assert_eq!(guest.ask("poll_oneoff", &[0, 0, 65_537]), Err(EINVAL));
            assert_eq!(guest.call("path_unlink_file", &[BOX, BUFFER, LARGE]), Err(ENAMETOOLONG));
        });
        assert!(allocated.bytes_total < LITTLE, "{allocated:?}");
        assert_ne!(guest.number(BUFFER + LARGE - 8, 8), 0);
    });
}

#[test]
fn an_ordinary_read_or_write_allocates_nothing() {
    // Writes two buffers of one byte to stdout and reads them back from stdin, `$n` times.
    let wat = format!(
        r#"(import "wasi_snapshot_preview1" "fd_write"
             (func $write (param i32 i32 i32 i32) (result i32)))
           (import "wasi_snapshot_preview1" "fd_read"
             (func $read (param i32 i32 i32 i32) (result i32)))
           (memory (export "memory") 1)
           (data (i32.const {IOVECS}) "\20\00\00\00\01\00\00\00\10\00\00\00\01\00\00\00")
           (func (export "run") (param $n i32)
             (loop $again
               (if (call $write (i32.const 1) (i32.const {IOVECS}) (i32.const 2) (i32.const {OUT}))
                 (then unreachable))
               (if (call $read (i32.const 0) (i32.const {IOVECS}) (i32.const 2) (i32.const {OUT}))
                 (then unreachable))
               (br_if $again (local.tee $n (i32.sub (local.get $n) (i32.const 1))))))"#
    );
    for engine in engines() {
        let (mut store, instance) = instantiate(&engine, &wat);
        let (reader, writer) = io::pipe().unwrap();
        let mut builder = interp_wasi::WasiCtx::builder();
        *store.data_mut() = builder.stdin(reader).unwrap().stdout(writer).unwrap().build().unwrap();
        let run = instance.unwrap().get_typed_func::<u32, ()>(&store, "run").unwrap();
        // The first run warms the engine up, and the second shows what entering it costs.
        let [_, once, often] =
            [1, 1, 100].map(|n| measure(|| run.call(&mut store, n).unwrap()).count_total);
        assert_eq!(often, once);
    }
}

#[test]
fn descriptors_run_out_at_a_fixed_number() {
    in_own_process(|| {
        on_each_engine(|guest| {
            (BOX + 1..BOX + 1000).for_each(|fd| assert_eq!(guest.open("f", 0, READ), Ok(fd)));
            guest.changing_nothing(|guest| assert_eq!(guest.open("new", CREAT, READ), Err(EMFILE)));
            guest.call("fd_close", &[500]).unwrap();
            assert_eq!(
                (guest.open("f", 0, READ), guest.open("f", 0, READ)),
                (Ok(500), Err(EMFILE))
            );
        });
    });
}

#[test]
fn renumbering_and_failed_lookups_leak_no_descriptors() {
    on_each_resolver(|guest| {
        let kept = guest.open("f", 0, READ).unwrap();
        for _ in 0..10_000 {
            let fd = guest.open("f", 0, READ).unwrap();
            guest.call("fd_renumber", &[fd, kept]).unwrap();
        }
        for path in ["d/missing", "d/missing/x", "d/../../secret", "d/../f/x"] {
            assert!(guest.open(path, 0, READ).is_err() && guest.stat(path, FOLLOW).is_err());
        }
        assert_eq!(fds_beneath(guest.outer.path()).len(), 2);
    });
}

#[test]
fn a_very_deep_path_gives_a_result_or_an_errno() {
    in_own_process(|| {
        on_each_resolver(|guest| {
            let at_depth = |depth| "d/".repeat(depth);
            // The tree grows and shrinks at its top, since the host limits paths and descriptors
            // too.
            let [top, below, spare, in_spare] =
                ["d", "d/d", "x", "x/d"].map(|path| guest.host(path));
            for _ in 1..2000 {
                fs::create_dir(&spare).unwrap();
                fs::rename(&top, &in_spare).and_then(|()| fs::rename(&spare, &top)).unwrap();
            }
            assert_eq!(guest.touch(&at_depth(256), FOLLOW, 0), Ok(()));
            assert!(matches!(guest.touch(&at_depth(2000), FOLLOW, 0), Ok(()) | Err(ENAMETOOLONG)));
            assert_eq!(fds_beneath(guest.outer.path()).len(), 1);
            for _ in 1..2000 {
                fs::rename(&below, &spare).and_then(|()| fs::rename(&spare, &top)).unwrap();
            }
        });
    });
}

#[test]
fn a_dropped_store_leaves_no_memory_mapping_or_descriptor() {
    in_own_process(|| {
        let held = || {
            let mappings = fs::read_to_string("/proc/self/maps").unwrap().lines().count();
            (mappings, fs::read_dir("/proc/self/fd").unwrap().count())
        };
        let round = || {
            on_each_engine(|guest| {
                guest.open("f", 0, ALL).and(guest.open("d", 0, READ)).unwrap();
                guest.memory.grow(&mut guest.store, 10).unwrap();
                assert_eq!(guest.sleep(1).unwrap(), Ok(()));
            })
        };
        round();
        let before = held();
        assert_eq!(measure(|| (0..10).for_each(|_| round())).bytes_current, 0);
        assert_eq!(held(), before);
    });
}
