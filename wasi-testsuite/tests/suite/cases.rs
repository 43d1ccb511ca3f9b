//! The cases in `cases/`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use interp_wasi_testsuite::{Runner, find};

use crate::binary::INTERP;

fn cases() -> Vec<PathBuf> {
    find(&Path::new(env!("CARGO_MANIFEST_DIR")).join("cases")).unwrap()
}

fn assert_all_pass(engine: &str) {
    let mut report = String::new();
    for case in cases() {
        let on_host = Runner::new(&*INTERP, engine);
        for (runner, root) in [(on_host.clone(), "on the host"), (on_host.in_memory(), "in memory")]
        {
            if let Err(failure) = runner.run(&case) {
                report += &format!("\n{} {root}: {failure}", case.display());
            }
        }
    }
    assert!(report.is_empty(), "{report}");
}

/// What lies between each `start` and the next `end`.
fn between<'a>(text: &'a str, start: &'a str, end: char) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).map(move |rest| rest.split_once(end).unwrap().0)
}

#[test]
fn every_case_passes_on_the_fast_engine() {
    assert_all_pass("fast");
}

#[test]
fn every_case_passes_on_the_reference_engine() {
    assert_all_pass("reference");
}

/// A name that is not preview1's would not link, so counting the names is enough.
#[test]
fn the_cases_import_and_make_all_46_calls() {
    let mut calls = BTreeSet::new();
    for case in cases() {
        let text = fs::read_to_string(&case).unwrap();
        for name in between(&text, "(import \"wasi_snapshot_preview1\" \"", '"') {
            let is_called =
                [' ', '\n', ')'].map(|end| text.contains(&format!("call ${name}{end}")));
            assert!(is_called.contains(&true), "{} never calls {name}", case.display());
            calls.insert(name.to_owned());
        }
    }
    assert_eq!(calls.len(), 46, "{calls:?}");
}

/// 1 and 2 are what `interp` exits with when it cannot start a module, and from 124 up are the
/// codes for time limits, signals and traps.
#[test]
fn each_check_has_an_exit_code_of_its_own() {
    for case in cases() {
        let text = fs::read_to_string(&case).unwrap();
        let mut codes = BTreeSet::new();
        for check in between(&text, "(call $expect", ')') {
            let code: u8 = check.rsplit_once("(i32.const ").unwrap().1.parse().unwrap();
            assert!((3..124).contains(&code) && codes.insert(code), "{}: {code}", case.display());
        }
        assert!(!codes.is_empty(), "{} checks nothing", case.display());
    }
}
