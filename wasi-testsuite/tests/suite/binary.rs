//! Gets an `interp` binary that matches the source.
//!
//! Cargo builds a binary only for the tests of its own package, and one that lies in the target
//! folder may be stale. So we ask Cargo for it, which costs nothing when it is fresh.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub(crate) static INTERP: LazyLock<PathBuf> = LazyLock::new(build);

fn build() -> PathBuf {
    let target_dir = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let output = Command::new(env!("CARGO"))
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        // Features must be unified as `cargo test --workspace` does it, or the runtime is compiled
        // twice: over every member, and over dev-dependencies, which `--examples` brings in.
        .args(["build", "--workspace", "--examples", "--bin", "interp"])
        .args(["--profile", profile(), "--message-format=json-render-diagnostics"])
        .arg("--target-dir")
        .arg(target_dir)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<serde_json::Value>()
        .map(Result::unwrap)
        .filter(|message| message["target"]["name"] == "interp")
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .expect("Cargo names the binary that it was asked for")
}

/// The profile of this test run, which names the folder of our own binary.
fn profile() -> &'static str {
    let folder = Path::new(env!("CARGO_BIN_EXE_interp-wasi-testsuite")).parent().unwrap();
    match folder.file_name().unwrap().to_str().unwrap() {
        "debug" => "test",
        name => name,
    }
}
