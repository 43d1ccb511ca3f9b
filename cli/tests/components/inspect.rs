//! `inspect` on a component: the grants that it could use, and the functions of its core modules.

use serde_json::{Value, json};

use crate::Shell;

const IMPORTS: &str = r#"(component
    (import "wasi:cli/environment@0.2.0" (instance (export "get-environment" (func))))
    (import "wasi:clocks/wall-clock@0.2.9" (instance (export "now" (func))))
    (import "wasi:filesystem/types@0.2.0" (instance
        (export "descriptor" (type $d (sub resource)))
        (export "[method]descriptor.stat-at" (func (param "self" (borrow $d))))))
    (import "wasi:io/poll@0.2.0" (instance (export "poll" (func))))
    (import "wasi:http/outgoing-handler@0.2.0" (instance (export "handle" (func))))
    (import "wasi:random/random@0.3.0" (instance (export "get-random-u64" (func))))
    (import "demo:only/types" (instance))
    (import "log" (func)))"#;

#[test]
fn the_grants_follow_the_wit_as_a_comment() {
    let shell = Shell::new();
    shell.write("app.wat", IMPORTS);
    let output = shell.command("$interp inspect --json app.wat").output().unwrap();
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    let clocks =
        json!({"grant": "clocks", "option": null, "imports": ["wasi:clocks/wall-clock@0.2.9"]});
    assert_eq!(summary["grants"][0], clocks);
    let grants = "
// Grants that the imports could use:
//   clocks              by default              wasi:clocks/wall-clock@0.2.9
//   variables           --env                   wasi:cli/environment@0.2.0
//   files to read       --ro-dir                wasi:filesystem/types@0.2.0
//   addresses to reach  --allow-net             wasi:http/outgoing-handler@0.2.0
//   an embedder         --unknown-imports-trap  wasi:random/random@0.3.0, log
";
    shell.prints("$interp inspect app.wat", &[summary["wit"].as_str().unwrap(), grants].concat());
}

#[test]
fn a_function_is_found_in_any_core_module() {
    let shell = Shell::new();
    let modules = r#"(component (core module $A (func $f nop) (func $g (drop (i32.const 1))))
        (component (core module $B (func $f unreachable))))"#;
    shell.write("app.wat", modules);
    for (options, first, instruction) in [
        ("g", "In A:", "drop"),
        ("B:f", "In B:", "unreachable"),
        ("1:0 --fast", "In B:", "unreachable"),
    ] {
        let output = shell.command(&format!("$interp inspect app.wat --func {options}")).output();
        let listing = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(
            listing.starts_with(first) && listing.contains(instruction),
            "{options}: {listing}"
        );
    }
    shell.says("$interp inspect --func f app.wat", 2, "may mean A:f (func 0) or B:f (func 0)");
    shell.says("echo '(component)' | $interp inspect --func f -", 2, "unknown function `f`");
}
