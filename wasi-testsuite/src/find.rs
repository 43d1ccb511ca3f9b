//! Finds the cases in a folder.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// The modules of a checkout's preview1 suites, or else those in `folder` itself, in order.
///
/// Finding none is an error: a wrong folder must not look like a suite that passes.
pub fn find(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut suites = suites_of_checkout(folder)?;
    if suites.is_empty() {
        suites.push(folder.to_owned());
    }
    let mut cases = Vec::new();
    for suite in suites {
        cases.extend(entries(&suite)?.into_iter().filter(|path| is_module(path)));
    }
    if cases.is_empty() {
        return Err(io::Error::other(
            "no cases found: expected .wasm or .wat files here or in tests/*/testsuite/wasm32-wasip1",
        ));
    }
    cases.sort();
    Ok(cases)
}

/// A checkout has one suite for each source language.
fn suites_of_checkout(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let tests = folder.join("tests");
    let languages = if tests.is_dir() { entries(&tests)? } else { Vec::new() };
    let suites = languages.iter().map(|language| language.join("testsuite/wasm32-wasip1"));
    Ok(suites.filter(|suite| suite.is_dir()).collect())
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
}

fn is_module(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "wasm" || extension == "wat")
}
