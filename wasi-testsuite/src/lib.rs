//! Runs cases in the official WASI suite's format: a module, and beside it an optional JSON file.
#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Error};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const TIME_LIMIT: Duration = Duration::from_secs(60);

#[derive(Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Spec {
    args: Vec<String>,
    env: BTreeMap<String, String>,
    root: Option<PathBuf>,
    exit_code: i32,
    stdout: Option<String>,
    stderr: Option<String>,
}

/// The modules of a checkout's preview1 suites, or else those in `folder` itself.
pub fn find(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let suites = match entries(&folder.join("tests")) {
        Ok(languages) => languages
            .iter()
            .map(|path| path.join("testsuite/wasm32-wasip1"))
            .filter(|path| path.is_dir())
            .collect(),
        Err(_) => vec![folder.to_owned()],
    };
    let mut cases =
        suites.iter().map(|suite| entries(suite)).collect::<io::Result<Vec<_>>>()?.concat();
    cases.retain(|path| path.extension().is_some_and(|end| end == "wasm" || end == "wat"));
    cases.sort();
    if cases.is_empty() { Err(Error::other("no cases found")) } else { Ok(cases) }
}

/// Runs one case, on a copy of its root. The error says why it fails.
pub fn run(interp: &Path, engine: &str, case: &Path) -> io::Result<()> {
    let json = case.with_extension("json");
    let spec: Spec =
        if json.exists() { serde_json::from_slice(&fs::read(json)?)? } else { Spec::default() };
    let scratch = tempfile::tempdir()?;
    let [root, stdout, stderr] = ["root", "stdout", "stderr"].map(|name| scratch.path().join(name));
    let mut command = Command::new(interp);
    command
        .args(["--engine", engine])
        .args(spec.env.iter().map(|(key, value)| format!("--env={key}={value}")));
    if let Some(original) = &spec.root {
        copy_tree(&case.with_file_name(original), &root)?;
        command.arg(format!("--dir={}::/", root.display()));
    }
    command.arg(case).args(&spec.args).stdin(Stdio::null());
    let mut child =
        command.stdout(File::create(&stdout)?).stderr(File::create(&stderr)?).spawn()?;
    let start = Instant::now();
    while child.try_wait()?.is_none() {
        if start.elapsed() > TIME_LIMIT {
            child.kill()?;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    let (status, stdout, stderr) = (child.wait()?, fs::read(stdout)?, fs::read(stderr)?);
    let matches = |expected: &Option<String>, actual| {
        expected.as_ref().is_none_or(|text| text.as_bytes() == actual)
    };
    if status.code() == Some(spec.exit_code)
        && matches(&spec.stdout, &stdout)
        && matches(&spec.stderr, &stderr)
    {
        return Ok(());
    }
    let (stdout, stderr) = (String::from_utf8_lossy(&stdout), String::from_utf8_lossy(&stderr));
    Err(Error::other(format!("{status}, stdout {stdout:?}, stderr {stderr:?}")))
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
}

fn copy_tree(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        return fs::copy(from, to).map(drop);
    }
    fs::create_dir(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        entry.and_then(|entry| copy_tree(&entry.path(), &to.join(entry.file_name())))
    })
}
