//! Names the ABIs that a guest can be built for, and recognises them by a module's imports.
//!
//! An *ABI* here is a set of functions that a *guest*, a WebAssembly program, imports in order to
//! reach the system. The usual one is the standard WASI, in its version "preview1", which needs no
//! option. The systems agentOS, codepod and axeberg each define their own, and `--abi` chooses
//! among those. `guest/foreign_abis.rs` runs their guests.

use clap::ValueEnum;
use interp::{ExternType, ImportType, Module};
use interp_wasi::{agentos, axeberg, codepod};

/// Each import has a module name and an item name. These are the module names of WASI's calls.
pub(crate) const WASI_MODULES: [&str; 2] = ["wasi_snapshot_preview1", WASI_UNSTABLE];
/// The import of wasi-threads, by its module and its name.
pub(crate) const THREAD_SPAWN: (&str, &str) = ("wasi", "thread-spawn");
/// The module name of the version of WASI before preview1.
pub(crate) const WASI_UNSTABLE: &str = "wasi_unstable";

/// Returns whether `import` is one that the command supplies to a guest with threads: the function
/// that spawns them, or a shared memory of any name.
pub(crate) fn is_for_threads(import: &ImportType<'_>) -> bool {
    (import.module(), import.name()) == THREAD_SPAWN
        || matches!(import.ty(), ExternType::Memory(ty) if ty.is_shared())
}

/// An ABI other than plain WASI.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Abi {
    Agentos,
    CodepodShell,
    CodepodPython,
    Axeberg,
}

impl Abi {
    /// Returns the ABI that a module's imports belong to, if any. The result serves only for hints
    /// and for `inspect`: an ABI is never granted unless the user asks for it.
    pub(crate) fn of(module: &Module) -> Option<Self> {
        let has_main = module.exports().any(|export| export.name() == "main");
        module.imports().find_map(|import| match (import.module(), import.name()) {
            (from, name) if agentos::has_import(from, name) => Some(Self::Agentos),
            (from, name) if codepod::shell_has_import(from, name) => Some(Self::CodepodShell),
            (from, name) if codepod::python_has_import(from, name) => Some(Self::CodepodPython),
            // Many other modules also import `read` or `exit` from `env`, so we require axeberg's
            // entry point, `main`, too.
            (from, name) if axeberg::has_import(from, name) && has_main => Some(Self::Axeberg),
            _ => None,
        })
    }
}
