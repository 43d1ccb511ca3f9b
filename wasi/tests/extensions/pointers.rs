//! Calls each import with each of its addresses in turn outside the guest's memory. The call must
//! report an error, and have no effect.

use interp_wasi::axeberg::Loader;
use interp_wasi::codepod::Pod;

use crate::script::{Guest, command};
use crate::world::{World, worlds};

/// Returns a script that makes each of the `calls` once for each of its addresses, with that
/// address set to -1. `error` is the check of the result, such as `= 21` for `EFAULT`.
///
/// In `calls`, `@` stands for an address. `P` stands for the address and the length of the path
/// `f`, which the call could change if it went ahead.
fn script(module: &str, error: &str, calls: &str) -> String {
    let mut lines = vec!["set 0 1".to_owned()];
    for call in calls.split(',').map(|call| call.trim().replace('P', "@f 1")) {
        let words: Vec<_> = call.split(' ').collect();
        for bad in (0..words.len()).filter(|&index| words[index].starts_with('@')) {
            let word = |(index, word): (usize, &&str)| match *word {
                _ if index == bad => "-1".to_owned(),
                "@" => "0".into(),
                "@f" => "8".into(),
                word => word.into(),
            };
            lines.push(format!(
                "set 8 0x66; {module}.{} {error}",
                words.iter().enumerate().map(word).collect::<Vec<_>>().join(" ")
            ));
        }
    }
    lines.join(";")
}

fn assert_untouched(world: &World) {
    assert_eq!(
        (world.fs.read_dir("").unwrap(), world.fs.read("f").unwrap()),
        (vec!["f".into()], b"abc".to_vec())
    );
    assert_eq!(
        (world.fs.metadata("f").unwrap().permissions, world.output()),
        (0o644, String::new())
    );
}

#[test]
fn agentos() {
    let script = [
        "host_net.net_socket 1 2 0 100 = 0".into(),
        script(
            "host_process",
            "= 21",
            "proc_spawn_v3 P @ 1 @ 1 @ 1 @ 1 0 0 0 0 0 0 @, proc_spawn @ 1 @ 1 0 1 2 @ 1 @,
            proc_exec P @ 1 @ 1 @ 1, proc_waitpid_v2 -1 0 @ @ @ @, proc_waitpid -1 0 @ @,
            proc_getpid @, proc_getppid @, proc_signal_mask_v2 2 -1 -1 @ @, fd_pipe @ @,
            fd_dup 0 @, fd_dup_min 0 5 @, pty_open @ @, umask 0 1 @",
        ),
        script(
            "host_fs",
            "= 21",
            "chmod 3 P 0, path_owner 3 P 0 @ @, path_chown 3 P 0 0 0, path_statfs 3 P @ @ @ @ @,
            remount P @ 1",
        ),
        script("host_fs", "= 0", "path_mode 3 P 0"),
        script("host_fs", "= -1L", "path_size 3 P 0"),
        script("host_fs", "= 0L", "path_rdev 3 P 0"),
        script(
            "host_user",
            "= 21",
            "getuid @, geteuid @, getgid @, getegid @, getgroups 1 @ @, setgroups 1 @, isatty 0 @,
            getpwuid 0 @ 1 @, getpwnam @ 1 @ 1 @, getpwent 0 @ 1 @, getgrgid 0 @ 1 @,
            getgrnam @ 1 @ 1 @, getgrent 0 @ 1 @",
        ),
        script("host_tty", "= 0", "read @ 1 -1"),
        script(
            "host_net",
            "= 21",
            "net_socket 1 1 0 @, net_connect 4 P, net_bind 4 P, net_accept 4 @ @ @,
            net_send 4 P 0 @, net_recv 4 P 0 @, net_sendto 4 P 0 P @, net_recvfrom 4 P 0 @ @ @,
            net_getsockname 4 @ @, net_getpeername 4 @ @, net_getaddrinfo P P 0 @ @,
            net_setsockopt 4 1 20 P, net_poll @ 1 0 @, net_tls_connect 4 P",
        ),
        "fd_close 5 = 8; host_process.umask 0 0 0 = 0; at 0 = 0o022
        host_tty.read 0 9 -1 = 5"
            .into(),
    ];
    for mut world in worlds() {
        world.network.allow_bind("127.0.0.1:0").unwrap();
        world.agentos(&script.join(";"));
        assert_untouched(&world);
    }
}

#[test]
fn axeberg() {
    let calls = "open P 13, read 0 P, write 1 P, stat P @, mkdir P, readdir P P, rmdir P,
        unlink P, rename P P, getenv P P, getcwd P";
    let guest = Guest::axeberg().func(
        "main",
        "(param i32 i32) (result i32)",
        &(script("env", "= -7", calls) + "; (i32.const 0)"),
    );
    for mut world in worlds() {
        let (ctx, module) = (world.ctx(), world.module(&guest));
        let ready =
            Loader::new(&world.supervisor, ctx).unwrap().request_module(&module).load().unwrap();
        guest
            .assert_passed(ready.start_on_stdio(["x"]).unwrap().finish().unwrap().exit_code as u32);
        assert_untouched(&world);
    }
}

#[test]
fn codepod() {
    let shell = script(
        "codepod",
        "= -3",
        "host_spawn P P, host_has_tool P, host_stat P P, host_read_file P P,
        host_write_file P P 0, host_readdir P P, host_mkdir P, host_remove P 1, host_chmod P 0,
        host_glob P P, host_rename P P, host_symlink P P, host_readlink P P, host_read_command P",
    );
    let shell = command(&format!(
        "{shell}; codepod.host_read_command 0 99 = _; codepod.host_write_result -1 2
        codepod.host_read_command 0 99 = _"
    ));
    for mut world in worlds() {
        let (ctx, module) = (world.ctx(), world.module(&shell));
        let mut shells = Pod::new(&world.supervisor, ctx).unwrap().into_shells(&module).unwrap();
        assert_eq!(shells.run("default", "").unwrap_err().to_string(), "the shell gave no result");
        assert_untouched(&world);
    }
    let python = command(&script(
        "codepod",
        "= -3",
        "host_network_fetch P P, host_extension_invoke P P, host_is_extension P",
    ));
    for mut world in worlds() {
        let (ctx, module) = (world.ctx(), world.module(&python));
        python.assert_passed(
            Pod::new(&world.supervisor, ctx).unwrap().run_python(&module).unwrap().status(),
        );
    }
}
