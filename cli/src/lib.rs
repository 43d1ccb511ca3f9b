//! The `interp` command, which runs, inspects and debugs WebAssembly modules and components.
//!
//! This library is the whole command: the binary only calls [`main`], and nothing else here is
//! supported as an API. To run WebAssembly from your own program, use the crates `interp-runtime`
//! and `interp-wasi`, as this crate does.
//!
//! The *guest* is the WebAssembly program that is being run, and the *host* is the machine that
//! runs it. WASI is the set of system calls that a guest can import. A guest can reach only what it
//! has been *granted*, such as a directory, and use only as much as its *budgets* allow.
//!
//! # Code map
//!
//! The folders are layers, listed here from the bottom to the top. Each uses only those before it.
//!
//! | Folder | Purpose |
//! | --- | --- |
//! | `text` | Makes text fit to show: escapes, colours and small formats. |
//! | `views` | Shows a module or a run: listings, annotated bytes and the page of `explain`. |
//! | `process` | The command's own process: messages, exit status, signals and the watchdog. |
//! | `policy` | Describes a run: its module, grants and budgets. Parses manifests. |
//! | `files` | Reads the command's input files, and keeps its outputs from overwriting them. |
//! | `guest` | Turns a policy into a running guest: grants, linking and the first call. |
//! | `tools` | The `Tool` trait, for code that watches a run. The profiler and `--trace-steps`. |
//! | `commands` | The command line, with one entry for each subcommand. |
//!
//! # From `interp app.wasm` to the guest's first instruction
//!
//! 1. `commands/mod.rs` parses the command line. No subcommand is named, so it chooses `run`.
//! 2. `commands/run/options.rs` turns the options, or a manifest, into a `Policy`.
//! 3. `commands/run/mod.rs` checks the output files, starts the watchdog if the run needs one, and
//!    configures the engine.
//! 4. `files/load.rs` reads the file through `files/read.rs`, and has the runtime validate it.
//! 5. `guest/grants.rs` opens what the policy grants, and puts it into a WASI context. That context
//!    goes into a new `Store`, which will hold all of the guest's state.
//! 6. `guest/modules.rs` links the module's imports to WASI, and instantiates the module. If it has
//!    a start section, the guest's first instruction runs here.
//! 7. Otherwise it runs when `guest/invoke.rs` calls the export `_start`.
//!
//! For a component, `guest/component/` takes the place of steps 6 and 7.
//!
//! However the run ends, it comes back as `Ok` or as a `Failure`, which `process/failure.rs` turns
//! into a message and an exit status.
//!
//! # Where to make a change
//!
//! - **A subcommand** gets a file or folder in `commands`, with its `Options` and a function `run`.
//!   Add it to `Command` and to `main` in `commands/mod.rs`.
//! - **An option of a run** is a field of `RunOptions` in `commands/run/options.rs`. If a manifest
//!   can set it too, follow the steps in `policy/mod.rs`.
//!
//! The help, the man page and the completions are generated from those definitions.

mod commands;
mod files;
mod guest;
mod policy;
mod process;
mod text;
mod tools;
mod views;

use std::process::ExitCode;

/// Runs the command with the arguments of this process, and returns its exit status.
///
/// Call it as the whole body of a program's `main`. It may install signal handlers, and may end the
/// process without returning.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     interp_cli::main()
/// }
/// ```
pub fn main() -> ExitCode {
    commands::main()
}

/// Returns whether `bytes` are a valid manifest. It exists for the fuzzer in `cli/fuzz`, and is not
/// part of the supported API: it may change or disappear in any release.
#[doc(hidden)]
pub fn unsupported_fuzz_manifest(bytes: &[u8]) -> bool {
    files::read::parse_manifest("manifest.toml".as_ref(), bytes, |_, _| ()).is_ok()
}
