//! Checks the page's WASI, where it can against `interp-wasi`.

use std::io::{Write, pipe};

use interp::{Engine, Linker, Module, Store, Val};
use interp_wasi::WasiCtx;

use super::calls::MAX_OUTPUT;
use super::table::CALLS;
use crate::run::{Call, Outcome, run};
use crate::tests::call;

const STDIN: &str = "hello, page";

/// Returns a module whose export `f` runs `body`, which leaves `count` values of type `i64`. It can
/// call all of WASI. An iovec at 0 describes the 4 bytes at 32, and one at 8 the 9 bytes at 40.
fn guest(body: &str, count: usize) -> String {
    let import = |call: &super::Signature| {
        let ty = call.ty();
        let params: String = ty.params().iter().map(|ty| format!(" {ty}")).collect();
        let result = if call.returns() { "(result i32)" } else { "" };
        let name = call.name;
        format!("(import \"{}\" \"{name}\" (func ${name} (param{params}) {result}))", super::MODULE)
    };
    format!(
        r#"{} (memory (export "memory") 1)
        (data (i32.const 0) "\20\00\00\00\04\00\00\00" "\28\00\00\00\09\00\00\00")
        (data (i32.const 32) "one ____two three")
        (func (export "f") (result {}) {body})"#,
        CALLS.iter().map(import).collect::<String>(),
        "i64 ".repeat(count)
    )
}

/// Compiles a script to a guest. Its parts are separated by `;`, and each is one of these:
///
/// - `fd_close 1` makes a call, and gives its errno.
/// - `@64` gives the eight bytes at an address, and `@64 7` stores eight bytes there.
fn scripted(script: &str) -> Call {
    let (mut body, mut count) = (String::new(), 0);
    for part in script.split(';') {
        let (name, args) = part.trim().split_once(' ').unwrap_or((part.trim(), ""));
        body += &match (name.strip_prefix('@'), args) {
            (Some(address), "") => format!("(i64.load (i32.const {address}))"),
            (Some(address), value) => {
                body += &format!("(i64.store (i32.const {address}) (i64.const {value}))");
                continue;
            }
            (None, _) => {
                let ty = CALLS.iter().find(|call| call.name == name).unwrap().ty();
                let args = ty.params().iter().zip(args.split(' '));
                let args: String = args.map(|(ty, arg)| format!("({ty}.const {arg})")).collect();
                format!("(i64.extend_i32_u (call ${name} {args}))")
            }
        };
        count += 1;
    }
    let args = vec!["test.wat".into(), "é".into()];
    Call { args, stdin: STDIN.into(), now: 5, ..call(&guest(&body, count), "f", &[]) }
}

fn play(script: &str) -> Outcome {
    let outcome = run(&scripted(script));
    assert!(outcome.problem.is_none(), "{:?}", outcome.problem);
    outcome
}

/// Runs a script on `interp-wasi`, with pipes as its streams. Returns its results and its stdout.
fn on_the_real_wasi(script: &str) -> (Vec<String>, String) {
    let call = scripted(script);
    let ((stdin, mut feed), (stdout, sink)) = (pipe().unwrap(), pipe().unwrap());
    feed.write_all(STDIN.as_bytes()).unwrap();
    drop(feed);
    let mut builder = WasiCtx::builder();
    builder.args(&call.args).stdin(stdin).unwrap().stdout(sink).unwrap().allow_clocks();
    let engine = Engine::default();
    let mut linker = Linker::new(&engine);
    interp_wasi::add_to_linker(&mut linker, |ctx| ctx).unwrap();
    let mut store = Store::new(&engine, builder.build().unwrap());
    let module = Module::new(&engine, &call.source).unwrap();
    let func = linker.instantiate(&mut store, &module).unwrap().get_func(&store, "f").unwrap();
    let mut results = vec![Val::I32(0); func.ty(&store).unwrap().results().len()];
    func.call(&mut store, &[], &mut results).unwrap();
    drop((store, builder));
    (results.iter().map(Val::to_string).collect(), std::io::read_to_string(stdout).unwrap())
}

#[test]
fn the_table_is_that_of_the_real_wasi() {
    let real = interp_wasi::signatures().iter().map(|call| (call.name(), call.ty()));
    let ours = CALLS.iter().map(|call| (call.name, call.ty()));
    assert_eq!(Vec::from_iter(ours), Vec::from_iter(real));
}

#[test]
fn calls_answer_as_the_real_wasi_does() {
    let scripts = [
        "args_sizes_get 64 68; @64; args_get 64 80; @64; @80; @88; args_get 65532 80",
        "@64 -1; environ_sizes_get 64 68; @64; environ_get 64 80; args_sizes_get 64 65533; @64",
        "fd_write 1 0 2 64; @64; fd_write 1 0 0 64; @64; fd_write 0 0 1 64; fd_write 9 0 1 64",
        "fd_write 1 0 2 65533; fd_write 1 65530 1 64; fd_write 1 0 1025 64; fd_write 1 0 -1 64",
        "@8 0x20000ffff; fd_write 1 0 2 64; fd_read 0 0 2 64; @32",
        "fd_read 0 0 2 64; @64; @32; @40; fd_read 0 0 2 64; @64; fd_read 1 0 1 64",
        "fd_close 1; fd_close 1; fd_write 1 0 1 64; fd_close 3; fd_close -1",
        "fd_fdstat_get 0 64; @64; @72; @80; fd_fdstat_get 1 64; @64; @72; fd_fdstat_get 3 64",
        "fd_seek 0 0 0 64; fd_tell 1 64; fd_pread 0 0 1 0 64; fd_pwrite 1 0 1 0 64; fd_tell 3 64",
        "fd_prestat_get 3 64; fd_prestat_get 0 64; fd_prestat_dir_name 3 64 1; sched_yield",
        "path_open 3 0 32 3 0 0 0 0 64; sock_accept 3 0 64; path_symlink 32 3 3 40 3",
        "clock_time_get 4 0 64; clock_time_get 1 0 65529; clock_res_get 9 64",
        // The subscriptions lie at 128 and 176, and the events at 256 and 288.
        "poll_oneoff 128 256 0 64; poll_oneoff 65500 256 1 64; @136 3; poll_oneoff 128 256 1 64",
        "@128 7; @136 1; @192 1; @200 9000000000; poll_oneoff 128 256 2 64; @64; @256; @264; @272",
        "@136 1; fd_read 0 0 2 64; poll_oneoff 128 256 1 64; @264; @272; @280",
        "@136 2; @144 1; @184 1; @192 9; poll_oneoff 128 256 2 64; @64; @264; @296",
        "@144 1; @152 9000000000; @176 8; @200 1000; poll_oneoff 128 256 2 64; @64; @256; @264",
        "@144 2; poll_oneoff 128 256 1 64; @264; @144 7; poll_oneoff 128 256 1 64; @264",
    ];
    for script in scripts {
        let ours = play(script);
        assert_eq!((ours.results, ours.stdout), on_the_real_wasi(script), "{script}");
    }
}

#[test]
fn a_sleep_moves_the_clocks_and_takes_no_time() {
    let year = "@144 1; @152 31536000000000000; poll_oneoff 128 256 1 64";
    let outcome = play(&format!("{year}; clock_time_get 1 0 64; @64; clock_time_get 0 0 64; @64"));
    assert_eq!(outcome.results, ["0", "0", "31536000000001000", "0", "31536000005002000"]);
    let until_a_time = "@152 7000000; @168 1; poll_oneoff 128 256 1 64; clock_time_get 0 0 64; @64";
    assert_eq!(play(until_a_time).results[2], "7001000");
}

#[test]
fn the_seed_decides_the_random_bytes() {
    let draw = |seed| run(&Call { seed, ..scripted("random_get 64 8; @64") }).results;
    assert_eq!(draw(1), draw(1));
    assert_ne!(draw(1), draw(2));
    assert_eq!(play("random_get 65535 2").results, ["21"]);
}

#[test]
fn stdout_and_stderr_share_one_limit() {
    let outcome =
        play("fd_write 2 0 1 64; @0 0x1000000000000; fd_write 1 0 1 64; fd_write 2 8 1 64");
    assert_eq!(outcome.results, ["0", "0", "22"]);
    assert_eq!((outcome.stdout.len(), &*outcome.stderr), (MAX_OUTPUT - 4, "one "));
    assert!(outcome.notes[0].starts_with("The output is cut"));
}

#[test]
fn a_missing_call_or_grant_is_named() {
    let outcome = play("fd_sync 1; path_unlink_file 3 32 3");
    assert_eq!(outcome.results, ["52", "8"]);
    assert!(outcome.notes[0].contains("directory") && outcome.notes[1].contains("fd_sync"));
}

#[test]
fn an_exit_ends_the_guest_with_its_status() {
    let exit = guest("(call $proc_exit (i32.const 3)) unreachable", 0);
    for source in [exit.clone(), exit + &format!("(start {})", CALLS.len())] {
        let outcome = run(&call(&source, "f", &[]));
        assert_eq!((outcome.exit, outcome.problem.is_none()), (Some(3), true));
    }
}

#[test]
fn a_memory_that_is_not_exported_is_explained() {
    let mut call = scripted("fd_write 1 0 1 64");
    call.source = call.source.replace(r#"(export "memory")"#, "");
    let message = run(&call).problem.unwrap().message;
    assert!(message.contains("fd_write needs the module to export its memory"), "{message}");
}

#[test]
fn a_shared_memory_is_refused_by_name() {
    let mut call = scripted("fd_write 1 0 1 64");
    call.source = call.source.replace(r#""memory") 1"#, r#""memory") 1 1 shared"#);
    let message = run(&call).problem.unwrap().message;
    assert!(message.contains("fd_write cannot use a shared memory"), "{message}");
}
