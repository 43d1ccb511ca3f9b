//! The host fails the guest, or is short of something. Each test runs on both engines.

use std::fs::{self, File, Permissions};
use std::io::{Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Stdio};

const INTERP: &str = env!("CARGO_BIN_EXE_interp");

const GUEST: &str = r#"
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
    (import "wasi_snapshot_preview1" "path_open" (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
    (type $bytes (array i8)) (type $link (struct (field (ref null $link)) (field (ref $bytes))))
    (memory (export "memory") 1)
    (data (i32.const 0) "\00\04\00\00\e8\03\00\00" "out")
    (data (i32.const 80) "\01\00\00\00\00\00\00\00" "\00\00\00\02")
    (func $open (export "open") (result i32)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 8) (i32.const 3) (i32.const 1)
        (i64.const 64) (i64.const 0) (i32.const 0) (i32.const 16)))
    (func $put (param i32) (result i32) (call $write (local.get 0) (i32.const 0) (i32.const 1) (i32.const 20)))
    (func (export "print") (call $exit (call $put (i32.const 1))))
    (func (export "fill") (result i32 i32) (local $errno i32) (local $written i32)
      (drop (call $open))
      (loop (if (i32.eqz (local.tee $errno (call $put (i32.load (i32.const 16))))) (then
        (local.set $written (i32.add (local.get $written) (i32.load (i32.const 20)))) (br 1))))
      (local.get $errno) (local.get $written))
    (func (export "open-all-then-sleep") (result i32 i32) (local $errno i32)
      (loop (br_if 0 (i32.eqz (local.tee $errno (call $open)))))
      (local.get $errno) (call $poll (i32.const 64) (i32.const 128) (i32.const 1) (i32.const 20)))
    (func (export "grow") (result i32)
      (loop (br_if 0 (i32.ne (memory.grow (i32.const 1000)) (i32.const -1))))
      (loop (br_if 0 (i32.ne (memory.grow (i32.const 100)) (i32.const -1))))
      (i32.lt_u (memory.size) (i32.const 5000)))
    (func (export "allocate") (local (ref null $link))
      (loop (local.set 0 (struct.new $link (local.get 0) (array.new_default $bytes (i32.const 10000000)))) (br 0)))
    (func $recurse (export "recurse") (local LOCALS) (call $recurse))
    (func (export "spin") (drop (call $put (i32.const 1))) (loop (br 0)))"#;

/// Gives `test` a folder with the guest in it, and the start of a command line that runs it.
fn on_each_engine(test: impl Fn(&Path, &str)) {
    for engine in ["fast", "reference"] {
        let folder = tempfile::tempdir().unwrap();
        let guest = GUEST.replace("LOCALS", &"v128 ".repeat(10_000));
        fs::write(folder.path().join("guest.wat"), guest).unwrap();
        test(folder.path(), &format!(r#"exec "$0" --engine {engine} --dir ."#));
    }
}

fn shell(folder: &Path, line: &str) -> Command {
    let mut command = Command::new("bash");
    command.args(["-c", line, INTERP]).current_dir(folder).stdout(Stdio::piped());
    command
}

#[track_caller]
fn check(mut command: Command, status: i32, stdout: &str, in_stderr: &str) {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!((output.status.code(), &*out), (Some(status), stdout), "{err}");
    assert!(err.contains(in_stderr), "{err}");
}

fn signal(child: &Child, script: &str) -> Command {
    let mut command = Command::new("bash");
    command.args(["-c", script, &child.id().to_string()]);
    command
}

#[test]
fn a_full_disk_is_enospc_for_the_guest_and_an_error_for_our_own_files() {
    on_each_engine(|folder, run| {
        check(shell(folder, &format!("{run} --invoke print guest.wat > /dev/full")), 51, "", "");
        for options in ["--audit /dev/full", "--profile /dev/full"] {
            let line = format!("{run} {options} --invoke open guest.wat > /dev/null");
            check(shell(folder, &line), 1, "", "No space left");
        }
        let line = format!("{run} --invoke open guest.wat > /dev/full");
        check(shell(folder, &line), 1, "", "cannot write to stdout");
    });
}

#[test]
fn a_file_that_may_not_grow_takes_a_short_write_and_has_all_that_was_reported() {
    on_each_engine(|folder, run| {
        let line = format!("ulimit -f 4; {run} --invoke fill guest.wat");
        check(shell(folder, &line), 0, "22\n4096\n", "");
        assert_eq!(fs::metadata(folder.join("out")).unwrap().len(), 4096);
    });
}

#[test]
fn without_host_descriptors_an_open_is_emfile_and_a_wait_still_works() {
    on_each_engine(|folder, run| {
        let line =
            format!("ulimit -n 40; {run} --timeout 1h --invoke open-all-then-sleep guest.wat");
        check(shell(folder, &line), 0, "33\n0\n", "");
    });
}

#[test]
fn without_host_memory_growth_fails_and_an_allocation_traps() {
    on_each_engine(|folder, run| {
        let line = |rest| shell(folder, &format!("ulimit -v 300000; {run} {rest}"));
        check(line("--invoke grow guest.wat"), 0, "1\n", "");
        check(line("--invoke allocate guest.wat"), 134, "", "trap: out of memory");
        check(
            line("--max-stack 64GiB --invoke recurse guest.wat"),
            134,
            "",
            "trap: call stack exhausted",
        );
        for (name, text) in [
            ("memory.wat", "(memory 65536)".into()),
            ("tables.wat", "(table 10000000 funcref)".repeat(5) + "(memory 2000)"),
        ] {
            fs::write(folder.join(name), text).unwrap();
            check(line(name), 1, "", "cannot allocate");
        }
        fs::write(folder.join("huge.wasm"), "\0asm").unwrap();
        File::options()
            .write(true)
            .open(folder.join("huge.wasm"))
            .unwrap()
            .set_len(1 << 29)
            .unwrap();
        check(line("huge.wasm"), 1, "", "huge.wasm: out of memory");
    });
}

/// The guest allocates 10 MB at a time, so these limits leave the host anything up to 10 MB.
#[test]
fn a_trap_is_reported_however_little_memory_the_guest_has_left() {
    on_each_engine(|folder, run| {
        for kib in (300_000..310_000).step_by(1_000) {
            let line = format!("ulimit -v {kib}; {run} --invoke allocate guest.wat");
            check(shell(folder, &line), 134, "", "trap: out of memory");
        }
    });
}

/// We handle `SIGXFSZ`, so it interrupts a system call and does nothing else.
#[test]
fn signals_and_a_slow_reader_lose_no_byte() {
    on_each_engine(|folder, run| {
        let contents: Vec<u8> = (0..1_000_000_u32).map(|index| (index % 251) as u8).collect();
        fs::write(folder.join("in"), &contents).unwrap();
        fs::write(folder.join("cat.wat"), include_str!("../demos/cat.wat")).unwrap();
        let mut child = shell(folder, &format!("{run} cat.wat in")).spawn().unwrap();
        let (mut stdout, mut piece, mut read) =
            (child.stdout.take().unwrap(), [0; 10_000], Vec::new());
        while let len @ 1.. = stdout.read(&mut piece).unwrap() {
            read.extend_from_slice(&piece[..len]);
            assert!(
                signal(&child, "kill -XFSZ $0; kill -STOP $0; kill -CONT $0")
                    .status()
                    .unwrap()
                    .success()
            );
        }
        assert!(child.wait().unwrap().success() && read == contents);
    });
}

#[test]
fn ctrl_c_finishes_the_audit_and_the_profile_and_then_kills() {
    on_each_engine(|folder, run| {
        for (option, expected) in [("--audit", r#""how":"cancelled""#), ("--profile", "spin ")] {
            let line = format!("{run} {option} record --invoke spin guest.wat 2> /dev/null");
            let mut child = shell(folder, &line).spawn().unwrap();
            child.stdout.take().unwrap().read_exact(&mut [0; 1000]).unwrap();
            assert!(signal(&child, "kill -INT $0").status().unwrap().success());
            assert_eq!(child.wait().unwrap().signal(), Some(2));
            let record = fs::read_to_string(folder.join("record")).unwrap();
            assert!(record.contains(expected), "{record}");
        }
    });
}

#[test]
fn ctrl_c_counts_even_if_the_guest_then_ends_well() {
    on_each_engine(|folder, run| {
        fs::write(folder.join("cat.wat"), include_str!("../demos/cat.wat")).unwrap();
        let mut command = shell(folder, &format!("{run} --audit record cat.wat"));
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(b"x").unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        assert!(signal(&child, "kill -INT $0").status().unwrap().success());
        assert_eq!(child.wait().unwrap().signal(), Some(2));
    });
}

#[test]
fn a_user_who_is_not_root_gets_eacces() {
    const NOBODY: u32 = 65534;
    on_each_engine(|folder, run| {
        fs::set_permissions(folder, Permissions::from_mode(0o555)).unwrap();
        fs::set_permissions(folder.join("guest.wat"), Permissions::from_mode(0o444)).unwrap();
        // That user may be unable to reach the command by its path.
        let run = run.replace("$0", "/proc/self/fd/0");
        let mut command = shell(folder, &format!("{run} --invoke open guest.wat"));
        command.stdin(File::open(INTERP).unwrap());
        if fs::metadata(folder).unwrap().uid() == 0 {
            command.uid(NOBODY).gid(NOBODY);
        }
        check(command, 0, "2\n", "");
        fs::set_permissions(folder, Permissions::from_mode(0o700)).unwrap();
    });
}
