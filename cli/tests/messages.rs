//! What the command says about a module that is wrong, huge or runs away.

use std::fs;
use std::process::Command;

use serde_json::Value;

/// Runs a line of shell in a folder with the file `m`. Returns the status, stdout and stderr.
fn shell(module: impl AsRef<[u8]>, line: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("m"), module).unwrap();
    let output = Command::new("bash")
        .args(["-c", &line.replace("interp", r#""$0""#), env!("CARGO_BIN_EXE_interp")])
        .current_dir(&folder)
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, err)
}

#[test]
fn a_long_name_is_cut_whoever_says_it() {
    let name = "n".repeat(100_000);
    let recursive = format!(r#"(func $f (@name "{name}") (export "_start") call $f)"#);
    let script = format!(r#"(module (func call $"{}"))"#, r"n\n".repeat(50_000));
    for (module, line, expected) in [
        (&recursive, "interp --engine fast m", 134),
        (&recursive, "interp --engine reference m", 134),
        (&recursive, "interp inspect --func nnnn m", 2),
        (&format!(r#"(module (func call ${name}))"#), "interp wast m", 1),
        (&script, "interp wast m", 1),
    ] {
        let (status, _, said) = shell(module, line);
        assert!(status == expected && said.len() < 4200 && said.contains("..."), "{line}: {said}");
    }
}

#[test]
fn a_recursion_that_uses_up_the_hosts_memory_traps() {
    for engine in ["fast", "reference"] {
        let limits = "--max-call-depth 100000000 --max-stack 16GiB";
        let line = format!("ulimit -v 200000; interp --engine {engine} {limits} m");
        let (status, _, said) = shell(r#"(func $f (export "_start") call $f)"#, &line);
        assert!(status == 134 && said.contains("trap: call stack exhausted\n   0: f"), "{said}");
    }
}

#[test]
fn every_command_gives_the_line_in_a_text_file() {
    let invalid = "(module\n  (func $a i32.add)\n  (func $b\n    f32.abs))";
    for (command, place) in [
        ("run", "line 2, column 12"),
        ("validate", "line 2, column 12"),
        ("inspect", "line 2, column 12"),
        ("inspect --bytes", "line 2, column 12"),
        ("inspect --func b --fast", "line 2, column 12"),
        ("inspect --func b", "line 4, column 5"),
    ] {
        let (status, _, said) = shell(invalid, &format!("interp {command} m"));
        assert!(status == 1 && said.contains(place), "{command}: {said}");
    }
    let (_, _, said) = shell("(func)\n(memory 2 1)", "interp inspect --func 0 m");
    assert!(said.contains("line 2, column 2"), "{said}");
    let (_, _, said) = shell("(func (export \"_start\")\n  unreachable)", "interp m");
    assert!(said.contains("(line 2, column 3)"), "{said}");
}

#[test]
fn a_module_that_can_be_read_only_once_is_refused_with_its_context() {
    let text = "(func i64.const 1 i32.eqz)";
    for module in [text.into(), wat::parse_str(text).unwrap()] {
        let (status, _, said) = shell(module, "interp validate <(cat m)");
        assert!(status == 1 && said.contains("takes [i32], and the stack is [i64]"), "{said}");
    }
}

#[test]
fn json_has_whole_names_and_types_and_stays_in_proportion() {
    let (name, ty) = ("n".repeat(1000), format!("(func (param{}))", " externref".repeat(1000)));
    let module = |uses: usize| {
        let others = r#"(import "" "" (func (type 0)))"#.repeat(uses - 1);
        format!(r#"(type {ty}) (import "" "{name}" (func (type 0))) {others}"#)
    };
    let summary = |json: &str| serde_json::from_str::<Value>(json).unwrap();

    let few = summary(&shell(module(3), "interp inspect --json m").1);
    assert_eq!(
        (&few["imports"][0]["name"], &few["imports"][2]["type"]),
        (&name.clone().into(), &ty.clone().into())
    );
    assert!(few.get("types").is_none());
    let (_, text, _) = shell(module(3), "interp inspect m");
    assert!(text.len() < 3000 && text.contains("nnn...  (func (param externref"), "{text}");

    let (_, json, _) = shell(module(2000), "interp inspect --json m");
    assert!(json.len() < 2000 * 200, "{} bytes", json.len());
    let many = summary(&json);
    assert_eq!(many["imports"][0]["type"], "(func (type 0))");
    assert_eq!(many["types"]["0"], ty);
}
