//! A signal ends a run only after its outputs are complete.

use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1};

use crate::{HI, Shell, on_each_engine};

/// Starts `line`, and waits until its guest has printed `hi`.
fn start(shell: &Shell, line: &str) -> Child {
    let mut command = shell.command(line);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"hi\n").unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 3]).unwrap();
    child
}

#[test]
fn the_process_finishes_its_outputs_and_dies_of_the_signal() {
    on_each_engine(|shell| {
        shell.write(
            "spin.wat",
            format!(r#"{HI} (func (export "_start") (call $hi) (loop (br 0)))"#),
        );
        shell.write("script", "continue");
        for signal in [SIGINT, SIGTERM, SIGHUP, SIGUSR1] {
            for (command, profile) in [
                ("$run spin.wat", ""),
                ("$run cat.wat", ""),
                ("$run --profile p spin.wat", "_start;hi "),
                ("$interp debug --script script spin.wat", ""),
            ] {
                shell.write("p", "");
                let (command, module) = command.rsplit_once(' ').unwrap();
                // The tests themselves may have been started with some signals ignored.
                let line = format!("exec env --default-signal {command} --audit a {module}");
                let mut child = start(shell, &line);
                let _open = child.stdin.take();
                // Twice, as `timeout` sends it. By then the process may be gone.
                let kill = format!("kill -{signal} {}", child.id());
                shell.stderr(&format!("{kill} && {{ {kill}; true; }}"), 0, "");
                assert_eq!(child.wait().unwrap().signal(), Some(signal), "{line}");
                let (audit, status) = (shell.text("a"), format!(r#""status":{}"#, 128 + signal));
                assert!(audit.contains("cancelled") && audit.contains(&status), "{line}: {audit}");
                assert!(shell.text("p").contains(profile), "{line}");
            }
        }
    });
}

#[test]
fn an_ignored_signal_stays_ignored() {
    on_each_engine(|shell| {
        let mut child =
            start(shell, "trap '' INT HUP TERM; exec $run --audit a --profile p cat.wat");
        shell.prints(&format!("for it in INT HUP TERM; do kill -$it {}; done", child.id()), "");
        assert_eq!(child.wait().unwrap().code(), Some(0));
        assert!(shell.text("a").contains(r#""how":"exit""#));
    });
}
