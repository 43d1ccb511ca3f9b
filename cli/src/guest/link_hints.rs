use interp::{Error, ErrorKind, ExternType, Module, UnknownImportError};

use crate::policy::{Abi, value_name};
use crate::process::Failure;

/// Adds the option that would help a module to link.
pub(super) fn with_link_hint(error: Error, module: &Module, abi: Option<Abi>) -> Failure {
    const PRELOAD: &str = "--preload NAME=MODULE supplies imports";
    let hint = match Abi::of(module) {
        _ if error.kind() != ErrorKind::Link => None,
        Some(needed) if abi != Some(needed) => {
            Some(format!("--abi {} grants these imports", value_name(needed)))
        }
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
