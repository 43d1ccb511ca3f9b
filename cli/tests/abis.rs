//! The other ABIs, from the command line.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// Starts copies of itself until that fails, and ends with the errno.
const BOMB: &str = r#"
    (import "host_process" "proc_spawn" (func $spawn (param i32 i32 i32 i32 i32 i32 i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
    (memory (export "memory") 1) (data (i32.const 0) "bomb")
    (func (export "_start") (local $errno i32)
      (loop (br_if 0 (i32.eqz (local.tee $errno (call $spawn (i32.const 0) (i32.const 5) (i32.const 0) (i32.const 0)
        (i32.const -1) (i32.const -1) (i32.const -1) (i32.const 0) (i32.const 0) (i32.const 8))))))
      (call $exit (local.get $errno)))"#;

fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("bin")).unwrap();
    let binary = |text| wat::parse_str(text).unwrap();
    for (name, bytes) in [
        ("bin/bomb", binary(BOMB)),
        ("bin/cat.wasm", binary(include_str!("../demos/axeberg/cat.wat"))),
        ("echo.wat", include_str!("../demos/axeberg/echo.wat").into()),
        ("count.wat", include_str!("../demos/codepod/count.wat").into()),
        ("fetch.wat", include_str!("../demos/codepod/fetch.wat").into()),
        ("spin.wat", r#"(func (export "_start") (loop (br 0)))"#.into()),
        ("f", "contents".into()),
        (
            "run.toml",
            "module = 'bin/bomb'\nabi = 'agentos'\nro-dir = 'bin:/bin'\nmax-processes = 3".into(),
        ),
        ("typo.toml", "module = 'bin/bomb'\nabi = 'agent-os'".into()),
    ] {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    fs::set_permissions(folder.path().join("bin/bomb"), fs::Permissions::from_mode(0o755)).unwrap();
    folder
}

#[track_caller]
fn check(folder: &Path, (line, stdin): (&str, &str), status: i32, stdout: &str, in_stderr: &str) {
    for engine in ["fast", "reference"] {
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(stdin.as_bytes()).map(|()| drop(writer)).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_interp"));
        command.current_dir(folder).args(["--engine", engine]).args(line.split(' '));
        let output = command.stdin(Stdio::from(reader)).output().unwrap();
        let [printed, stderr] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert_eq!((output.status.code(), &*printed), (Some(status), stdout), "{line}: {stderr}");
        assert!(stderr.contains(in_stderr), "{line}: {stderr}");
    }
}

#[test]
fn a_module_that_lacks_its_abi_is_told_the_option() {
    let folder = folder();
    for (line, abi) in [
        ("bin/bomb", "agentos"),
        ("echo.wat", "axeberg"),
        ("count.wat", "codepod-shell"),
        ("fetch.wat", "codepod-python"),
        ("--abi codepod-shell fetch.wat", "codepod-python"),
    ] {
        check(folder.path(), (line, ""), 1, "", &format!("hint: --abi {abi} "));
    }
}

#[test]
fn options_that_would_do_nothing_are_refused() {
    let folder = folder();
    check(folder.path(), ("--allow-net 127.0.0.1:1 spin.wat", ""), 2, "", "needs --abi");
    check(
        folder.path(),
        ("--abi codepod-python --allow-bind 127.0.0.1:1 spin.wat", ""),
        2,
        "",
        "needs --abi agentos",
    );
    check(folder.path(), ("--abi agentos --invoke f spin.wat", ""), 2, "", "invoke");
    check(
        folder.path(),
        ("--abi agentos --allow-net 127.0.0.1 spin.wat", ""),
        1,
        "",
        "cannot allow 127.0.0.1",
    );
    check(
        folder.path(),
        ("--manifest typo.toml", ""),
        1,
        "",
        "typo.toml:2: unknown ABI `agent-os`; the nearest is `agentos`",
    );
}

#[test]
fn budgets_hold_under_each_abi() {
    let folder = folder();
    check(
        folder.path(),
        ("--manifest run.toml --audit audit", ""),
        6,
        "",
        "max-processes is used up",
    );
    let audit = fs::read_to_string(folder.path().join("audit")).unwrap();
    assert!(audit.contains(r#""abi":"agentos""#) && audit.contains(r#""processes":3"#), "{audit}");
    for abi in ["agentos", "codepod-shell", "codepod-python"] {
        check(
            folder.path(),
            (&format!("--abi {abi} --timeout 50ms spin.wat"), ""),
            124,
            "",
            "timeout",
        );
        check(
            folder.path(),
            (&format!("--abi {abi} --fuel 1000 spin.wat"), ""),
            134,
            "",
            "out of fuel",
        );
    }
    check(
        folder.path(),
        ("--abi codepod-shell --max-output 3 count.wat", "a\nb\nc\n"),
        0,
        "1\n2",
        "max-output",
    );
    check(
        folder.path(),
        ("--abi axeberg --max-output 3 echo.wat hello", ""),
        1,
        "hel",
        "max-output",
    );
}

#[test]
fn axeberg_runs_a_file_or_a_name() {
    let folder = folder();
    check(folder.path(), ("--abi axeberg echo.wat a b", ""), 0, "a b\n", "");
    check(
        folder.path(),
        ("--abi axeberg --ro-dir . cat f none /f", ""),
        1,
        "contentscontents",
        "cannot copy none",
    );
    check(folder.path(), ("--abi axeberg --ro-dir bin:/bin cat", "input"), 0, "input", "");
    check(folder.path(), ("--abi axeberg cat", ""), 127, "", "command not found: cat");
    check(folder.path(), ("--abi axeberg spin.wat", ""), 1, "", "missing export: memory");
}

#[test]
fn codepod_reads_commands_and_has_no_network_unasked() {
    let folder = folder();
    check(folder.path(), ("--abi codepod-shell count.wat", "one\ntwo"), 0, "1\n2\n", "");
    check(
        folder.path(),
        ("--abi codepod-shell --deny stdin count.wat", ""),
        134,
        "",
        "not granted",
    );
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let (request, answer) = (
        format!(r#"{{"url":"http://{address}/"}}"#),
        format!("{{\"error\":\"{address} is not granted\",\"ok\":false}}\n"),
    );
    check(folder.path(), ("--abi codepod-python fetch.wat", &request), 0, &answer, "");
}
