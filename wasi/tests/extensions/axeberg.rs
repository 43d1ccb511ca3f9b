//! axeberg's calls, and its loader.

use std::collections::BTreeSet;

use interp::{Module, Trap};
use interp_wasi::axeberg::{Error, Loader, Terminated};

use crate::script::Guest;
use crate::world::{World, worlds};

const MAIN: &str = "(param i32 i32) (result i32)";

fn main(script: &str) -> Guest {
    Guest::axeberg().func("main", MAIN, &format!("{script}; (i32.const 0)"))
}

fn loader(world: &mut World) -> Loader {
    let ctx = world.ctx();
    Loader::new(&world.supervisor, ctx).unwrap()
}

fn run(loader: &Loader, name: &str, args: &[&str]) -> Result<Terminated, Error> {
    loader.request(name).load()?.start(args, "input")?.finish()
}

#[track_caller]
fn check(world: &mut World, script: &str) -> Terminated {
    let guest = main(script);
    world.install("bin/test.wasm", world.wasm(&guest));
    let end = run(&loader(world), "test", &["test"]).unwrap();
    guest.assert_passed(end.exit_code as u32);
    end
}

#[test]
fn files_are_opened_read_and_written() {
    for mut world in worlds() {
        let end = check(
            &mut world,
            r#"
            env.open "no" 0 = -2; env.open "f" 3 = -7; env.open "f" 16 = -7
            env.open "\xff" 5 = -7
            env.open "ro/f" 1 = -3; env.open "ro" 0 = -6; env.open "f/g" 0 = -5
            env.open "f" 0 = 3; env.read 3 0 2 = 2; env.read 3 2 9 = 1; at 0 = "abc"
            env.read 3 0 9 = 0
            env.write 3 "x" = -10; env.open "/new" 5 = 4; env.read 4 0 1 = -10
            env.write 4 "ab" = 2
            env.write 4 "c" = 1
            env.close 3 = 0; env.close 3 = -10; env.open "f" 10 = 3; env.close 1 = -10
            env.close 0x40000003 = -10
            env.read 1 0 1 = -7; env.write 0 "x" = -7; env.read 0 0 9 = 5; env.write 1 0 5 = 5
            env.write 2 "err" = 3"#,
        );
        assert_eq!((end.stdout, end.stderr), (b"input".to_vec(), b"err".to_vec()));
        assert_eq!(
            (world.fs.read("new").unwrap(), world.fs.read("f").unwrap()),
            (b"abc".to_vec(), vec![])
        );
    }
}

#[test]
fn directories_and_the_environment() {
    for mut world in worlds() {
        world.builder.env("PWD", "/d").env("NAME", "value").deterministic(0);
        check(
            &mut world,
            r#"
            env.mkdir "/d" = 0; env.mkdir "/d" = -4; env.mkdir "/ro/d" = -3; env.mkdir "b" = 0
            env.rename "../f" "a" = 0
            env.readdir "." 0 9 = 4; at 0 = "a\0b\0"; env.readdir "." 0 3 = 2
            env.readdir "a" 0 9 = -5
            env.stat "a" 0 = 0; at 0 = 3; at 4 = 0; at 8 = 946684800; env.stat "b" 0 = 0; at 4 = 1
            env.stat "c" 0 = -2
            env.rmdir "/d" = -11; env.unlink "b" = -6; env.rmdir "b" = 0; env.unlink "a" = 0
            env.readdir "/d" 0 9 = 0
            env.getenv "NAME" 0 3 = 3; at 0 = "val"; env.getenv "NAM" 0 9 = 0; env.getcwd 0 9 = 2
            at 0 = "/d""#,
        );
    }
}

#[test]
fn each_failure_has_its_own_error() {
    let (memory, main) = (
        r#"(memory (export "memory") 1)"#,
        r#"(func (export "main") (param i32 i32) (result i32) (unreachable))"#,
    );
    let getcwd = r#"(import "env" "getcwd" (func $cwd (param i32 i32) (result i32)))"#;
    for mut world in worlds() {
        let loader = loader(&mut world);
        let failure = |bytes: Vec<u8>| {
            world.install("usr/bin/p", bytes);
            run(&loader, "p", &["p"]).unwrap_err().to_string()
        };
        assert_eq!(run(&loader, "p", &[]).unwrap_err().to_string(), "command not found: p");
        for bytes in [&b""[..], b"(module)", b"\0asm\x02\0\0\0", b"\0asm\x01\0\0\0\x01"] {
            assert!(failure(bytes.into()).starts_with("invalid module"));
        }
        for (text, expected) in [
            ("(module)".to_owned(), "missing export: memory"),
            (memory.into(), "missing export: main"),
            (format!(r#"{memory} (func (export "main"))"#), "wrong export type"),
            (format!(r#"(import "env" "seek" (func)) {memory} {main}"#), "instantiation failed"),
            (format!(r#"(import "env" "open" (func)) {memory} {main}"#), "instantiation failed"),
            (
                format!(
                    "{getcwd} {memory} {main} (start $s)
                    (func $s (drop (call $cwd (i32.const 0) (i32.const 0))))"
                ),
                "instantiation failed",
            ),
            (format!(r#"(memory (export "memory") 0 0) {main}"#), "out of memory"),
            (format!("{memory} {main}"), "aborted: unreachable"),
        ] {
            let found = failure(wat::parse_str(&text).unwrap());
            assert!(found.starts_with(expected), "{found}");
        }
        assert!(matches!(run(&loader, "p", &["\0"]), Err(Error::InvalidArgument)));
    }
}

#[test]
fn the_path_comes_first_and_a_bare_name_before_wasm() {
    for mut world in worlds() {
        world.builder.env("PATH", "/opt");
        let loader = loader(&mut world);
        for (code, path) in
            ["usr/local/bin/p", "bin/p.wasm", "bin/p", "opt/p.wasm"].into_iter().enumerate()
        {
            world.install(path, main(&format!("env.exit -{code}")).wasm());
            assert_eq!(run(&loader, "p", &[]).unwrap().exit_code, -(code as i32));
        }
        assert_eq!(run(&loader, "/bin/p.wasm", &[]).unwrap().exit_code, -1);
    }
}

/// Whatever the size of the memory, the arguments arrive whole and aligned, or `main` does not run.
/// This is axeberg's invariant `MemorySafety`.
#[test]
fn arguments_arrive_inside_the_memory() {
    let mut random = fastrand::Rng::with_seed(1);
    for mut world in worlds() {
        let (loader, mut outcomes) = (loader(&mut world), BTreeSet::new());
        for _ in 0..40 {
            let limits = random
                .choice(["1", "1 1", "1 2", "70001 70001 (pagesize 1)", "3 (pagesize 1)"])
                .unwrap();
            let module = Module::new(
                world.supervisor.engine(),
                format!(
                    r#"
                    (import "env" "write" (func $write (param i32 i32 i32) (result i32)))
                    (memory (export "memory") {limits})
                    (func (export "main") (param $argc i32) (param $argv i32) (result i32)
                      (local $at i32)
                      (local.set $at (i32.load (local.get $argv)))
                      (drop (call $write
                        (i32.const 1) (local.get $at) (i32.sub (local.get $argv) (local.get $at))))
                      (i32.or
                        (i32.and (local.get $argv) (i32.const 3))
                        (i32.load
                          (i32.add (local.get $argv) (i32.shl (local.get $argc) (i32.const 2))))))"#
                ),
            )
            .unwrap();
            let args: Vec<_> =
                (0..random.usize(1..4)).map(|_| "x".repeat(random.usize(..60_000))).collect();
            let outcome = loader
                .request_module(&module)
                .load()
                .unwrap()
                .start(&args, "")
                .and_then(|running| running.finish());
            outcomes.insert(outcome.is_ok());
            let mut expected = args.join("\0").into_bytes();
            expected.resize((expected.len() + 1).next_multiple_of(4), 0);
            match outcome {
                Ok(end) => assert!(end.exit_code == 0 && end.stdout == expected, "{limits}"),
                Err(error) => assert!(
                    matches!(error, Error::OutOfMemory) && expected.len() > 64_000,
                    "{limits}: {error}"
                ),
            }
        }
        assert_eq!(outcomes.len(), 2);
    }
}

/// Random opens and closes give the descriptors that a model predicts, which is axeberg's invariant
/// `FdSafety`. Each run also ends, either with an exit code or with an error.
#[test]
fn random_commands_keep_the_invariants() {
    for mut world in worlds() {
        let (loader, mut was_full) = (loader(&mut world), false);
        for seed in 0..24 {
            let (mut random, mut open) = (fastrand::Rng::with_seed(seed), BTreeSet::new());
            let mut lines: Vec<_> = (0..random.usize(..150))
                .map(|_| match random.u32(..300) {
                    fd @ ..70 => {
                        format!("env.close {fd} = {}", if open.remove(&fd) { 0 } else { -10 })
                    }
                    _ => {
                        let fd = (3..64).find(|&fd| open.insert(fd));
                        was_full |= fd.is_none();
                        format!(r#"env.open "f" 0 = {}"#, fd.map_or(-1, i64::from))
                    }
                })
                .collect();
            lines.push(r#"env.write 1 "end" = 3"#.into());
            lines.push(
                [
                    "(return (i32.const -5))",
                    r#"env.exit -5; env.write 1 "late" = 0"#,
                    "(unreachable)",
                    "(loop (br 0))",
                ][seed as usize % 4]
                    .into(),
            );
            world.supervisor.set_fuel(10_000);
            let ready =
                loader.request_module(&world.module(&main(&lines.join(";")))).load().unwrap();
            match (seed % 4, ready.start(["x"], "").unwrap().finish()) {
                (0 | 1, Ok(end)) => assert_eq!((end.exit_code, end.stdout), (-5, b"end".to_vec())),
                (2, Err(Error::Aborted(error))) => {
                    assert_eq!(error.trap(), Some(Trap::Unreachable))
                }
                (3, Err(Error::Aborted(error))) => assert_eq!(error.trap(), Some(Trap::OutOfFuel)),
                other => panic!("seed {seed}: {other:?}"),
            }
        }
        assert!(was_full);
    }
}
