//! From a file to a module.

use std::io;
use std::path::Path;

use interp::{Engine, ErrorKind, Module};

use super::disassembly::excerpt;
use crate::files::read::read_module_file;
use crate::process::Failure;
use crate::text::Palette;

/// Reads and validates a module in either format.
pub(crate) fn load(engine: &Engine, path: &Path) -> Result<Module, Failure> {
    Module::from_vec(engine, read_module_file(path)?).map_err(|error| {
        let context = context(&error).unwrap_or_default();
        Failure::of_file(path, format!("{error}\n{context}").trim_end())
    })
}

/// The instructions that lead up to an invalid one, if that is why a module was refused.
fn context(error: &interp::Error) -> Option<String> {
    let invalid = error.downcast_ref().filter(|_| error.kind() == ErrorKind::Invalid)?;
    excerpt(error.refused_binary()?, invalid, Palette::of(&io::stderr()))
}
