//! `interp inspect`: what is in a module, without running it.

mod bytes;
mod func;
mod needs;
mod summary;

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;

use clap::Args;
use interp::{Config, Engine, Module};
use interp_parser::Features;

pub(crate) use self::func::excerpt;
use self::summary::Summary;
use crate::load::refusal;
use crate::outline::Outline;
use crate::read::read_binary;
use crate::report::Failure;
use crate::style::Palette;

#[derive(Args)]
pub(crate) struct Inspect {
    /// A binary or text module
    module: PathBuf,
    /// Write the summary as JSON
    #[arg(long, group = "view")]
    json: bool,
    /// Explain every byte, as far as the module is right
    #[arg(long, group = "view")]
    bytes: bool,
    /// List a function, by name or index, with the types on the stack
    #[arg(long, value_name = "F", group = "view")]
    func: Option<String>,
    /// With --func: list the fast engine's threaded code instead of the types
    #[arg(long, requires = "func")]
    fast: bool,
    /// With --fast: as it is when fuel or a timeout is on
    #[arg(long, requires = "fast")]
    metered: bool,
}

/// Standard output, which may be very long.
struct Output {
    out: BufWriter<io::StdoutLock<'static>>,
    palette: Palette,
}

pub(crate) fn inspect(options: &Inspect) -> Result<(), Failure> {
    let (path, stdout) = (&options.module, io::stdout());
    let bytes = read_binary(path)?;
    let mut output = Output { palette: Palette::of(&stdout), out: BufWriter::new(stdout.lock()) };
    let load = || {
        let engine = Engine::new(Config::new().consume_fuel(options.metered));
        Module::from_binary(&engine, &bytes).map_err(|error| refusal(path, &error, &bytes))
    };
    let (written, error) = match &options.func {
        None if options.bytes => {
            let error = interp_parser::Module::new(&bytes, Features::default()).err();
            (output.bytes(&bytes, error.as_ref()), error)
        }
        None => {
            let summary = Summary::new(&load()?);
            (if options.json { output.json(&summary) } else { output.summary(&summary) }, None)
        }
        Some(name) => {
            let outline = Outline::new(&bytes).map_err(|error| Failure::of_file(path, error))?;
            let func = outline.find_defined(name)?;
            let listing = outline.list(&bytes, func);
            let threaded = if options.fast { load()?.threaded_code(func.0) } else { None };
            (output.func(&outline, &bytes, func, &listing, threaded.as_deref()), listing.error)
        }
    };
    match written.and_then(|()| output.out.flush()) {
        // As after `| head`: the reader has what it wanted.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => {}
        written => {
            written.map_err(|error| Failure::Input(format!("cannot write to stdout: {error}")))?
        }
    }
    error.map_or(Ok(()), |error| Err(Failure::of_file(path, error)))
}
