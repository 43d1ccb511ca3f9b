//! `interp inspect`: shows what is in a module or a component, without running it.
//!
//! This file chooses one of four views, and writes it to an [`Output`]:
//!
//! - `summary.rs` lists the sections, imports and exports, as text or with `--json`. It gets the
//!   text of their types from `type_texts.rs`, and the grants that they could use from `grants.rs`.
//! - `component.rs` takes the place of the summary for a component, and writes its type and
//!   those grants.
//! - `views/bytes.rs` explains each byte of the binary format, for `--bytes`.
//! - `views/func.rs` lists one function's instructions, for `--func`.
//!
//! `--bytes`, and `--func` without `--fast`, also work on an invalid module: they show it up to the
//! error, and then report that error.

mod component;
mod grants;
mod summary;
mod type_texts;

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::slice;

use clap::Args;
use interp::{Config, Engine, Module};
use interp_parser::component::{Component, is_component};
use interp_parser::{Error, Features};

use self::summary::Summary;
use crate::files::load::{Loaded, load_any, load_component};
use crate::files::read::read_module_file;
use crate::process::Failure;
use crate::text::{Palette, printable};
use crate::views::bytes::{Annotate, write_bytes};
use crate::views::func::write_func;
use crate::views::outline::Outline;
use crate::views::outlines::Outlines;

#[derive(Args)]
pub(super) struct Options {
    /// A module or a component, binary or text
    module: PathBuf,
    /// Write the summary as JSON
    #[arg(long, group = "view")]
    json: bool,
    /// Explain every byte, as far as the module is right
    #[arg(long, group = "view")]
    bytes: bool,
    /// List a function, by name or index, with the types on the stack; MODULE:F in a component
    #[arg(long, value_name = "F", group = "view")]
    func: Option<String>,
    /// With --func: list the fast engine's threaded code instead of the types
    #[arg(long, requires = "func")]
    fast: bool,
    /// With --fast: as it is when fuel or a timeout is on
    #[arg(long, requires = "fast")]
    metered: bool,
}

/// Standard output with its colours. It is buffered, because a view can be very long.
struct Output {
    out: BufWriter<io::StdoutLock<'static>>,
    palette: Palette,
}

pub(super) fn run(options: &Options) -> Result<(), Failure> {
    let path = &options.module;
    let stdout = io::stdout();
    let mut output = Output { palette: Palette::of(&stdout), out: BufWriter::new(stdout.lock()) };
    // An `Engine` holds the settings that a module is loaded for. With fuel on, the translation
    // that `--fast` shows includes the instructions that count the guest's work.
    let load = || load_any(&Engine::new(Config::new().consume_fuel(options.metered)), path);
    match &options.func {
        None if options.bytes => show_bytes(&mut output, &UnvalidatedModule::read(path)?),
        None => match load()? {
            Loaded::Module(module) => show_summary(&mut output, &module, options.json),
            Loaded::Component(it) => output.finish(|output| output.component(&it, options.json)),
        },
        Some(name) if options.fast => show_valid_func(&mut output, &load()?, name, true),
        Some(name) => match UnvalidatedModule::read(path)? {
            // Only validation finds the modules inside a component.
            file if is_component(&file.binary) => {
                let component = load_component(&Engine::default(), path, &file.binary)?;
                show_valid_func(&mut output, &component, name, false)
            }
            module => show_func(&mut output, &module, name),
        },
    }
}

fn show_summary(output: &mut Output, module: &Module, as_json: bool) -> Result<(), Failure> {
    let summary = Summary::new(module);
    output.finish(|output| if as_json { output.json(&summary) } else { output.summary(&summary) })
}

fn show_bytes(output: &mut Output, module: &UnvalidatedModule) -> Result<(), Failure> {
    // The module is validated only to find its first error, at which the dump stops.
    let (bytes, features) = (&module.binary, Features::default());
    let (annotate, error): (Annotate, _) = match is_component(bytes) {
        true => (interp_parser::component::annotate, Component::new(bytes, features).err()),
        false => (interp_parser::annotate, interp_parser::Module::new(bytes, features).err()),
    };
    output.finish(|Output { out, palette }| {
        write_bytes(out, *palette, bytes, annotate, error.as_ref())
    })?;
    error.map_or(Ok(()), |error| Err(module.failure(&error)))
}

fn show_func(output: &mut Output, module: &UnvalidatedModule, name: &str) -> Result<(), Failure> {
    let bytes = &module.binary;
    let outline = Outline::new(bytes).map_err(|error| module.failure(&error))?;
    let func = outline.find_defined(name)?;
    let listing = outline.list(bytes, func);
    output.finish(|Output { out, palette }| {
        write_func(out, *palette, &outline, bytes, func, &listing, None)
    })?;
    listing.error.map_or(Ok(()), |error| Err(module.failure(&error)))
}

/// Lists a function of a valid module or component. With `fast`, its *threaded code* stands beside
/// it, the form into which the faster of the runtime's two interpreters translates it.
fn show_valid_func(
    output: &mut Output,
    loaded: &Loaded,
    name: &str,
    fast: bool,
) -> Result<(), Failure> {
    let (modules, outlines) = match loaded {
        Loaded::Module(module) => (slice::from_ref(module), Outlines::new(module, [])),
        Loaded::Component(it) => (it.core_modules(), Outlines::of_component(it.core_modules())),
    };
    let (found, func) = outlines.find_defined(name)?;
    let (outline, bytes) = (&found.outline, found.binary());
    let listing = outline.list(bytes, func);
    let threaded = fast.then(|| modules[found.index].threaded_code(func.0)).flatten();
    output.finish(|Output { out, palette }| {
        if let Some(module) = &found.name {
            writeln!(out, "In {}:", printable(module))?;
        }
        write_func(out, *palette, outline, bytes, func, &listing, threaded.as_deref())
    })
}

impl Output {
    /// Writes a view, and flushes it.
    fn finish(&mut self, view: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<(), Failure> {
        match view(self).and_then(|()| self.out.flush()) {
            // A closed pipe is no failure. After `| head`, the reader has all that it wanted.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            written => written.map_err(Failure::of_stdout),
        }
    }
}

/// A module that may be invalid, for the views that show it up to its first error.
struct UnvalidatedModule<'a> {
    path: &'a Path,
    /// The bytes of the file, in the binary or the text format.
    file: Vec<u8>,
    /// The module in the binary format.
    binary: Vec<u8>,
}

impl<'a> UnvalidatedModule<'a> {
    fn read(path: &'a Path) -> Result<Self, Failure> {
        let file = read_module_file(path)?;
        let binary =
            interp::to_binary(file.clone()).map_err(|error| Failure::of_file(path, error))?;
        Ok(Self { path, file, binary })
    }

    /// Converts an error in the binary to a failure, which quotes the line if the file is text.
    fn failure(&self, error: &Error) -> Failure {
        let quote = interp::quote_text(&self.file, error.offset()).unwrap_or_default();
        Failure::of_file(self.path, format!("{error}\n{quote}").trim_end())
    }
}
