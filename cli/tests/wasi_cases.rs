//! Our cases in the WASI suite's format. The test is here because only this package's tests are
//! sure to get a fresh binary.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use interp::{Engine, EngineKind, Module};
use interp_wasi_testsuite::{find, run};

const INTERP: &str = env!("CARGO_BIN_EXE_interp");

#[test]
fn our_cases_pass_and_cover_every_call() {
    let mut calls = BTreeSet::new();
    for case in
        find(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../wasi-testsuite/cases")).unwrap()
    {
        for kind in EngineKind::ALL {
            run(INTERP.as_ref(), kind.name(), &case)
                .unwrap_or_else(|error| panic!("{case:?} on {kind}: {error}"));
        }
        let module = Module::new(&Engine::default(), fs::read(case).unwrap()).unwrap();
        calls.extend(module.imports().map(|import| import.name().to_owned()));
    }
    assert_eq!(calls.len(), 46);
}

#[test]
fn a_wrong_expectation_fails() {
    let folder = tempfile::tempdir().unwrap();
    assert!(find(folder.path()).is_err());
    let case = folder.path().join("case.wat");
    fs::write(&case, include_str!("../demos/hello.wat")).unwrap();
    for (spec, passes) in [
        (r#"{"stdout": "Hello, world!\n"}"#, true),
        (r#"{"stdout": ""}"#, false),
        (r#"{"exit_code": 1}"#, false),
        (r#"{"typo": 1}"#, false),
    ] {
        fs::write(case.with_extension("json"), spec).unwrap();
        assert_eq!(run(INTERP.as_ref(), "fast", &case).is_ok(), passes, "{spec}");
    }
}
