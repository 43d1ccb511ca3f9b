//! Running a component: how it ends, which options it takes, and the hints when it cannot run.

use serde_json::Value;

use crate::{Shell, on_each_engine, program};

/// Returns a program whose `run` has this `body`, in which it can call `$exit` and `$random`.
fn running(body: &str) -> String {
    let imports = r#"
        (import "wasi:cli/exit@0.2.12" (instance $exit
            (export "exit-with-code" (func (param "status-code" u8)))))
        (import "wasi:random/random@0.2.0" (instance $random
            (export "get-random-u64" (func (result u64)))))
        (core func $exit (canon lower (func $exit "exit-with-code")))
        (core func $random (canon lower (func $random "get-random-u64")))
        (core instance $host (export "exit" (func $exit)) (export "random" (func $random)))"#;
    let fields = format!(
        r#"(import "host" "exit" (func $exit (param i32)))
        (import "host" "random" (func $random (result i64)))
        (memory $shared 1 1 shared)
        (func $run (result i32) {body})"#
    );
    program(imports, &fields)
}

const SPIN: &str = "(loop (br 0)) unreachable";
const WAIT: &str = "(memory.atomic.wait32 $shared (i32.const 0) (i32.const 0) (i64.const -1))";

#[test]
fn each_ending_has_the_status_that_it_has_for_a_module() {
    on_each_engine(|shell| {
        for (options, body, status, message, how) in [
            ("", "(i32.const 0)", 0, "", "exit"),
            ("", "(i32.const 1)", 1, "", "exit"),
            ("", "(call $exit (i32.const 7)) unreachable", 7, "", "exit"),
            ("", "(call $exit (i32.const 0)) unreachable", 0, "", "exit"),
            ("", "unreachable", 134, "interp: trap: unreachable", "trap"),
            ("", "(i32.const 2)", 134, "interp: trap: invalid variant discriminant", "trap"),
            ("--fuel 1000", SPIN, 134, "interp: trap: out of fuel", "trap"),
            ("--timeout 50ms", SPIN, 124, "interp: timeout", "timeout"),
            ("--timeout 50ms", WAIT, 124, "interp: timeout", "timeout"),
            ("--max-call-depth 9", "(call $run)", 134, "interp: trap: call stack", "trap"),
            ("--max-memory 1KiB", "(i32.const 0)", 1, "interp: the guest asked for more", "error"),
        ] {
            shell.write("app.wat", running(body));
            let stderr = shell.stderr(&format!("$run --audit log {options} app.wat"), status, "");
            let is_right = stderr.starts_with(message) && stderr.is_empty() == message.is_empty();
            assert!(is_right, "{body}: {stderr}");
            let log = std::fs::read_to_string(shell.folder.path().join("log")).unwrap();
            let end: Value = serde_json::from_str(log.lines().last().unwrap()).unwrap();
            assert_eq!((&end["how"], &end["status"]), (&how.into(), &status.into()), "{body}");
        }
    });
}

#[test]
fn the_options_that_watch_or_restrict_a_module_do_so_for_a_component() {
    on_each_engine(|shell| {
        shell.write("app.wat", running("(call $exit (i32.wrap_i64 (call $random))) unreachable"));
        let status = |seed| {
            let status = shell.command(&format!("$run --deterministic={seed} app.wat")).status();
            status.unwrap().code()
        };
        assert!(status(1) == status(1) && status(1) != status(2));
        shell.write("app.wat", running("(drop (call $random)) (i32.const 0)"));
        shell.says("$run --trace app.wat", 0, "get-random-u64");
        shell.says("$run --deny random app.wat", 134, "needs the grant `random`");
        shell.says("$run --stats --fuel 100 app.wat", 0, "peak memory pages: 2\nfuel: ");
        shell.says("$run --disable threads app.wat", 1, "needs the threads proposal");
        shell.prints("$run --max-threads 1 --max-processes 1 app.wat", "");
    });
}

#[test]
fn a_setting_for_the_other_kind_of_guest_is_refused() {
    let shell = Shell::new();
    shell.write("app.wat", running("unreachable"));
    shell.write("core.wat", r#"(func (export "_start") unreachable)"#);
    for (key, value, file, status, words) in [
        ("preload", "lib=core.wat", "app.wat", 2, "cannot go with a component"),
        ("preload", "lib=app.wat", "core.wat", 1, "--preload needs a core module"),
        ("listen", "127.0.0.1:0", "app.wat", 2, "hint: --allow-bind ADDR:PORT"),
        ("abi", "agentos", "app.wat", 1, "--abi needs a core module"),
        ("abi", "axeberg", "app.wat", 1, "--abi needs a core module"),
        ("allow-net", "127.0.0.1:*", "core.wat", 2, "or a component"),
        ("allow-bind", "127.0.0.1:*", "core.wat", 2, "or a component"),
    ] {
        shell.says(&format!("$run --{key} '{value}' {file}"), status, words);
        shell.write("m.toml", format!("module = '{file}'\n{key} = '{value}'"));
        shell.says("$run --manifest m.toml", status, words);
    }
}

#[test]
fn a_component_without_run_says_what_it_can_do() {
    let shell = Shell::new();
    shell.write("count.wat", include_str!("../../demos/count.wat"));
    shell.says(
        "$run count.wat",
        1,
        "--invoke 'NAME(ARGS)'\nhint: the exported functions are\n  count:",
    );
    let app = running("(i32.const 0)");
    shell.write("app.wat", app.replace("wasi:cli/run", "wasi:http/incoming-handler"));
    shell.says("$run app.wat", 1, "run it with `interp serve`");
    shell.write("app.wat", app.replace("(result (result))", "(result u8)"));
    shell.says("$run app.wat", 1, "interp: app.wat: type mismatch");
}

#[test]
fn a_missing_import_gets_a_hint_that_helps() {
    let shell = Shell::new();
    let app = running("(i32.const 0)");
    shell.write("app.wat", app.replace("wasi:random/random@0.2.0", "demo:dice/roll"));
    let stderr = shell.stderr("$run app.wat", 1, "");
    assert!(
        stderr.starts_with("interp: cannot link the component\nunknown import \"demo:dice/roll\"")
    );
    assert!(stderr.ends_with("--unknown-imports-trap\n"), "{stderr}");
    shell.prints("$run --unknown-imports-trap app.wat", "");

    shell.write("app.wat", app.replace("(result u64)", "(result s64)"));
    let stderr = shell.stderr("$run app.wat", 1, "");
    assert!(stderr.contains("incompatible import type") && !stderr.contains("hint"), "{stderr}");

    for needs_0_3 in [app.replace("@0.2.0", "@0.3.0"), "(component (type (stream u8)))".into()] {
        shell.write("app.wat", needs_0_3);
        shell.says("$run app.wat", 1, "\nhint: interp has WASI 0.2 but not 0.3");
    }
}

#[test]
fn a_backtrace_tells_the_core_modules_apart() {
    on_each_engine(|shell| {
        let library = r#"(core module $Library (func (export "fail") unreachable))
            (core instance $host (instantiate $Library))"#;
        let main = r#"(import "host" "fail" (func $fail))
            (func $helper (call $fail)) (func $run (result i32) (call $helper) (i32.const 0))"#;
        shell.write("app.wat", program(library, main));
        shell.says("$run app.wat", 134, "hint: frame 0 is in Library; frames 1 to 2 are in Main\n");
    });
}
