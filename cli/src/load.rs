//! From a file to a module.

use std::io;
use std::path::Path;

use interp::{Engine, ErrorKind, Module};

use crate::inspect::excerpt;
use crate::read::read_binary;
use crate::report::Failure;
use crate::style::Palette;

pub(crate) fn load(engine: &Engine, path: &Path) -> Result<Module, Failure> {
    Module::from_vec(engine, read_binary(path)?).map_err(|error| {
        // Rather than keep a copy of every module for the sake of the few that are refused.
        let again = path.is_file().then(|| read_binary(path).ok()).flatten();
        refusal(path, &error, &again.unwrap_or_default())
    })
}

/// Why a module is refused. An invalid instruction is shown in its context.
pub(crate) fn refusal(path: &Path, error: &interp::Error, bytes: &[u8]) -> Failure {
    let invalid = error.downcast_ref().filter(|_| error.kind() == ErrorKind::Invalid);
    let context = invalid.and_then(|error| excerpt(bytes, error, Palette::of(&io::stderr())));
    Failure::of_file(path, format!("{error}\n{}", context.unwrap_or_default()).trim_end())
}
