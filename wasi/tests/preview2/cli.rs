//! `wasi:cli`.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;

use interp_wasi::{Exit, WasiCtx};

use crate::guest::on_both_engines;

#[test]
fn arguments_and_variables_are_repaired_if_they_are_not_unicode() {
    on_both_engines(|engine| {
        let odd = OsStr::from_bytes(b"a\xffb");
        let mut builder = WasiCtx::builder();
        let mut guest =
            engine.guest(builder.args(["app", ""]).arg(odd).env("A", "=é").env(odd, ""));
        assert_eq!(guest.call("environment.get-arguments()"), "[\"app\", \"\", \"a\u{fffd}b\"]");
        let variables = guest.call("environment.get-environment()");
        assert_eq!(variables, "[(\"A\", \"=é\"), (\"a\u{fffd}b\", \"\")]");
        assert_eq!(guest.call("environment.initial-cwd()"), "none");
    });
}

#[test]
fn exit_ends_the_guest_with_a_status() {
    on_both_engines(|engine| {
        for (call, status) in [("exit(ok)", 0), ("exit(err)", 1), ("exit-with-code(255)", 255)] {
            let error = engine.guest(&mut WasiCtx::builder()).trap(format!("exit.{call}"));
            assert_eq!(error.downcast_ref::<Exit>().map(Exit::status), Some(status));
        }
    });
}

#[test]
fn only_a_terminal_has_a_terminal_handle() {
    on_both_engines(|engine| {
        let open = |path| File::options().read(true).write(true).open(path).unwrap();
        let ask = |builder: &mut _| {
            let mut guest = engine.guest(builder);
            ["stdin", "stdout", "stderr"]
                .map(|it| guest.call(format!("terminal-{it}.get-terminal-{it}()")) != "none")
        };
        let mut builder = WasiCtx::builder();
        builder.stdin(open("/dev/ptmx")).unwrap().stdout(open("/dev/null")).unwrap();
        assert_eq!(ask(builder.stderr(open("/dev/ptmx")).unwrap()), [true, false, true]);
        builder.stdin(io::pipe().unwrap().0).unwrap();
        assert_eq!(ask(builder.stdout(open("/dev/ptmx")).unwrap()), [false, true, false]);
        assert_eq!(ask(builder.deterministic(1).stdout(open("/dev/ptmx")).unwrap()), [false; 3]);
    });
}
