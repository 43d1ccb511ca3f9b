//! Loads a module or a component from a file, for the subcommands that need a valid one.
//!
//! The runtime decodes the module and *validates* it. That is, it checks WebAssembly's rules, such
//! as that each instruction gets operands of the right types. If an instruction is invalid, this
//! file adds the instructions before it to the runtime's message.

use std::io;
use std::path::Path;

use interp::component::Component;
use interp::{Engine, ErrorKind, Module};
use interp_parser::component::is_component;

use super::read::read_module_file;
use crate::process::Failure;
use crate::text::Palette;
use crate::views::disassembly::excerpt;

/// The hint for a component that needs WASI 0.3.
pub(crate) const ONLY_WASI_0_2: &str =
    "interp has WASI 0.2 but not 0.3; build the component for 0.2, which Rust calls wasm32-wasip2";

/// Like [`load_any`], for an `option` that takes only a core module.
pub(crate) fn load(engine: &Engine, path: &Path, option: &str) -> Result<Module, Failure> {
    match load_any(engine, path)? {
        Loaded::Module(module) => Ok(module),
        Loaded::Component(_) => Err(Failure::of_file(
            path,
            format_args!("this is a component, but {option} needs a core module"),
        )),
    }
}

/// The valid content of a file.
pub(crate) enum Loaded {
    Module(Module),
    Component(Component),
}

/// Reads and validates a module or a component, in the binary or the text format. `engine` holds
/// the settings that it is loaded for, such as which additions to WebAssembly it may use.
pub(crate) fn load_any(engine: &Engine, path: &Path) -> Result<Loaded, Failure> {
    let error = match Module::from_vec(engine, read_module_file(path)?) {
        Ok(module) => return Ok(Loaded::Module(module)),
        Err(error) => error,
    };
    // Only the binary tells the two apart, and a file in the text format has been assembled by now.
    // The attempt above has read no more than a component's header, and has copied nothing.
    if let Some(binary) = error.refused_binary().filter(|binary| is_component(binary)) {
        return load_component(engine, path, binary);
    }
    let instructions = instructions_before(&error).unwrap_or_default();
    Err(Failure::of_file(path, format!("{error}\n{instructions}").trim_end()))
}

/// Validates the component `binary`, which has come from the file at `path`.
pub(crate) fn load_component(
    engine: &Engine,
    path: &Path,
    binary: &[u8],
) -> Result<Loaded, Failure> {
    Component::from_binary(engine, binary).map(Loaded::Component).map_err(|error| {
        // The parser has one kind of error for all that it does not support, so only the message
        // tells async from the rest. The words are those of the parser's `component/gates.rs`.
        match error.to_string() {
            why if why.contains("async (WASI 0.3)") => {
                Failure::of_file(path, format_args!("{why}\nhint: {ONLY_WASI_0_2}"))
            }
            why => Failure::of_file(path, why),
        }
    })
}

/// Lists the instructions that lead up to an invalid one, if that is why the module was refused.
fn instructions_before(error: &interp::Error) -> Option<String> {
    // `Invalid` is the kind for a module that could be decoded, but breaks a rule.
    if error.kind() != ErrorKind::Invalid {
        return None;
    }
    let parser_error: &interp_parser::Error = error.downcast_ref()?;
    excerpt(error.refused_binary()?, parser_error, Palette::of(&io::stderr()))
}
