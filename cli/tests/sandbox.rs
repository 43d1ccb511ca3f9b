//! Grants, budgets, manifests and audits, from the command line.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

const GUEST: &str = r#"
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "clock_time_get" (func $time (param i32 i64 i32) (result i32)))
    (import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "path_open" (func $open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
    (memory (export "memory") 1) (data (i32.const 0) "\08\00\00\00\04\00\00\00" "spam")
    (func (export "put") (result i32 i32)
      (call $open (i32.const 3) (i32.const 0) (i32.const 8) (i32.const 4) (i32.const 9) (i64.const 64) (i64.const 0) (i32.const 0) (i32.const 16))
      (call $write (i32.load (i32.const 16)) (i32.const 0) (i32.const 1) (i32.const 16)))
    (func (export "spin") (loop (br 0)))
    (func (export "read") (result i32) (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 16)))
    (func (export "flood") (param i32) (result i32) (local i32)
      (loop (br_if 0 (i32.eqz (local.tee 1 (call $write (local.get 0) (i32.const 0) (i32.const 1) (i32.const 16))))))
      (local.get 1))
    (func (export "hog") (result i32) (loop (br_if 0 (i32.ne (memory.grow (i32.const 1)) (i32.const -1)))) (memory.size))
    (func $deep (export "deep") (param i32) (if (local.get 0) (then (call $deep (i32.sub (local.get 0) (i32.const 1))))))
    (func (export "world") (result i32 i32 i64 i64 i32)
      (call $time (i32.const 0) (i64.const 0) (i32.const 32)) (call $random (i32.const 40) (i32.const 8))
      (i64.load (i32.const 32)) (i64.load (i32.const 40)) (i32.reinterpret_f32 (f32.div (f32.const 0) (f32.const 0))))"#;

/// Holds the guest, the demos that the tests use, and `data/f`.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("data")).unwrap();
    for (name, text) in [
        ("guest.wat", GUEST),
        ("cat.wat", include_str!("../demos/cat.wat")),
        ("copy.wat", include_str!("../demos/copy.wat")),
        ("preopens.wat", include_str!("../demos/preopens.wat")),
        ("http.wat", include_str!("../demos/http.wat")),
        ("data/f", "contents"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn interp(folder: &Path, engine: &str, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_interp"));
    command.current_dir(folder).args(["--engine", engine]).args(line.split(' '));
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

const ENGINES: [&str; 2] = ["fast", "reference"];

fn check(folder: &Path, line: &str, status: i32, stdout: &str, in_stderr: &str) {
    for engine in ENGINES {
        let Output { status: actual, stdout: printed, stderr } =
            interp(folder, engine, line).output().unwrap();
        let stderr = String::from_utf8_lossy(&stderr);
        assert_eq!(
            (actual.code(), &*String::from_utf8_lossy(&printed)),
            (Some(status), stdout),
            "{line}: {stderr}"
        );
        assert!(stderr.contains(in_stderr), "{line}: {stderr}");
    }
}

fn audit(folder: &Path) -> Vec<Value> {
    fs::read_to_string(folder.join("audit"))
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn each_grant_gives_what_it_says() {
    let folder = folder();
    let at = folder.path();
    let mut archive = tar::Builder::new(fs::File::create(at.join("b.tar")).unwrap());
    archive.append_dir_all("long/".repeat(30), at.join("data")).and(archive.finish()).unwrap();
    check(at, "--ro-dir data:/d cat.wat /d/f", 0, "contents", "");
    check(at, "--ro-dir data:/d copy.wat /d/f /d/g", 1, "", "/d/g");
    check(at, &format!("--bundle b.tar:/b cat.wat /b/{}f", "long/".repeat(30)), 0, "contents", "");
    check(at, "--ro-file data/f:/in/f cat.wat /in/f", 0, "contents", "");
    check(at, "--wo-file out:/spam --invoke put guest.wat", 0, "0\n0\n", "");
    check(at, "--file out:/g cat.wat /g", 0, "spam", "");
    check(at, "--wo-file out:/g cat.wat /g", 1, "", "cannot read /g");
    check(at, "--ro-dir . --tmp-dir /tmp copy.wat /data/f /tmp/g", 0, "", "");
    check(at, "--ro-dir . --tmp-dir /tmp --tmp-size 260 copy.wat /data/f /tmp/g", 1, "", "/tmp/g");
    check(at, "--deny stdin --invoke read guest.wat", 0, "8\n", "");
    check(
        at,
        "--deny clock,random --deterministic --invoke world guest.wat",
        0,
        "52\n52\n0\n0\n2143289344\n",
        "",
    );
    check(
        at,
        "--deterministic --invoke world guest.wat",
        0,
        "0\n0\n946684800000000000\n-2152535657050944081\n2143289344\n",
        "",
    );
    check(at, "--bundle b.tar cat.wat", 2, "", "expected ARCHIVE.tar:GUEST");
    check(at, "--listen nowhere cat.wat", 1, "", "cannot listen on nowhere");
    check(at, "wast x.wast", 2, "", "options go after the command");
}

#[test]
fn preopens_come_in_the_order_of_their_options() {
    let folder = folder();
    let output =
        interp(folder.path(), "fast", "--tmp-dir /b --dir data:/a --tmp-dir /c preopens.wat")
            .output()
            .unwrap();
    let names: String = String::from_utf8(output.stdout)
        .unwrap()
        .chars()
        .filter(char::is_ascii_lowercase)
        .collect();
    assert_eq!(names, "bac");
}

#[test]
fn each_budget_is_kept_and_named() {
    let folder = folder();
    let at = folder.path();
    check(at, "--max-memory 640KiB --invoke hog guest.wat", 0, "10\n", "max-memory");
    check(
        at,
        "--max-memory 1KiB --invoke hog guest.wat",
        1,
        "",
        "does not fit the memory budget of 1024 bytes",
    );
    check(
        at,
        "--max-output 6 --invoke flood guest.wat 1",
        0,
        "spamsp22\n",
        "max-output is used up",
    );
    check(
        at,
        "--max-write 3 --ro-dir data:/ --tmp-dir /tmp copy.wat /f /tmp/g",
        1,
        "",
        "max-write is used up",
    );
    check(at, "--max-fds 4 --dir data:/ cat.wat f", 1, "", "max-fds is used up");
    check(at, "--max-call-depth 10 --invoke deep guest.wat 10", 134, "", "call stack exhausted");
    check(at, "--max-stack 1KiB --invoke deep guest.wat 1000", 134, "", "call stack exhausted");
    check(at, "--timeout 50ms --invoke spin guest.wat", 124, "", "timeout");
    check(at, "--timeout 1h --invoke deep guest.wat 3", 0, "", "");
    check(at, "--timeout soon guest.wat", 2, "", "expected a duration");
}

#[test]
fn a_timeout_ends_a_guest_that_is_blocked_even_on_stderr() {
    let folder = folder();
    for (engine, call) in ENGINES.iter().flat_map(|engine| {
        ["read guest.wat", "flood guest.wat 1", "flood guest.wat 2"].map(|call| (engine, call))
    }) {
        let line = format!("--timeout 300ms --audit audit --invoke {call}");
        let mut child = interp(folder.path(), engine, &line).stdin(Stdio::piped()).spawn().unwrap();
        let _silent = child.stdin.take();
        assert_eq!(child.wait().unwrap().code(), Some(124), "{call}");
        assert_eq!(
            audit(folder.path())[1..].iter().map(|line| &line["how"]).collect::<Vec<_>>(),
            ["timeout"]
        );
    }
}

#[test]
fn a_manifest_grants_only_what_it_lists_relative_to_itself() {
    let folder = folder();
    let (at, manifest) = (
        folder.path(),
        "module = '../cat.wat'\nargs = ['/in']\nro-file = ['f:/in']\nallow = ['stdout']\ntimeout = 60\n[env]\nA = 'b'\n",
    );
    let utf16: Vec<u8> = format!("\u{feff}{}", manifest.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [manifest.as_bytes(), &utf16] {
        fs::write(at.join("data/m.toml"), bytes).unwrap();
        check(at, "--manifest data/m.toml /in", 0, "contentscontents", "");
    }
    check(at, "--manifest data/m.toml --dir .", 2, "", "cannot be used with");
    check(at, "--manifest data/m.toml --fuel 1", 2, "", "cannot be used with");
    for (text, status, stdout, stderr) in [
        (
            "module = 'guest.wat'\ninvoke = 'world'\ndeterministic = true",
            0,
            "52\n52\n0\n0\n2143289344\n",
            "",
        ),
        ("module = 'guest.wat'\ninvoke = 'flood'\nargs = '1'", 0, "8\n", ""),
        ("module = 'guest.wat'\ninvoke = 'hog'\nmax-memory = '128KiB'", 0, "2\n", "max-memory"),
        (
            "module = 'guest.wat'\n\nmax_memroy = 1",
            1,
            "",
            "m.toml:3: unknown key `max_memroy`; the nearest is `max-memory`",
        ),
        ("allow = ['clocks']", 1, "", "m.toml:1: unknown grant `clocks`; the nearest is `clock`"),
        ("fuel = 'lots'", 1, "", "m.toml:1: expected a whole number"),
        ("fuel = -1", 1, "", "out of range"),
        ("\nmodule = ", 1, "", "m.toml:2: "),
        ("", 1, "", "the key `module` is missing"),
    ] {
        fs::write(at.join("m.toml"), text).unwrap();
        check(at, "--manifest m.toml", status, stdout, stderr);
    }
}

#[test]
fn the_audit_has_the_grants_each_refusal_and_the_end() {
    let folder = folder();
    check(
        folder.path(),
        "--audit audit --env KEY=secret --fuel 100000 --ro-dir data:/ cat.wat f ../guest.wat",
        1,
        "contents",
        "",
    );
    let [grants, refusal, end] = &audit(folder.path())[..] else { panic!("not three lines") };
    assert_eq!(
        (&grants["mounts"], &grants["env"]),
        (&json!([{ "kind": "ro-dir", "host": "data", "guest": "/" }]), &json!(["KEY"]))
    );
    assert_eq!(
        [&refusal["call"], &refusal["path"], &refusal["errno"]],
        ["path_open", "../guest.wat", "ENOTCAPABLE"]
    );
    assert_eq!(
        [&end["how"], &end["status"], &end["used"]["memory"], &end["used"]["fds"]],
        [&json!("exit"), &json!(1), &json!(3 << 16), &json!(5)]
    );
    assert!(end["used"]["fuel"].as_u64() > Some(100));
    check(folder.path(), "--audit absent/audit cat.wat", 1, "", "cannot write the audit");
}

#[test]
fn the_http_demo_answers_fifty_connections_that_are_open_at_once() {
    let folder = folder();
    for engine in ENGINES {
        let mut server =
            interp(folder.path(), engine, "--timeout 60s --listen 127.0.0.1:0 http.wat")
                .spawn()
                .unwrap();
        let announcement =
            BufReader::new(server.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        let address = announcement.strip_prefix("interp: listening on ").unwrap();
        let clients: Vec<_> = (0..50).map(|_| TcpStream::connect(address).unwrap()).collect();
        clients.iter().for_each(|mut client| {
            client.write_all(b"GET / HTTP/1.1\r\nHost: here\r\n\r").unwrap()
        });
        // The last is answered while all the others still wait.
        for mut client in clients.into_iter().rev() {
            let mut response = String::new();
            client.write_all(b"\n").and(client.read_to_string(&mut response)).unwrap();
            assert!(
                response.starts_with("HTTP/1.1 200 OK\r\n")
                    && response.ends_with("\r\n\r\nHello from a guest!\n"),
                "{response:?}"
            );
        }
        server.kill().and(server.wait()).unwrap();
    }
}
