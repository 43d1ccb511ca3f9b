//! Starting and stopping a server, its limits, and what it records.

use std::fs;
use std::io::Write;
use std::net::TcpStream;
use std::os::unix::process::ExitStatusExt;
use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};

use super::{APP, Server, WAITING};
use crate::Shell;

#[test]
fn a_mistake_is_explained_before_the_server_starts() {
    let shell = Shell::new();
    let server = Server::start(&shell, "");
    shell.write("core.wat", "(module)");
    shell.write("empty.wat", "(component)");
    shell.write(
        "typed.wat",
        APP.replace(r#""handle" (func $handle)"#, r#""handle" (func $exit "exit")"#),
    );
    shell.write("invoke.toml", "module = 'app.wat'\ninvoke = 'f()'");
    for (arguments, status, words) in [
        ("core.wat", 1, "core.wat: this is a core module, but `serve` needs a component"),
        ("empty.wat", 1, "exports no `handle` of `wasi:http/incoming-handler@0.2`"),
        ("typed.wat", 1, "`handle` of `wasi:http/incoming-handler` has the wrong type"),
        ("--dir missing app.wat", 1, "cannot open the folder missing"),
        ("--invoke 'f()' app.wat", 2, "--invoke cannot go with serve: it calls"),
        ("app.wat --trace-steps", 2, "--trace-steps cannot go with serve"),
        ("--manifest invoke.toml", 2, "the manifest's invoke cannot go with serve"),
        ("--max-connections 0 app.wat", 2, "invalid value '0'"),
        ("app.wat", 1, &format!("cannot listen on {}: Address already in use", server.address)),
    ] {
        shell.says(&format!("$interp serve --addr {} {arguments}", server.address), status, words);
    }
    shell.says("$interp serve --addr 127.0.0.1 app.wat", 1, "on 127.0.0.1: write HOST:PORT");
}

#[test]
fn a_signal_lets_running_requests_finish() {
    for signal in ["INT", "TERM"] {
        let server = Server::start(&Shell::new(), "");
        let (mut unused, mut idle, mut busy) =
            (server.connect(), server.connect(), server.connect());
        idle.get("/hello");
        let head = busy.post("/echo", 4).head();
        server.signal(signal);
        unused.expect_close();
        idle.expect_close();
        assert!(TcpStream::connect(server.address).is_err());
        assert_eq!(server.message(), WAITING);
        assert_eq!(busy.send("late").body(head).whole(), (200, "late"));
        busy.expect_close();
        drop((idle, busy));
        let (status, stderr) = server.wait();
        assert_eq!((status.code(), stderr), (Some(0), vec![]));
    }
}

#[test]
fn a_stderr_that_nobody_reads_stops_neither_requests_nor_the_exit() {
    let shell = Shell::new();
    shell.write("app.wat", APP);
    let mut server = Server::reading_ahead(0, &shell, "", "--trace --max-requests 1 app.wat");
    // The trace shows the path, so these requests fill the pipe and the queue.
    let path = format!("/trap{}", "p".repeat(4000));
    let flood = |count| {
        let mut client = server.connect();
        (0..count).for_each(|_| assert_eq!(client.get(&path).status, 500));
        assert_eq!(client.get("/hello").whole(), (200, "visit 1"));
    };
    flood(600);
    while !server.message().starts_with("warning: stderr was too slow; messages dropped: ") {}
    flood(50);
    server.signal("TERM");
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
}

#[test]
fn a_second_signal_ends_the_server_at_once() {
    let mut server = Server::start(&Shell::new(), "");
    let mut busy = server.connect();
    busy.post("/echo", 4).head();
    // Signals that come close together count as one.
    while server.process.try_wait().unwrap().is_none() {
        server.signal("TERM");
        sleep(Duration::from_millis(100));
    }
    assert_eq!(server.wait().0.signal(), Some(15));
}

#[test]
fn a_slow_client_is_dropped() {
    let server = Server::start(&Shell::new(), "--idle-timeout 200ms");
    let mut idle = server.connect();
    // Each byte comes well within the timeout, but the waits add up.
    for start in ["GET /", "POST /echo HTTP/1.1\nhost: a\ncontent-length: 100000\n\n"] {
        let mut client = server.connect();
        let mut stream = client.send(start).0.get_ref();
        let trickle = |_: &u32| {
            sleep(Duration::from_millis(20));
            stream.write_all(b"x").is_ok()
        };
        assert!((0..1000).take_while(trickle).count() < 1000, "{start}");
    }
    idle.expect_close();

    // This client uploads for as long as it can, and never reads.
    let mut client = server.connect();
    let mut stream = client.post("/echo", 1 << 40).0.get_ref();
    assert!((0..10_000).any(|_| stream.write_all(&[b'x'; 1 << 16]).is_err()));
    // Both guests have been released, or else the server could not stop.
    server.stop();
}

#[test]
fn a_full_server_makes_room_for_those_who_wait() {
    let server = Server::start(&Shell::new(), "--max-connections 2 --max-requests 1");
    let mut running = server.connect();
    let head = running.post("/echo", 1).head();
    let (mut queued, mut outside) = (server.connect(), server.connect());
    queued.send("GET /hello HTTP/1.1\nhost: a\n\n");
    outside.send("GET /hello HTTP/1.1\nhost: a\n\n");
    for waiting in [&queued, &outside] {
        let stream = waiting.0.get_ref();
        let patience = stream.read_timeout().unwrap();
        stream.set_read_timeout(Some(Duration::from_millis(50))).unwrap();
        assert!(stream.peek(&mut [0]).is_err());
        stream.set_read_timeout(patience).unwrap();
    }
    assert_eq!(running.send("x").body(head).whole(), (200, "x"));
    let response = queued.response();
    assert_eq!(
        (response.whole(), response.header("connection")),
        ((200, "visit 1"), Some("close"))
    );
    drop(queued);
    assert_eq!(outside.response().whole(), (200, "visit 1"));
}

#[test]
fn the_trace_and_the_audit_name_each_request() {
    let shell = Shell::new();
    shell.write("app.wat", APP);
    shell.write("app.toml", "module = 'app.wat'\nfuel = 1000");
    let options = "--manifest app.toml --trace --audit audit --deterministic --max-requests 1";
    let server = Server::of(&shell, options);
    let statuses = ["/hello", "/hello?secret", "/print"].map(|path| server.get(path).status);
    assert_eq!(statuses, [200, 200, 500]);
    let stderr = server.stop();
    let call = r#"[request 1] [WASI] incoming-request.path-with-query(incoming-request#0) -> some("/hello")"#;
    assert_eq!(stderr[0], call);

    let audit = fs::read_to_string(shell.folder.path().join("audit")).unwrap();
    let lines: Vec<Value> = audit.lines().map(|line| line.parse().unwrap()).collect();
    let summary = |line: &Value| json!([line["event"], line["request"], line["path"], line["how"]]);
    let expected = json!([
        ["grants", null, null, null],
        ["request", 1, "/hello", "return"],
        ["request", 2, "/hello", "return"],
        ["refusal", 3, null, null],
        ["request", 3, "/print", "trap"],
        ["end", null, null, "exit"],
    ]);
    assert_eq!(Value::from_iter(lines.iter().map(summary)), expected);
    assert!(lines[1]["used"]["fuel"].as_u64() > Some(0));
    assert_eq!(lines[4]["unrecorded_refusals"], 0);
    assert_eq!(lines[5]["used"]["requests"], 3);
}

#[test]
fn a_bundle_is_read_once_and_its_warnings_follow_the_url() {
    let shell = Shell::new();
    shell.prints("mkfifo pipe && tar cf files.tar pipe", "");
    let server = Server::start(&shell, "--bundle files.tar:/files");
    shell.prints("rm files.tar", "");
    assert!(server.message().starts_with("warning: files.tar: "));
    assert_eq!(server.get("/hello").whole(), (200, "visit 1"));
    assert_eq!(server.stop(), [""; 0]);
}

#[test]
fn the_path_of_a_grant_is_looked_up_only_at_the_start() {
    let shell = Shell::new();
    shell.prints("mkdir -p top/a top/b && touch top/c", "");
    let grants = "--dir top/a::/a --ro-dir top/b::/b --ro-file top/c::/c --file top/d::/d";
    let server = Server::start(&shell, grants);
    shell.prints("mv top moved", "");
    assert_eq!(server.get("/hello").whole(), (200, "visit 1"));
    assert_eq!(server.stop(), [""; 0]);
}

#[test]
fn the_limit_on_descriptors_is_raised_or_else_reported() {
    let shell = Shell::new();
    shell.write("app.wat", APP);
    let start = |options| Server::after(&shell, "ulimit -Sn 40; ulimit -Hn 200;", options);
    let server = start("--max-connections 100 --max-requests 2 app.wat");
    let mut clients = Vec::from_iter((0..60).map(|_| server.connect()));
    clients.iter_mut().rev().for_each(|client| assert_eq!(client.get("/hello").status, 200));
    drop(clients);
    assert_eq!(server.stop(), [""; 0]);
    assert!(start("app.wat").message().starts_with("warning: the process may open 200 "));
}
