//! The `interp` command.

mod commands;
mod files;
mod guest;
mod module;
mod policy;
mod process;
mod text;
mod tools;

use std::process::ExitCode;

/// Runs the command with the arguments of this process, and returns its exit status.
pub fn main() -> ExitCode {
    commands::main()
}

/// Returns whether `bytes` are a valid manifest. It exists for the fuzzer in `cli/fuzz`, and is not
/// part of the supported API: it may change or disappear in any release.
#[doc(hidden)]
pub fn unsupported_fuzz_manifest(bytes: &[u8]) -> bool {
    files::read::parse_manifest("manifest.toml".as_ref(), bytes, |_, _| ()).is_ok()
}
