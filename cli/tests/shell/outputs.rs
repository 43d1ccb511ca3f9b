//! No output destroys a module, an input or another output.

use crate::{LIB, on_each_engine};

/// The start of a command line for each output, up to its file.
const OUTPUTS: [&str; 3] = ["$run --audit", "$run --profile", "$interp explain -o"];

#[test]
fn a_module_is_never_an_output() {
    let wide = |unit: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(unit).collect();
    let modules: [Vec<u8>; 8] = [
        wat::parse_str(LIB).unwrap(),
        LIB.into(),
        b"\xef\xbb\xbf\r\n ( module)".into(),
        b";; A draft.\n(modul".into(),
        b"(; A comment. ;) (module)".into(),
        b"(@custom \"a\" \"\")".into(),
        wide(u16::to_le_bytes, "\u{feff}(module)"),
        wide(u16::to_be_bytes, LIB),
    ];
    on_each_engine(|shell| {
        for (module, output) in modules.iter().flat_map(|module| OUTPUTS.map(|it| (module, it))) {
            shell.write("a", module);
            shell.says(&format!("{output} a hi.wat"), 2, "a is a WebAssembly module");
            shell.says(&format!("{output} a argument"), 2, "a is a WebAssembly module");
            shell.says(&format!("{output} a"), 2, "required");
            assert_eq!(&shell.read("a"), module);
        }
    });
}

#[test]
fn an_input_is_never_an_output_under_any_name() {
    const TEXT: &str = "module = 'hi.wat'";
    on_each_engine(|shell| {
        shell.write("in", TEXT);
        shell.prints("ln in hard && ln -s in soft", "");
        for (rest, role) in [
            ("in", "the module"),
            ("--preload a=in hi.wat", "a preloaded module"),
            ("--manifest in", "the manifest"),
            ("--bundle in:/b hi.wat", "a bundle"),
            ("--ro-file in hi.wat", "a granted file"),
            ("--file in hi.wat", "a granted file"),
            ("--ro-dir .:/data cat.wat /data/in", "an argument of the guest"),
            ("--dir . cat.wat in", "an argument of the guest"),
            ("--dir . cat.wat -- --input=in", "an argument of the guest"),
            ("--ro-dir . hi.wat", "in a folder that is granted for reading"),
            ("cat.wat < in", "the file on stdin"),
            ("- < in", "the file on stdin"),
        ] {
            for (output, name) in OUTPUTS.into_iter().zip(["./in", "hard", "soft"]) {
                shell.says(&format!("{output} {name} {rest}"), 2, &format!("{name} is {role}"));
            }
        }
        shell.says("$interp debug --script in --audit in hi.wat", 2, "the debugger's script");
        assert_eq!(shell.text("in"), TEXT);
    });
}

#[test]
fn two_outputs_are_never_one_file_and_a_refusal_touches_nothing() {
    on_each_engine(|shell| {
        shell.write("old", "kept");
        shell.prints("ln -s new dangling", "");
        for options in [
            "--audit old --profile ./old",
            "--audit old --profile lib.wat",
            "--audit new --profile ./new",
            "--audit dangling --profile new",
            "--audit new --wo-file new",
        ] {
            shell.says(&format!("$run {options} hi.wat"), 2, "would be overwritten");
        }
        shell.says("$interp explain -o new --profile new hi.wat", 2, "new is the page");
        shell.prints("test ! -e new && cat old", "kept");
    });
}

#[test]
fn earlier_outputs_devices_and_pipes_can_be_written() {
    on_each_engine(|shell| {
        shell.write(
            "m.wat",
            r#"(func (@name "(anonymous namespace)::f") (export "_start") nop i32.const 0 drop)"#,
        );
        for _ in 0..2 {
            shell.stderr("$interp explain -o page --dir . --audit a --profile p m.wat", 0, "");
            assert_eq!(shell.text("a").lines().count(), 2);
            assert!(shell.text("p").starts_with("(anonymous"));
        }
        shell.stderr("$run --audit /dev/null --profile /dev/null hi.wat < /dev/null", 0, "hi\n");
        shell.stderr("$run --audit /dev/stdout --profile /dev/stdout m.wat | wc -l", 0, "3\n");
    });
}

#[test]
fn an_output_shares_a_redirected_stdout_with_the_guest() {
    on_each_engine(|shell| {
        let line =
            "(echo before; $run --audit /dev/stdout --profile log hi.wat) > log; cut -c -6 log";
        shell.stderr(line, 0, "before\n{\"abi\"\nhi\nhi 6\n{\"even\n");
    });
}

#[test]
fn an_earlier_output_in_a_read_only_folder_is_replaced() {
    on_each_engine(|shell| {
        for (output, name) in
            OUTPUTS.into_iter().zip(["a", "b", "c"]).chain([(OUTPUTS[1], "d.svg")])
        {
            for _ in 0..2 {
                shell.stderr(&format!("{output} {name} --ro-dir . hi.wat"), 0, "hi\n");
            }
        }
    });
}
