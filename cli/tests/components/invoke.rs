//! `--invoke` on a component: finding the function, and its values in WAVE.

use crate::{Shell, echo, on_each_engine};

/// Exports `id` twice in interfaces and `twice` once, and some functions outside them.
const LIBRARY: &str = r#"(component
    (core module $m
        (func (export "one") (result i32) (i32.const 1))
        (func (export "two") (result i32) (i32.const 2))
        (func (export "twice") (param i32) (result i32) (i32.shl (local.get 0) (i32.const 1)))
        (func (export "given") (param i32 i32 i32) (result i32) (local.get 1))
        (func (export "take") (param i32))
        (func (export "nothing")))
    (core instance $i (instantiate $m))
    (type $r (resource (rep i32)))
    (export $file "file" (type $r))
    (func $one (result u8) (canon lift (core func $i "one")))
    (func $two (result u8) (canon lift (core func $i "two")))
    (func $twice (param "n" s32) (result s32) (canon lift (core func $i "twice")))
    (instance $a (export "id" (func $one)) (export "twice" (func $twice)) (export "top" (func $one)))
    (instance $b (export "id" (func $two)))
    (export "demo:math/a@1.0.0" (instance $a))
    (export "demo:math/b" (instance $b))
    (export "top" (func $two))
    (export "[static]file.count" (func $one))
    (func (export "close") (param "file" (own $file)) (canon lift (core func $i "take")))
    (func (export "letter") (param "c" char) (canon lift (core func $i "take")))
    (func (export "given") (param "a" u8) (param "b" (option u8)) (result bool)
        (canon lift (core func $i "given")))
    (func (export "fail") (result (result)) (canon lift (core func $i "one")))
    (func (export "nothing") (canon lift (core func $i "nothing"))))"#;

/// Has a record with each kind of type that has labels.
const TYPES: &str = r#"
    (type $s (variant (case "circle" u8) (case "dot"))) (export $shape "shape" (type $s))
    (type $f (flags "bold" "wide")) (export $style "style" (type $f))
    (type $e (enum "red" "none")) (export $color "color" (type $e))
    (type $r (record (field "shape" $shape) (field "style" (option $style))
        (field "color" (option $color)) (field "at" (option (tuple s8 s8)))))
    (export $item "item" (type $r))"#;

fn library() -> Shell {
    let shell = Shell::new();
    shell.write("lib.wat", LIBRARY);
    shell.write("count.wat", include_str!("../../demos/count.wat"));
    shell
}

#[test]
fn a_function_takes_a_string() {
    on_each_engine(|shell| {
        shell.write("count.wat", include_str!("../../demos/count.wat"));
        shell.prints(r#"$run --invoke 'count("banana", 97)' count.wat"#, "3\n");
        shell.write(
            "count.wasm",
            interp::to_binary(include_bytes!("../../demos/count.wat").into()).unwrap(),
        );
        shell.prints(r#"$run --invoke 'count("", 97)' - < count.wasm"#, "0\n");
    });
}

#[test]
fn a_name_may_be_as_short_as_tells_the_function_from_others() {
    let shell = library();
    for (call, result) in [
        ("twice(-4)", "-8"),
        (" twice ( 4, ) ", "8"),
        ("demo:math/a.id@1.0.0()", "1"),
        ("demo:math/a.id()", "1"),
        ("b.id()", "2"),
        ("top()", "2"),
        ("a.top()", "1"),
        ("[static]file.count()", "1"),
    ] {
        shell.prints(&format!("$run --invoke '{call}' lib.wat"), &format!("{result}\n"));
    }
    assert_eq!(
        shell.stderr("$run --invoke 'id()' lib.wat", 2, ""),
        "interp: `id` is ambiguous\nhint: use the full name of one of these 2 functions\n  \
         demo:math/a.id@1.0.0: func() -> u8\n  demo:math/b.id: func() -> u8\n"
    );
}

#[test]
fn a_missing_function_gets_the_nearest_name_and_a_list() {
    let shell = library();
    let stderr = shell.stderr("$run --invoke 'twise(1)' lib.wat", 2, "");
    assert!(stderr.contains("unknown function `twise`; the nearest is `twice`"), "{stderr}");
    assert!(stderr.contains("\n  demo:math/a.twice@1.0.0: func(n: s32) -> s32\n"), "{stderr}");
    shell.says("$run --invoke '()' lib.wat", 2, "unknown function ``");
    shell.says("echo '(component)' | $run --invoke 'f()' -", 2, "exports no function at all");
}

#[test]
fn any_result_is_a_success_and_trailing_nones_may_be_left_out() {
    let shell = library();
    shell.prints("$run --invoke 'nothing()' lib.wat", "()\n");
    shell.prints("$run --invoke 'fail()' lib.wat", "err\n");
    shell.prints("$run --invoke 'given(1)' lib.wat", "false\n");
    shell.prints("$run --invoke 'given(1, 2)' lib.wat", "true\n");
    shell.write("m.toml", "module = 'lib.wat'\ninvoke = 'twice(21)'");
    shell.prints("$run --manifest m.toml", "42\n");
}

#[test]
fn values_may_be_written_in_the_short_forms_of_wave() {
    let shell = Shell::new();
    for (ty, given, printed) in [
        ("$item", "{at: (1, -2), shape: dot}", "{shape: dot, at: some((1, -2))}"),
        ("$style", "{wide, bold}, {}", "{bold, wide}, {}"),
        ("(option $color)", "%none, none", "some(%none), none"),
        ("(result u8 (error u8))", "1, err(2)", "ok(1), err(2)"),
        ("(map bool u8)", "{true: 1, false: 2, true: 3}, {}", "{true: 3, false: 2}, {}"),
        ("string", "// A comment\n\"\"\"\n  a\n  b\n  \"\"\"", r#""a\nb""#),
    ] {
        shell.write("echo.wat", echo(TYPES, ty));
        shell.prints(
            &format!("$run --invoke 'echo([{given}])' echo.wat"),
            &format!("[{printed}]\n"),
        );
    }
}

/// Returns the message of a mistake in `call`, and the text that is underlined.
fn mistake(shell: &Shell, call: &str, file: &str) -> (String, String) {
    let stderr = shell.stderr(&format!("$run --invoke '{call}' {file}"), 2, "");
    let [message, quote, marks] = Vec::from_iter(stderr.lines())[..] else { panic!("{stderr}") };
    let marked = quote.chars().zip(marks.chars()).filter(|&(_, mark)| mark == '^');
    (message.into(), marked.map(|(char, _)| char).collect())
}

#[test]
fn a_bad_argument_is_underlined() {
    let shell = library();
    shell.write("echo.wat", echo(TYPES, "$item"));
    let check = |call: &str, file, words, place| {
        let (message, marked) = mistake(&shell, call, file);
        assert!(message.ends_with(words) && marked == place, "{call}: {message} at {marked}");
    };
    for (item, words, place) in [
        ("{shape: circle(300)}", "expected u8", "300"),
        ("{shape: circle}", "expected circle(u8)", "circle"),
        ("{shape: dot(1)}", "`dot` carries no value", "1"),
        ("{shape: cirle(1)}", "unknown case `cirle`; the nearest is `circle`", "cirle(1)"),
        ("{shape: dot, color: rad}", "unknown case `rad`; the nearest is `red`", "rad"),
        ("{shape: dot, style: {bolt}}", "unknown flag `bolt`; the nearest is `bold`", "{bolt}"),
        ("{shap: dot}", "unknown field `shap`; the nearest is `shape`", "{shap: dot}"),
        ("{at: none}", "`shape` is missing", "{at: none}"),
        ("{shape: dot, shape: dot}", "duplicate field", "shape"),
        ("{shape: dot, at: (1, 2, 3)}", "expected tuple<s8, s8>", "(1, 2, 3)"),
        ("{shape: dot},\n{shape: circle(\"é\")}", "expected u8", "\"é\""),
        (&format!("{}{{shape: circle(x)}}", "{shape: dot}, ".repeat(200)), "expected u8", "x"),
    ] {
        check(&format!("echo([{item}])"), "echo.wat", words, place);
    }
    check("twice()", "lib.wat", "`n` is missing", ")");
    check("twice(1, 22)", "lib.wat", "too many arguments", "22");
    check("twice(1) x", "lib.wat", "trailing characters after value", "x");
    check("twice(1", "lib.wat", "unexpected end of input", "");
    check("close(1)", "lib.wat", "a resource cannot be written as text", "1");
    check(&format!("twice({}", "[".repeat(9000)), "lib.wat", "nesting too deep", "[");
}

#[test]
fn the_spelling_for_the_other_kind_of_file_is_corrected() {
    let shell = library();
    shell.says("$run --invoke given lib.wat 1 2", 2, "write --invoke 'given(1, 2)'");
    shell.says("$run --invoke nothing lib.wat", 2, "write --invoke 'nothing()'");
    shell.says("$run --invoke count count.wat 'a b' 9", 2, r#"--invoke 'count("a b", 9)'"#);
    let stderr = shell.stderr("$run --invoke letter lib.wat x", 2, "");
    let option = stderr.split_once("hint: write ").unwrap().1.trim();
    shell.prints(&format!("$run {option} lib.wat"), "()\n");

    shell.says("$run --invoke 'given(1)' lib.wat 2 -- x", 2, "none can stand before `--`");
    shell.prints("$run --invoke 'given(1)' lib.wat -- x", "false\n");
    shell.write("core.wat", r#"(func (export "f") (param i32))"#);
    shell.says("$run --invoke 'f(1)' core.wat", 2, "--invoke NAME MODULE ARGS");
}
