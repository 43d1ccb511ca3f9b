//! agentOS's spawning, waiting and signals, and the budgets that all its processes share.

use std::ffi::{OsStr, OsString};
use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use interp::{MemoryBudget, Trap};
use interp_wasi::agentos::Machine;
use interp_wasi::{Budget, Metadata, Mode, Node, NodeKind};

use crate::script::command;
use crate::world::{World, worlds};

/// Prints its arguments and its environment, each with its NUL.
const SHOW: &str =
    "args_sizes_get 0 4 = 0; args_get 100 200 = 0; set 8 200 *4; fd_write 1 8 1 0 = 0
    environ_sizes_get 0 4 = 0; environ_get 100 200 = 0; set 8 200 *4; fd_write 1 8 1 0 = 0";
const CAT: &str = "(loop; fd_read 0 <8192,50000> 4 = 0; set 8 8192 *4; fd_write 1 8 1 0 = 0
    (br_if 0 (i32.load (i32.const 4))))";
const SPIN: &str = "(loop (br 0))";

/// Returns a script line that spawns `path`, expects `errno`, and stores the pid at address 1000.
/// `actions` is the address and the length of the file actions.
fn spawn_with(path: &str, actions: &str, errno: u32) -> String {
    format!(
        r#"host_process.proc_spawn_v3 "{path}" "x\0" "" {actions} "" 0 0 0 0 0 0 1000 = {errno}"#
    )
}

fn spawn(path: &str) -> String {
    spawn_with(path, "1 0", 0)
}

/// Returns a script that waits for the last child, and checks its exit code and signal.
fn reap(code: u32, signal: u32) -> String {
    format!(
        "host_process.proc_waitpid_v2 *1000 0 1004 1008 1012 1016 = 0; at 1004 = {code}
        at 1008 = {signal}; at 1012 = *1000"
    )
}

fn with_programs(programs: &[(&str, &str)]) -> impl Iterator<Item = World> {
    worlds().inspect(move |world| {
        programs.iter().for_each(|(name, script)| {
            world.install(&format!("bin/{name}"), world.wasm(&command(script)))
        })
    })
}

#[test]
fn a_child_gets_its_arguments_and_its_status_comes_back() {
    let ids = "host_process.proc_getpid 0 = 0; at 0 = 3; host_process.proc_getppid 0 = 0; at 0 = 1
        proc_exit 263";
    for mut world in with_programs(&[("show", SHOW), ("ids", ids)]) {
        let args_and_env = r#""a\0\0b\0" "K=v\0PWD=/\0""#;
        world.agentos(&format!(
            r#"
            host_process.proc_spawn_v3 "show" {args_and_env} 1 0 "/bin/../ro" 0 0 0 0 0 0 1000 = 0
            {}
            host_process.proc_spawn "ids\0" "" -1 -1 -1 "" 0 = 0
            host_process.proc_waitpid -1 1 4 8 = 0; at 8 = 0
            host_process.proc_waitpid -1 2 4 8 = 28
            host_process.proc_waitpid -1 0 4 8 = 0; at 4 = 7; at 8 = *0
            host_process.proc_waitpid -1 0 4 8 = 12"#,
            reap(0, 0)
        ));
        assert_eq!(world.output(), "a\0\0b\0K=v\0PWD=/ro\0");
    }
}

#[test]
fn a_large_transfer_that_is_suspended_carries_on_where_it_was() {
    // The socket holds less than these 600,000 bytes, so each process must wait for the other
    // several times. One word in every 1,000 bytes holds its own address.
    let for_each_word = |body: &str| {
        format!(
            "set 0 65536; (loop; {body}
            (i32.store (i32.const 0) (i32.add (i32.load (i32.const 0)) (i32.const 1000)))
            (br_if 0 (i32.lt_u (i32.load (i32.const 0)) (i32.const 665536))))"
        )
    };
    let grow = "(drop (memory.grow (i32.const 7)))";
    let fill = for_each_word("(i32.store (i32.load (i32.const 0)) (i32.load (i32.const 0)))");
    let check =
        for_each_word("(i32.store (i32.const 4) (i32.load (i32.load (i32.const 0)))); at 4 = *0");
    let sender = format!("{grow}; {fill}; sock_send 4 <65536,600000> 0 4 = 0; at 4 = 600000");
    for mut world in with_programs(&[("sender", &sender)]) {
        let (one, other) = UnixStream::pair().unwrap();
        world.builder.socket(one).unwrap().socket(other).unwrap();
        world.agentos(&format!(
            "{grow}; {}; sock_recv 5 <65536,600000> 2 4 8 = 0; at 4 = 600000; {check}; {}",
            spawn("sender"),
            reap(0, 0)
        ));
    }
}

#[test]
fn the_program_is_chosen_as_on_unix() {
    for mut world in with_programs(&[("show", SHOW), ("unlinked", "env.missing")]) {
        world.install("script", "#! /bin/show  one two \r\n");
        world.install("loop", "#!/loop");
        world.install("text", "echo");
        let failures = [
            ("/no", 44),
            ("no", 44),
            ("/f", 2),
            ("/bin", 2),
            ("/loop", 32),
            ("/text", 45),
            ("unlinked", 45),
        ];
        let failures = failures.map(|(path, errno)| spawn_with(path, "1 0", errno)).join(";");
        world.agentos(&format!(
            r#"{failures}; host_process.proc_waitpid -1 0 4 8 = 12
            host_process.proc_spawn_v3 "show" "" "" 1 0 "" 256 0 0 0 0 0 0 = 58
            host_process.proc_spawn_v3 "show" "" "" 1 0 "/no" 0 0 0 0 0 0 0 = 44
            host_process.proc_spawn_v3 "/script" "name\0arg\0" "" 1 0 "" 0 0 0 0 0 0 1000 = 0
            {}"#,
            reap(0, 0)
        ));
        assert_eq!(world.output(), "/bin/show\0one two\0/script\0arg\0");
    }
}

#[test]
fn actions_apply_in_order_and_marked_descriptors_close() {
    let child = r#"fd_write 1 <"hi"> 0 = 0; fd_close 10 = 8; fd_close 11 = 0; fd_close 12 = 8
        fd_close 20 = 8"#;
    for mut world in with_programs(&[("child", child)]) {
        world.fs.create_dir_all("d").unwrap();
        world.agentos(&format!(
            r#"
            host_process.fd_dup2 0 10 = 0; host_process.fd_setfd 10 1 = 0
            host_process.fd_dup2 0 12 = 0
            host_process.fd_dup2 0 20 = 0; path_open 3 1 "d" 2 -65L 0L 0 0 = 0
            set 100 2 11 10 0 0 0  1 12 0 0 0 0  5 *0 0 0 0 0
            set 172 3 1 0 0x10001000 0o600 4 0x74756f6d  6 13 0 0 0 0
            {}; {}; {}
            set 100 4 0 0 0 0 1 0x66; {}; set 100 9; {}; set 100 1 77 0 0 0 0; {}"#,
            spawn_with("child", "100 124", 0),
            reap(0, 0),
            spawn_with("child", "100 123", 28),
            spawn_with("child", "100 25", 54),
            spawn_with("child", "100 25", 28),
            spawn_with("child", "100 24", 8)
        ));
        assert_eq!(
            (world.fs.read("d/mout").unwrap(), world.fs.metadata("d/mout").unwrap().permissions),
            (b"hi".to_vec(), 0o600)
        );
    }
}

#[test]
fn exec_keeps_the_pid_and_a_failed_one_changes_nothing() {
    let next = r#"host_process.proc_getpid 0 = 0; at 0 = 1; fd_close 10 = 8; fd_close 11 = 8
        fd_write 1 <"next"> 0 = 0"#;
    for mut world in with_programs(&[("next", next)]) {
        world.agentos(
            r#"
            host_process.fd_dup2 1 10 = 0; host_process.fd_dup2 1 11 = 0
            host_process.fd_setfd 11 1 = 0; set 100 10
            host_process.proc_exec "/f" "" "" 100 1 = 2; fd_write 10 <"old "> 0 = 0
            host_process.proc_exec "next" "" "" 100 1 = 0; (unreachable)"#,
        );
        assert_eq!(world.output(), "old next");
    }
}

/// Makes a pipe at the descriptors 4 and 5, and stores two file actions at address 100: copy 5 onto
/// the child's stdout, and close everything from 4 up.
const INTO_PIPE: &str = "host_process.fd_pipe 0 4 = 0; set 100 2 1 5 0 0 0  6 4 0 0 0 0";

#[test]
fn one_large_write_arrives_whole_while_its_reader_waits_for_the_writer() {
    for mut world in with_programs(&[("big", "fd_write 1 <8192,200000> 0 = 0; at 0 = 200000")]) {
        world.agentos(&format!(
            "{INTO_PIPE}; {}; fd_close 5 = 0; {}; fd_read 4 <8192,250000> 0 = 0; at 0 = 200000",
            spawn_with("big", "100 48", 0),
            reap(0, 0)
        ));
    }
}

#[test]
fn an_endless_writer_ends_with_its_reader_or_at_the_quota() {
    for mut world in with_programs(&[("yes", "(loop; fd_write 1 <8192,200000> 0 = 0; (br 0))")]) {
        let start = format!("{INTO_PIPE}; {}; fd_close 5 = 0", spawn_with("yes", "100 48", 0));
        world.agentos(&format!(
            "{start}; fd_read 4 <8192,250000> 0 = 0; at 0 = 65536; fd_close 4 = 0; {}; {start}; {}",
            reap(0, 13),
            reap(2, 0)
        ));
    }
}

#[test]
fn a_deadlock_is_an_error() {
    for mut world in worlds() {
        let error = world
            .try_agentos(&command("host_process.fd_pipe 0 4 = 0; fd_read *0 <8,1> 0 = 0"))
            .unwrap_err();
        assert!(error.to_string().starts_with("deadlock"), "{error}");
    }
}

#[test]
fn signals_reach_a_process_whatever_it_does() {
    let masked = "host_process.proc_signal_mask_v2 0 -1 -1 0 4 = 0
        host_process.proc_signal_mask_v2 3 0 0 0 4 = 0
        at 0 = 0xfffbfeff; host_process.proc_signal_mask_v2 4 0 0 0 4 = 28
        host_process.proc_sigaction 1 1 0 0 0 = 0; host_process.proc_sigaction 9 1 0 0 0 = 28
        host_process.proc_getpid 0 = 0; host_process.proc_kill *0 1 = 0
        host_process.proc_kill *0 15 = 0
        host_process.proc_signal_mask_v2 1 1 0 0 4 = 0
        host_process.proc_signal_mask_v2 2 0 0 0 4 = 0; (unreachable)";
    let programs = [
        ("spin", SPIN),
        ("sleep", "host_process.sleep_ms 1000000 = 0"),
        ("masked", masked),
        ("trap", "(unreachable)"),
    ];
    for mut world in with_programs(&programs) {
        let kill = |name, signal| {
            format!(
                "{}; host_process.sleep_ms 1 = 0; host_process.proc_kill *1000 0 = 0
                host_process.proc_kill *1000 {signal} = 0; {}",
                spawn(name),
                reap(0, signal)
            )
        };
        world.agentos(
            &[
                kill("spin", 9),
                kill("sleep", 2),
                spawn("masked"),
                reap(0, 15),
                spawn("trap"),
                reap(0, 6),
                "host_process.proc_kill *1000 0 = 71; host_process.proc_kill 1 65 = 28
                host_process.proc_kill 1 17 = 0"
                    .into(),
                r#"host_process.proc_spawn_v3 "spin" "" "" 1 0 "" 2 0 0 0 0 0 1000 = 0
                host_process.proc_kill -6 15 = 0"#
                    .into(),
                reap(0, 15),
            ]
            .join(";"),
        );
        assert_eq!(world.output(), "x: trap: unreachable\n");
    }
}

#[test]
fn a_stopped_process_waits_to_be_continued() {
    let child = r#"host_process.proc_getpid 0 = 0; host_process.proc_kill *0 19 = 0
        fd_write 1 <"child"> 0 = 0"#;
    for mut world in with_programs(&[("child", child)]) {
        world.agentos(&format!(
            r#"{}; sched_yield = 0; sched_yield = 0; sched_yield = 0; fd_write 1 <"parent "> 0 = 0
            host_process.proc_kill *1000 18 = 0; {}"#,
            spawn("child"),
            reap(0, 0)
        ));
        assert_eq!(world.output(), "parent child");
    }
}

#[test]
fn a_handler_runs_inside_a_call_and_interrupts_a_wait() {
    let guest = command(&format!(
        "host_process.proc_sigaction 10 2 0 0 0 = 0; host_process.proc_kill 1 10 = 0; at 500 = 10
        set 500 0; {}; host_process.sleep_ms 1000000 = 27; at 500 = 10",
        spawn("poke")
    ))
    .func(
        "__wasi_signal_trampoline",
        "(param i32)",
        r#"(i32.store (i32.const 500) (local.get 0)); fd_write 1 <"!"> 504 = 0"#,
    );
    for mut world in with_programs(&[("poke", "host_process.proc_kill 1 10 = 0")]) {
        guest.assert_passed(world.try_agentos(&guest).unwrap().status());
        assert_eq!(world.output(), "!!");
    }
}

#[test]
fn a_child_has_no_more_than_its_parent() {
    let child = r#"path_open 3 1 "ro/f" 0 64L 0L 0 0 = 69; random_get 0 1 = 52
        fd_read 0 <8,1> 0 = 76; host_net.net_socket 1 1 0 0 = 2"#;
    for mut world in with_programs(&[("child", child)]) {
        world.agentos(&format!(
            "fd_fdstat_set_rights 0 0L 0L = 0; {}; {}",
            spawn("child"),
            reap(0, 0)
        ));
        assert_eq!(world.refusals()[0], r#"path_open EROFS ["ro/f"]"#);
    }
}

#[test]
fn budgets_cover_the_whole_tree() {
    let programs = [("spin", SPIN), ("cat", CAT)];
    for mut world in with_programs(&programs) {
        world.builder.limit(Budget::Processes, 3).limit(Budget::Output, 7);
        world.agentos(&format!(
            r#"{}; {}; fd_write 1 <"abcdef"> 0 = 0; at 0 = 2; {}; {}; {}"#,
            spawn("cat"),
            reap(0, 0),
            spawn("spin"),
            spawn("spin"),
            spawn_with("spin", "1 0", 6)
        ));
        assert_eq!(
            (world.output(), world.refusals()),
            ("inputab".into(), vec![r#"proc_spawn_v3 EAGAIN ["spin"]"#.into()])
        );
    }
    for mut world in with_programs(&programs) {
        let budget = MemoryBudget::new(9 << 16);
        world.supervisor.set_memory_budget(&budget);
        world.supervisor.set_fuel(100_000);
        let script = [spawn("spin"), spawn_with("spin", "1 0", 48), reap(0, 0)].join(";");
        assert_eq!(world.try_agentos(&command(&script)).unwrap_err().trap(), Some(Trap::OutOfFuel));
        assert_eq!((budget.peak(), budget.used()), (8 << 16, 0), "no process outlives the run");
    }
}

#[test]
fn an_interrupt_stops_processes_that_compute_or_sleep() {
    for child in [SPIN, "host_process.sleep_ms 1000000 = 0"] {
        for mut world in with_programs(&[("child", child)]) {
            let (mut started, stdout) = std::io::pipe().unwrap();
            let interrupt = world.supervisor.interrupt_handle();
            world.builder.stdout(stdout).unwrap();
            let stopper = std::thread::spawn(move || {
                std::io::Read::read_exact(&mut started, &mut [0]).map(|()| interrupt.interrupt())
            });
            let script = format!(
                r#"{}; sched_yield = 0; fd_write 1 <"x"> 0 = 0; {}"#,
                spawn("child"),
                reap(0, 0)
            );
            assert_eq!(
                world.try_agentos(&command(&script)).unwrap_err().trap(),
                Some(Trap::Interrupted)
            );
            stopper.join().unwrap().unwrap();
        }
    }
}

#[test]
fn a_deterministic_tree_burns_the_same_fuel_on_both_engines() {
    let child = r#"host_process.sleep_ms 3600000 = 0; fd_write 1 <"late"> 0 = 0"#;
    let fuel = with_programs(&[("child", child)])
        .map(|mut world| {
            world.builder.deterministic(0);
            world.agentos(&format!(
                "{}; host_process.sleep_ms 60000 = 0; {}",
                spawn("child"),
                reap(0, 0)
            ));
            assert_eq!(world.output(), "late");
            world.supervisor.get_fuel()
        })
        .collect::<Vec<_>>();
    assert_eq!(fuel[0], fuel[1]);
}

#[test]
fn a_program_that_is_rewritten_is_loaded_again() {
    for mut world in with_programs(&[("p", "proc_exit 1")]) {
        world.fs.write("new", world.wasm(&command("proc_exit 2"))).unwrap();
        world.agentos(&format!(
            r#"host_process.sleep_ms 30 = 0; {0}; {1}; {0}; {1}
            path_open 3 1 "new" 0 2L 0L 0 0 = 0; fd_read *0 <8192,9999> 4 = 0; set 8 8192 *4
            path_open 3 1 "bin/p" 0 64L 0L 0 0 = 0; fd_write *0 8 1 4 = 0; {0}; {2}"#,
            spawn("p"),
            reap(1, 0),
            reap(2, 0)
        ));
    }
}

#[test]
fn the_interrupt_key_ends_a_run_that_is_not_interactive() {
    for mut world in worlds() {
        let (key, stdout) = std::io::pipe().unwrap();
        let mut machine =
            Machine::new(&world.supervisor, world.builder.stdout(stdout).unwrap().build().unwrap())
                .unwrap();
        machine.interrupt_key(key).unwrap();
        let guest = command(r#"fd_write 1 <"x"> 0 = 0; host_process.sleep_ms 1000000 = 0"#);
        assert_eq!(machine.run(&world.module(&guest)).unwrap().status(), 130);
    }
}

/// A directory in which every name leads to the same program. The counter is the number of reads
/// that reach the end of that program, and so the number of times that it was loaded.
struct Counted(NodeKind, Vec<u8>, Arc<AtomicU32>);

impl Node for Counted {
    fn metadata(&self) -> io::Result<Metadata> {
        let mut metadata = Metadata::new(self.0, self.0 as u64, self.1.len() as u64);
        metadata.permissions = 0o755;
        Ok(metadata)
    }

    fn lookup(&self, _: &OsStr) -> io::Result<Arc<dyn Node>> {
        Ok(Arc::new(Self(NodeKind::File, self.1.clone(), self.2.clone())))
    }

    fn names(&self) -> io::Result<Vec<OsString>> {
        Ok(Vec::new())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.2.fetch_add((offset as usize + buffer.len() >= self.1.len()).into(), Relaxed);
        (&self.1[offset as usize..]).read(buffer)
    }
}

#[test]
fn a_program_is_loaded_once() {
    for mut world in worlds() {
        let (program, loads) = (command(SHOW).wasm(), Arc::<AtomicU32>::default());
        world
            .builder
            .mount(
                Arc::new(Counted(NodeKind::Directory, program, loads.clone())),
                "/bin",
                Mode::ReadOnly,
            )
            .unwrap();
        world.agentos(
            &[spawn("a"), reap(0, 0), spawn("a"), reap(0, 0), spawn("b"), reap(0, 0)].join(";"),
        );
        assert_eq!((world.output(), loads.load(Relaxed)), ("x\0".repeat(3), 1));
    }
}

#[test]
fn a_busy_process_holds_up_neither_a_full_pipe_nor_virtual_time() {
    let programs = [
        ("busy", "(loop; sched_yield = 0; (br 0))"),
        ("big", "fd_write 1 <8192,200000> 0 = 0"),
        ("spin", SPIN),
    ];
    for mut world in with_programs(&programs) {
        world.builder.deterministic(0);
        world.supervisor.set_fuel(10_000_000);
        let (busy, big) = (spawn("busy"), spawn_with("big", "100 48", 0));
        world.agentos(&format!(
            "{busy}; {INTO_PIPE}; {big}; {}; {}; host_process.sleep_ms 1 = 0",
            reap(0, 0),
            spawn("spin")
        ));
    }
}
