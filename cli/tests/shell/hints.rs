//! Each common mistake gets a hint, and a run without that mistake gets none.

use crate::on_each_engine;

/// Like a C library, `probe` only asks for the first preopen. `open` assumes that there is one.
const FILES: &str = r#"
    (import "wasi_snapshot_preview1" "fd_prestat_get" (func $prestat (param i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "path_unlink_file" (func $unlink (param i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
    (memory (export "memory") 1) (data (i32.const 0) "f")
    (func $errno (export "errno") (param i32) (result i32) (call $prestat (i32.const 3) (local.get 0)))
    (func (export "probe") (call $exit (call $errno (i32.const 8))))
    (func (export "abort") (drop (call $errno (i32.const 8))) unreachable)
    (func (export "divide") (drop (i32.div_u (call $errno (i32.const 8)) (i32.const 0))))
    (func (export "open") (call $exit (call $unlink (i32.const 3) (i32.const 0) (i32.const 1))))
    (func (export "fail") (call $exit (i32.const 1)))"#;

#[test]
fn a_guest_that_fails_for_want_of_a_directory() {
    const HINT: &str = "hint: the guest has no directory; if it needs files, --dir grants one\n";
    on_each_engine(|shell| {
        shell.write("m.wat", FILES);
        for (name, status) in [("probe", 8), ("open", 8), ("abort", 134)] {
            shell.says(&format!("$run --invoke {name} m.wat"), status, HINT);
        }
        shell.says("$run --trace cat.wat f", 1, "[WASI] fd_prestat_get(3) -> EBADF");
        shell.says("$run cat.wat f", 1, HINT);
        for (rest, status, stdout) in [
            ("--invoke fail m.wat", 1, ""),
            ("--invoke divide m.wat", 134, ""),
            ("--invoke errno m.wat 8", 0, "8\n"),
            ("--invoke errno m.wat 65536", 0, "21\n"),
            ("--tmp-dir / cat.wat f", 1, ""),
        ] {
            assert!(!shell.stderr(&format!("$run {rest}"), status, stdout).contains("hint"));
        }
    });
}

#[test]
fn a_backtrace_through_several_modules() {
    on_each_engine(|shell| {
        shell.write("t.wat", r#"(func $t unreachable) (func (export "f") call $t)"#);
        shell.write("m.wat", r#"(import "t" "f" (func $f)) (func (export "_start") call $f)"#);
        let hint = "hint: frames 0 to 1 are in t.wat; frame 2 is in m.wat\n";
        shell.says("$run --preload t=t.wat m.wat", 134, hint);
        assert!(!shell.stderr("$run --invoke f t.wat", 134, "").contains("hint"));
    });
}

#[test]
fn a_missing_import() {
    on_each_engine(|shell| {
        shell.write("m.wat", r#"(import "lib" "f" (func))"#);
        shell.says(
            "$run m.wat",
            1,
            "hint: --preload NAME=MODULE supplies imports; --unknown-imports-trap",
        );
        shell.write("m.wat", r#"(import "lib" "m" (memory 1))"#);
        shell.says("$run m.wat", 1, "hint: --preload NAME=MODULE supplies imports\n");
        // The message of this mismatch holds the words "unknown import", but no import is missing.
        shell.write("unknown.wat", r#"(func (export "unknown import"))"#);
        shell.write("m.wat", r#"(import "lib" "unknown import" (memory 1))"#);
        assert!(!shell.stderr("$run --preload lib=unknown.wat m.wat", 1, "").contains("hint"));
    });
}

#[test]
fn an_option_after_the_module() {
    on_each_engine(|shell| {
        let hint = "hint: --dir was passed to the guest; interp's options go before the module";
        shell.says("$run cat.wat --dir .", 1, hint);
        shell.says("$run cat.wat f --dir=.", 1, hint);
        shell.says("$run lib.wat --invoke triple 1", 1, "hint: --invoke was passed");
        shell.prints("$run hi.wat --dir .", "hi\n");
        for words in ["--directory .", "--help", "-- --dir ."] {
            assert!(
                !shell.stderr(&format!("$run --dir . cat.wat {words}"), 1, "").contains("hint")
            );
        }
    });
}

#[test]
fn a_missing_function() {
    const LIST: &str =
        "hint: the exported functions are\n  triple: (func (param i32) (result i32))\n";
    on_each_engine(|shell| {
        shell.says("$run lib.wat", 1, LIST);
        shell.says(
            "$run --invoke tripel lib.wat 1",
            2,
            &format!("the nearest is `triple`\n{LIST}"),
        );
        shell.says("echo '(start $f) (func $f)' >> lib.wat; $run lib.wat", 0, LIST);
        let long = |index| format!(r#"(func (export "{index}{}"))"#, "x".repeat(5000));
        shell.write("many.wat", (0..100).map(long).collect::<String>());
        let stderr = shell.stderr("$run --invoke x many.wat", 2, "");
        assert!(stderr.len() < 5000 && stderr.contains("and 80 more"), "{stderr}");
    });
}

#[test]
fn a_misspelt_command() {
    on_each_engine(|shell| {
        for (word, meant) in
            [("inspct", "inspect"), ("rnu", "run"), ("val", "validate"), ("help", "--help")]
        {
            shell.says(
                &format!("$interp {word} hi.wat"),
                1,
                &format!("did you mean `interp {meant}`?"),
            );
        }
        for word in ["inspect.wat", "./inspct", "python"] {
            assert!(!shell.stderr(&format!("$interp {word}"), 1, "").contains("hint"));
        }
        shell.prints("cp hi.wat inspct; $run inspct", "hi\n");
    });
}

#[test]
fn an_option_of_wasmtime() {
    on_each_engine(|shell| {
        for (options, hint) in [
            ("-W fuel=10", "-W fuel=10 is `--fuel 10` here"),
            ("run -Wgc,timeout=2s", "-W gc is not needed"),
            ("--wasm=gc,timeout=2s", "is `--timeout 2s` here"),
            ("-W exceptions=n", "is `--disable exception-handling` here"),
            ("-S cli", "-S cli is not needed"),
            ("-S inherit-env", "`--env NAME`"),
            ("-Shttp", "`wasi:http` always links, and `--allow-net HOST:PORT` grants"),
            ("-Sinherit-network", "is `--allow-net HOST:PORT` and `--allow-bind ADDR:PORT` here"),
            ("-S p3", "has WASI 0.2 but not 0.3"),
            ("-S nn", "has no counterpart"),
            ("--mapdir /guest::host", "is `--dir host::/guest` here"),
            ("-O opt-level=2", "-O is not needed"),
        ] {
            shell.says(&format!("$interp {options} hi.wat"), 2, hint);
        }
        assert!(!shell.stderr("$run --fule 1 hi.wat", 2, "").contains("hint"));
    });
}
