//! codepod's shells, both in the loop style, where the guest asks for each command, and in the
//! export style, where the host calls `__run_command`.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::time::Duration;

use interp::{ErrorKind, Trap};
use interp_wasi::codepod::{Pod, Shells, Stop};
use interp_wasi::{Access, Budget, Exit, WasiCtx};

use crate::script::{Guest, command};
use crate::world::{World, worlds};

const RESULT: &str = r#"'{"exit_code":0,"stdout":"0é","stderr":"","execution_time_ms":0}'"#;
/// Adds 1 to the exit code in the result's JSON, which thus counts the commands. The word at
/// address 0 points to that JSON.
const COUNT: &str = "(i32.store8 offset=13 (i32.load (i32.const 0))
    (i32.add (i32.load8_u offset=13 (i32.load (i32.const 0))) (i32.const 1)))";

/// Returns code that runs the script for the first letter of the command, whose text is at 1000.
fn dispatch(scripts: &[(char, &str)]) -> String {
    let branch = |(letter, script): &(char, &str)| {
        format!(
            "(if (i32.eq (i32.load8_u (i32.const 1000)) (i32.const {})) (then; {script}; ));",
            *letter as u32
        )
    };
    scripts.iter().map(branch).collect::<String>() + COUNT
}

/// Returns two shells that run `scripts`: one in the loop style, and one in the export style.
fn both_styles(scripts: &[(char, &str)]) -> [Guest; 2] {
    let (setup, run) = (format!("set 0 {RESULT}"), dispatch(scripts));
    let looping = command(&format!(
        "{setup}; (loop; codepod.host_read_command 1000 0 = _; codepod.host_read_command 1000 99 = _
        {run}; codepod.host_write_result *0 *4; (br 0))"
    ));
    let exporting = command(&format!("{setup}; proc_exit 0"))
        .func(
            "__alloc",
            "(param i32) (result i32)",
            "(if (result i32) (i32.lt_u (local.get 0) (i32.const 100))
                (then (i32.const 1000))
                (else
                    (if (i32.eq (memory.size) (i32.const 4))
                        (then (drop (memory.grow (i32.const 128)))))
                    (i32.const 0x40000)))",
        )
        .func("__dealloc", "(param i32 i32)", "")
        .func(
            "__run_command",
            "(param i32 i32 i32 i32) (result i32)",
            &format!(
                "{run}
                (memory.copy (local.get 2) (i32.load (i32.const 0)) (i32.load (i32.const 4)))
                (i32.load (i32.const 4))"
            ),
        );
    [looping, exporting]
}

fn start(world: &mut World, guest: &Guest) -> Result<Shells, interp::Error> {
    let ctx = world.ctx();
    let mut pod = Pod::new(&world.supervisor, ctx).unwrap();
    pod.python_command("python").extension("echo", |_, args| Ok(args.into()));
    pod.into_shells(&world.module(guest))
}

fn each_shell(scripts: &[(char, &str)], test: impl Fn(&World, &mut Shells)) {
    for guest in both_styles(scripts) {
        for mut world in worlds() {
            let mut shells = start(&mut world, &guest).unwrap();
            test(&world, &mut shells);
        }
    }
}

/// Runs `script` in a shell's `_start`, and asserts that each of its checks passes.
#[track_caller]
fn check(world: &mut World, script: &str) {
    let guest = command(&format!("{script}; codepod.host_read_command 0 0 = _"));
    if let Err(error) = start(world, &guest) {
        guest.assert_passed(
            error.downcast_ref().map(Exit::status).unwrap_or_else(|| panic!("{error}")),
        );
    }
}

/// Returns a script that makes `call` with an `out` buffer, and checks that it gets `answer`.
fn answers(call: &str, answer: &str) -> String {
    format!("codepod.{call} 2000 2000 = {}; at 2000 = '{answer}'", answer.len())
}

#[test]
fn named_shells_keep_their_own_state() {
    let listing =
        r#"set 0 '{"exit_code":0,"stdout":"trap -- \u0027e\u0027 EXIT\u000a","stderr":""}'"#;
    each_shell(
        &[('t', listing), ('e', r#"codepod.host_write_file "/log" "bye" 1 = 0"#)],
        |world, shells| {
            let (named, unnamed) =
                (shells.create(Some("shell-1")).unwrap(), shells.create(None).unwrap());
            let ids = [Shells::DEFAULT, &named, &named, &unnamed, &named];
            assert_eq!(ids.map(|id| shells.run(id, "x").unwrap().exit_code), [1, 1, 2, 1, 3]);
            assert!(
                shells.create(Some(&named)).is_err()
                    && shells.create(Some(Shells::DEFAULT)).is_err()
            );
            shells.destroy(&named).unwrap();
            assert!(shells.run(&named, "x").is_err() && shells.destroy(&named).is_err());
            assert_eq!(world.fs.read("log").unwrap(), b"bye");
            shells.set_output_limit(2);
            let output = shells.run(&unnamed, "x").unwrap();
            assert_eq!(
                (&*output.stdout, output.stdout_truncated, output.stderr_truncated),
                ("0", true, false)
            );
        },
    );
}

#[test]
fn a_shell_that_fails_is_lost() {
    each_shell(&[('t', "(unreachable)"), ('m', "set 4 5")], |_, shells| {
        let id = shells.create(None).unwrap();
        assert_eq!(shells.run(&id, "t").unwrap_err().trap(), Some(Trap::Unreachable));
        assert!(shells.run(&id, "x").unwrap_err().to_string().starts_with("there is no shell"));
        assert!(shells.run(Shells::DEFAULT, "m").unwrap_err().to_string().contains("malformed"));
        assert_eq!(shells.run(Shells::DEFAULT, "x").unwrap().exit_code, 1);
    });
}

#[test]
fn a_deadline_stops_a_shell_and_its_children() {
    let spawn = |program| {
        format!(
            r#"codepod.host_spawn '{{"program":"{program}"}}' 2000 99 = _
            codepod.host_mkdir "/late" = 0"#
        )
    };
    let polite = "(loop; codepod.host_check_cancel -> 8
        (br_if 0 (i32.ne (i32.load (i32.const 8)) (i32.const 1))))";
    each_shell(
        &[
            ('l', "(loop (br 0))"),
            ('c', &spawn("spin")),
            ('s', &spawn("sleep")),
            ('p', polite),
            ('q', "codepod.host_check_cancel = 0"),
        ],
        |world, shells| {
            world.install("bin/spin", command("(loop (br 0))").wasm());
            world.install(
                "bin/sleep",
                command("set 16 1 0 0 1000; poll_oneoff 0 100 1 200 = 0").wasm(),
            );
            for (command, is_kept) in [("l", false), ("c", false), ("s", false), ("p", true)] {
                shells.run(Shells::DEFAULT, if is_kept { "q" } else { "x" }).unwrap();
                shells.set_timeout(Some(Duration::from_millis(20)));
                let output = shells.run(Shells::DEFAULT, command).unwrap();
                assert_eq!(
                    (output.exit_code, output.stop),
                    (124, Some(Stop::Timeout)),
                    "{command}"
                );
                shells.set_timeout(None);
                assert_eq!(
                    shells.run(Shells::DEFAULT, "x").unwrap().exit_code > 1,
                    is_kept,
                    "{command}"
                );
            }
            assert!(world.fs.metadata("late").is_err());
        },
    );
}

#[test]
fn a_cancellation_counts_only_during_a_run() {
    each_shell(&[('l', r#"codepod.host_mkdir "/started" = 0; (loop (br 0))"#)], |world, shells| {
        let (interrupt, fs) = (world.supervisor.interrupt_handle(), &world.fs);
        interrupt.interrupt();
        assert_eq!(shells.run(Shells::DEFAULT, "x").unwrap().stop, None);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while fs.metadata("started").is_err() {
                    std::thread::yield_now();
                }
                interrupt.interrupt();
            });
            let output = shells.run(Shells::DEFAULT, "l").unwrap();
            assert_eq!((output.exit_code, output.stop), (125, Some(Stop::Cancelled)));
        });
    });
}

#[test]
fn files() {
    for mut world in worlds() {
        world.builder.deterministic(0).limit(Budget::Write, 17);
        check(
            &mut world,
            &[
                r#"codepod.host_mkdir "/a/b/" = 0; codepod.host_mkdir "/a" = 0
                codepod.host_mkdir "/f" = -3; codepod.host_mkdir "/ro/d" = -2
                codepod.host_write_file "/a/b/g" "xx" 0 = 0
                codepod.host_write_file "/a/b/g" "y" 0 = 0
                codepod.host_write_file "/a/b/g" "z" 1 = 0
                codepod.host_write_file "/dev/null" "much more than the budget" 0 = 0
                codepod.host_write_file "/no/g" "" 0 = -1
                codepod.host_write_file "/ro/f" "" 0 = -2; codepod.host_write_file "/f" "" 2 = -3
                codepod.host_write_file "/bytes" "\xff" 0 = 0
                codepod.host_read_file "/bytes" 0 9 = -3
                codepod.host_chmod "/a/b/g" 0o600 = 0; codepod.host_symlink "/a/b/g" "/l" = 0
                codepod.host_rename "/l" "/a/.l" = 0
                codepod.host_symlink "/ro" "/a/up" = 0
                codepod.host_write_file "/bytes" "past the budget" 0 = -3
                codepod.host_symlink "/f" "/late" = -3; codepod.host_read_file "/no" 0 9 = -1
                codepod.host_stat "/no" 0 9 = -1; codepod.host_time_ms = 946684800000L"#
                    .into(),
                answers(r#"host_read_file "/a/.l""#, "yz"),
                answers(r#"host_readlink "/a/.l""#, "/a/b/g"),
                answers(
                    r#"host_stat "/a/.l""#,
                    concat!(
                        r#"{"exists":true,"is_dir":false,"is_file":true,"is_symlink":true,"#,
                        r#""mode":384,"mtime_ms":946684800000,"size":2}"#,
                    ),
                ),
                answers(r#"host_readdir "/a""#, r#"[".l","b","up"]"#),
                answers(r#"host_glob "a/*""#, r#"["/a/.l","/a/b","/a/up"]"#),
                answers(r#"host_glob "/**/[f-g]""#, r#"["/a/b/g","/f","/ro/f"]"#),
                answers(r#"host_glob "/a/**""#, r#"["/a/.l","/a/b","/a/b/g","/a/up"]"#),
                answers(r#"host_glob "/*/none""#, "[]"),
                r#"codepod.host_remove "/a" 0 = -3; codepod.host_remove "/a" 1 = 0
                codepod.host_remove "/bytes" 0 = 0
                codepod.host_remove "/a" 1 = -1; codepod.host_remove "/ro" 1 = -2"#
                    .into(),
            ]
            .join(";"),
        );
        assert_eq!(world.fs.read_dir("").unwrap(), ["f"]);
    }
}

#[test]
fn chmod_changes_nothing_under_a_read_only_grant() {
    for mut world in worlds() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        let mode = |name| fs::metadata(path(name)).unwrap().permissions().mode() & 0o777;
        fs::create_dir_all(path("locked/sub")).and(fs::create_dir(path("open"))).unwrap();
        for name in ["locked/f", "locked/sub/f", "open/f", "single"] {
            fs::write(path(name), "").unwrap();
        }
        symlink("/locked/f", path("open/link")).unwrap();
        let read_only = ["locked", "locked/f", "locked/sub", "locked/sub/f", "single"];
        let before = read_only.map(mode);

        world.builder.preopen_dir_read_only(path("locked"), "/locked").unwrap();
        world.builder.preopen_dir(path("open"), "/open").unwrap();
        world.builder.file(path("single"), "/single", Access::Read).unwrap();
        check(
            &mut world,
            r#"codepod.host_chmod "/locked" 0o711 = -2; codepod.host_chmod "/locked/." 0o711 = -2
            codepod.host_chmod "/locked/f" 0o711 = -2; codepod.host_chmod "/locked/sub" 0o711 = -2
            codepod.host_chmod "/locked/sub/f" 0o711 = -2; codepod.host_chmod "/single" 0o711 = -2
            codepod.host_chmod "/open/link" 0o711 = -2; codepod.host_chmod "/ro/f" 0o711 = -2
            codepod.host_chmod "/open/../locked/f" 0o711 = -2
            codepod.host_chmod "/open/f" 0o711 = 0"#,
        );

        // The same holds when the read-only grant is the root itself.
        world.builder = WasiCtx::builder();
        world.builder.preopen_dir_read_only(path("locked"), "/").unwrap();
        check(
            &mut world,
            r#"codepod.host_chmod "/" 0o711 = -2; codepod.host_chmod "f" 0o711 = -2"#,
        );

        assert_eq!(read_only.map(mode), before);
        assert_eq!(mode("open/f"), 0o711);
    }
}

#[test]
fn a_child_runs_once_however_small_the_buffer() {
    let tool = r#"path_open 3 1 "log" 1 64L 0L 1 0 = 0; fd_write *0 <"x"> 4 = 0
        fd_read 0 <100,2> 4 = 0; fd_write 1 <100,2> 4 = 0
        args_get 200 300 = 0; fd_write 1 <305,1> 4 = 0; environ_get 200 300 = 0
        fd_write 2 <300,3> 4 = 0; proc_exit 3"#;
    let (call, answer) = (
        r#"host_spawn '{"program":"tool","args":["a"],"env":[["K","v"]],"cwd":"/","stdin":"in"}'"#,
        r#"{"exit_code":3,"stderr":"K=v","stdout":"ina"}"#,
    );
    for mut world in worlds() {
        world.install("bin/tool.wasm", command(tool).wasm());
        let short = format!("codepod.{call} 2000 5 = {}", answer.len());
        let (whole, other) = (answers(call, answer), r#"codepod.host_has_tool "tool" = 1"#);
        check(
            &mut world,
            &format!(
                r#"{short}; at 2000 = 0; {whole}; {whole}; {short}; {other}; {whole}
                codepod.host_has_tool "no" = 0; codepod.host_spawn "junk" 0 9 = -3"#
            ),
        );
        assert_eq!(world.fs.read("log").unwrap(), b"xxxx");
    }
}

#[test]
fn each_kind_links_only_its_own_imports() {
    let python = command(r#"codepod.host_is_extension "echo" = 1"#);
    for mut world in worlds() {
        assert_eq!(start(&mut world, &python).unwrap_err().kind(), ErrorKind::Link);
        let module = world.module(&command("codepod.host_check_cancel = 0"));
        let ctx = world.ctx();
        assert_eq!(
            Pod::new(&world.supervisor, ctx).unwrap().run_python(&module).unwrap_err().kind(),
            ErrorKind::Link
        );
    }
    for mut world in worlds() {
        world.install("bin/python", python.wasm());
        world.install("bin/other", python.wasm());
        let spawn = |name, code| {
            format!(
                r#"codepod.host_spawn '{{"program":"{name}"}}' 2000 2000 = _
                at 2000 = '{{"exit_code":{code},'"#
            )
        };
        check(&mut world, &[spawn("python", 0), spawn("other", 127), spawn("no", 127)].join(";"));
    }
}

#[test]
fn a_console_runs_each_line_and_outlives_a_trap() {
    for guest in both_styles(&[('t', "(unreachable)")]) {
        for mut world in worlds() {
            world.builder.stdin_bytes("x\r\n\nt\nx\nx");
            assert_eq!(start(&mut world, &guest).unwrap().interact().unwrap().status(), 2);
            assert_eq!(
                world.output(),
                "0éthe shell has failed, and starts afresh: unreachable\n0é0é"
            );
        }
    }
}
