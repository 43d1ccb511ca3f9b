//! Suggests an option when a module cannot be *linked*, which means that one of its imports is
//! missing or has the wrong type.
//!
//! Three options can help. `--abi` supplies the system calls of another system than WASI, and
//! [`Abi::of`] tells from a module's imports which one it was built for. `--preload` supplies the
//! exports of another module. `--unknown-imports-trap` supplies functions that fail when called.

use interp::{Error, ErrorKind, ExternType, Module, UnknownImportError};

use crate::policy::{Abi, value_name};
use crate::process::Failure;

/// Converts an `error` from instantiating or running `module` to a `Failure`. A link error gets a
/// hint that names the option which could supply the import. `abi` is the ABI of this run, if any.
pub(super) fn with_link_hint(error: Error, module: &Module, abi: Option<Abi>) -> Failure {
    const PRELOAD: &str = "--preload NAME=MODULE supplies imports";
    let hint = match Abi::of(module) {
        _ if error.kind() != ErrorKind::Link => None,
        Some(needed) if abi != Some(needed) => {
            Some(format!("--abi {} grants these imports", value_name(needed)))
        }
        // The other two options cannot go with `--abi`.
        _ if abi.is_some() => None,
        _ => error.downcast_ref().map(|unknown: &UnknownImportError| match unknown.ty() {
            ExternType::Func(_) => {
                format!("{PRELOAD}; --unknown-imports-trap links missing functions to a trap")
            }
            _ => PRELOAD.into(),
        }),
    };
    match (error.into(), hint) {
        (Failure::Input(message), Some(hint)) => Failure::Input(format!("{message}\nhint: {hint}")),
        (failure, _) => failure,
    }
}
