use clap::ValueEnum;
use interp::Module;
use interp_wasi::{agentos, axeberg, codepod};

/// The module names under which a guest imports WASI itself.
pub(crate) const WASI_MODULES: [&str; 2] = ["wasi_snapshot_preview1", WASI_UNSTABLE];
pub(crate) const WASI_UNSTABLE: &str = "wasi_unstable";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Abi {
    Agentos,
    CodepodShell,
    CodepodPython,
    Axeberg,
}

impl Abi {
    /// The one that a module's imports ask for.
    pub(crate) fn of(module: &Module) -> Option<Self> {
        let has_main = module.exports().any(|export| export.name() == "main");
        module.imports().find_map(|import| match (import.module(), import.name()) {
            (from, name) if agentos::has_import(from, name) => Some(Self::Agentos),
            (from, name) if codepod::shell_has_import(from, name) => Some(Self::CodepodShell),
            (from, name) if codepod::python_has_import(from, name) => Some(Self::CodepodPython),
            // Many other modules import `read` or `exit` from `env`.
            (from, name) if axeberg::has_import(from, name) && has_main => Some(Self::Axeberg),
            _ => None,
        })
    }
}
