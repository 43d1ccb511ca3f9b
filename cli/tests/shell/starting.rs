//! Where a module comes from, what is linked to it, and which function is called with what.

use crate::{HI, on_each_engine};

/// Prints all its arguments, with a NUL after each.
const ARGS: &str = r#"
    (import "wasi_snapshot_preview1" "args_sizes_get" (func $sizes (param i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "args_get" (func $get (param i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (memory (export "memory") 1) (data (i32.const 0) "\00\01")
    (func $show (export "_start")
      (drop (call $sizes (i32.const 8) (i32.const 4))) (drop (call $get (i32.const 16) (i32.const 256)))
      (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))
    (func (export "echo") (param i32) (result i32) (call $show) (local.get 0))"#;

const USES_LIB: &str = r#"(import "lib" "triple" (func $triple (param i32) (result i32)))
    (func (export "go") (result i32) (call $triple (i32.const 14)))"#;

#[test]
fn a_dash_is_stdin() {
    on_each_engine(|shell| {
        shell.write("uses.wat", USES_LIB);
        shell.write("lib.wasm", wat::parse_str(crate::LIB).unwrap());
        shell.prints("$run - < hi.wat", "hi\n");
        shell.prints("cat lib.wasm | $run --invoke triple - 2", "6\n");
        shell.prints("(echo skipped; cat hi.wat) > f; (read; $run -) < f", "hi\n");
        shell.prints("$run --preload lib=- --invoke go uses.wat < lib.wat", "42\n");
        shell.prints("$interp validate hi.wat - < lib.wat", "");
        shell.prints("$interp inspect - < lib.wat | grep -c triple", "1\n");
        shell.prints("echo '(module)' | $interp wast -", "1 passed, 0 failed\n");
        shell.says("echo '(func i32.add)' | $interp validate -", 1, "type mismatch");
        shell.says("$run --preload lib=- - < lib.wat", 2, "stdin cannot hold both");
        shell.says("$interp debug - < hi.wat", 2, "--script FILE");
    });
}

#[test]
fn a_module_without_a_plain_start_runs_what_it_has() {
    on_each_engine(|shell| {
        let (initialize, five) =
            (r#"(export "_initialize" (func $hi))"#, "(result i32) i32.const 5");
        for (fields, printed) in [
            ("(start $hi)".into(), "hi\n"),
            (initialize.into(), "hi\n"),
            (r#"(export "" (func $hi))"#.into(), "hi\n"),
            (format!(r#"(start $hi) {initialize} (func (export "") {five})"#), "hi\nhi\n5\n"),
            (format!(r#"(func (export "_start") {five})"#), "5\n"),
            (format!(r#"{initialize} (export "" (func $hi)) (func (export "_start"))"#), ""),
        ] {
            shell.write("m.wat", format!("{HI} {fields}"));
            shell.prints("$run m.wat argument", printed);
        }
        shell.says("echo '(module)' | $run -", 1, "exports no `_start`");
        shell.says(r#"echo '(func (export "_start") (param i32))' | $run -"#, 1, "--invoke _start");
    });
}

#[test]
fn a_parameter_is_written_as_in_the_text_format() {
    on_each_engine(|shell| {
        let same = |ty| format!(r#"(func (export "{ty}") (param {ty}) (result {ty}) local.get 0)"#);
        shell.write("m.wat", ["i32", "i64", "f32", "f64"].map(same).concat());
        for (ty, text, value) in [
            ("i32", "0x10", "16"),
            ("i32", "-0X1f", "-31"),
            ("i32", "0xffff_ffff", "-1"),
            ("i32", "-0x80000000", "-2147483648"),
            ("i32", "+4294967295", "-1"),
            ("i32", "010", "10"),
            ("i64", "0x8000000000000000", "-9223372036854775808"),
            ("f32", "-0x1.8p1", "-3"),
            ("f32", "1e99", "inf"),
            ("f64", "0x10", "16"),
            ("f64", ".5", "0.5"),
        ] {
            shell.prints(&format!("$run --invoke {ty} m.wat {text}"), &format!("{value}\n"));
        }
        for text in ["0x100000000", "-0x80000001", "0x", "0x-1", "+-1", "1.5", "''"] {
            shell.says(&format!("$run --invoke i32 m.wat {text}"), 2, "not a value of type i32");
        }
    });
}

#[test]
fn the_guest_gets_its_own_arguments() {
    on_each_engine(|shell| {
        shell.write("m.wat", ARGS);
        shell.write("m.toml", "module = 'm.wat'\nallow = 'stdout'\nargv0 = 'x'\ninvoke = 'echo'\nargs = ['7', '--', 'a']");
        for (rest, printed) in [
            ("./m.wat a -- b", "./m.wat\0a\0--\0b\0"),
            ("--argv0 -sh m.wat a", "-sh\0a\0"),
            ("--invoke echo m.wat 7", "m.wat\x007\x007\n"),
            ("--invoke echo m.wat 7 -- -a -- b", "m.wat\0-a\0--\0b\x007\n"),
            ("--invoke _start m.wat -- a", "m.wat\0a\0"),
            ("--manifest m.toml b", "x\0a\0b\x007\n"),
            ("--manifest m.toml --argv0 y", "y\0a\x007\n"),
        ] {
            shell.prints(&format!("$run {rest}"), printed);
        }
        shell.says("$run --invoke echo m.wat 7 a", 2, "go after `--`");
    });
}

#[test]
fn a_preload_is_initialised_and_can_import_wasi_and_earlier_ones() {
    on_each_engine(|shell| {
        shell.write("uses.wat", USES_LIB);
        let reactor = r#"(export "_initialize" (func $hi)) (export "triple" (func $inner))"#;
        let import = r#"(import "base" "triple" (func $inner (param i32) (result i32)))"#;
        shell.write("relay.wat", format!("{import} {HI} {reactor}"));
        let (base, lib) = ("--preload base=lib.wat", "--preload lib=relay.wat");
        shell.prints(&format!("$run --audit a {base} {lib} --invoke go uses.wat"), "hi\n42\n");
        assert!(shell.text("a").contains(r#""preload":[{"module":"lib.wat","name":"base"},"#));
        shell.says(&format!("$run {lib} {base} uses.wat"), 1, "relay.wat: cannot link");
        shell.says(&format!("$run {base} {base} uses.wat"), 1, "defined twice");
        shell.says(&format!("$run {base} {lib} absent.wat"), 1, "absent.wat: ");
        shell.says(&format!("$run {base} --abi agentos hi.wat"), 2, "cannot go with preload");
        shell.says("$run --preload lib.wat hi.wat", 2, "expected NAME=MODULE");
        shell.write("m.toml", "module = '../uses.wat'\ninvoke = 'go'\npreload = 'lib=../lib.wat'");
        shell.prints("mkdir d; mv m.toml d; $run --manifest d/m.toml", "42\n");
        shell.says(&format!("$run --manifest d/m.toml {base}"), 2, "cannot be used with");
    });
}

#[test]
fn the_budgets_cover_the_preloads() {
    on_each_engine(|shell| {
        shell.write("spin.wat", r#"(memory 1) (func (export "_initialize") (loop (br 0)))"#);
        shell.says("$run --preload a=spin.wat --fuel 100 hi.wat", 134, "out of fuel");
        shell.says("$run --preload a=spin.wat --timeout 50ms hi.wat", 124, "timeout");
        shell.says("$run --preload a=hi.wat --max-memory 64KiB hi.wat", 1, "memory budget");
    });
}
