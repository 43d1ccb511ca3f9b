//! Grants and redirections that only a shell can set up.

use crate::{HI, on_each_engine};

#[test]
fn a_process_substitution_and_stdin_are_granted_as_files() {
    on_each_engine(|shell| {
        shell.prints("$run --ro-file <(echo hi):/in cat.wat /in", "hi\n");
        shell.prints("echo hi | $run --ro-file /dev/stdin:/in cat.wat /in", "hi\n");
        shell.prints("echo hi | $run --ro-file /dev/stdin cat.wat /dev/stdin", "hi\n");
    });
}

#[test]
fn a_bundle_may_be_packed_with_gzip_and_warns_of_what_it_leaves_out() {
    on_each_engine(|shell| {
        shell.prints("echo hi > f; mkfifo p; tar -czf a.tar.gz f p", "");
        let warning = "interp: warning: a.tar.gz: the entry \"p\": it is left out, since it is a named pipe\n";
        assert_eq!(shell.stderr("$run --bundle a.tar.gz:/ cat.wat f", 0, "hi\n"), warning);
    });
}

#[test]
fn a_file_above_the_working_directory_opens_by_its_name() {
    on_each_engine(|shell| {
        shell.prints("mkdir work data; echo hi > data/f", "");
        shell.prints("cd work; $run --dir . --dir ../data ../cat.wat ../data/f", "hi\n");
        shell.prints("cd work; $run --dir . --ro-file ../data/f ../cat.wat ../data/f", "hi\n");
        let stderr = shell.stderr("cd work; $run --abi agentos --dir ../data ../hi.wat", 0, "hi\n");
        assert!(stderr.contains(r#"warning: no path leads to "../data""#), "{stderr}");
    });
}

#[test]
fn what_an_earlier_command_wrote_to_stdout_stays() {
    on_each_engine(|shell| {
        let seek = r#"(import "wasi_snapshot_preview1" "fd_seek" (func $seek (param i32 i64 i32 i32) (result i32)))"#;
        let start = r#"(func (export "_start")
            (drop (call $seek (i32.const 1) (i64.const 0) (i32.const 0) (i32.const 32))) (call $hi))"#;
        shell.write("m.wat", [seek, HI, start].concat());
        shell.prints(
            "(echo header; $run m.wat; echo footer) > log; cat log",
            "header\nhi\nfooter\n",
        );
    });
}

#[test]
fn a_guest_of_the_older_snapshot_runs_with_and_without_an_abi() {
    on_each_engine(|shell| {
        let old = HI.replace("wasi_snapshot_preview1", "wasi_unstable");
        shell.write("old.wat", format!(r#"{old} (export "_start" (func $hi))"#));
        for options in ["", "--abi agentos", "--abi codepod-python"] {
            shell.prints(&format!("$run {options} old.wat"), "hi\n");
        }
        let report = shell.command("$interp inspect old.wat").output().unwrap().stdout;
        assert!(String::from_utf8(report).unwrap().contains("by default  fd_write"));
    });
}
