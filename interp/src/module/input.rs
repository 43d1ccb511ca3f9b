//! The bytes of a module on their way through the parser.
//!
//! `Module::new` and its siblings wrap their bytes in an [`Input`], which assembles the text format
//! into the binary format if need be. They then validate it. The parser knows only the binary, so
//! an error has an offset in the binary, and [`Input::quote`] finds the line of text for it.
//!
//! The parser works without `std` and cannot start threads. This file lends it some, so that the
//! function bodies of a large module are validated in parallel.

use alloc::string::String;
use alloc::vec::Vec;

use interp_parser::Module as Syntax;

use super::Engine;
#[cfg(feature = "wat")]
use super::text;
use crate::values::Result;

/// A module that has yet to be validated.
pub(crate) struct Input {
    pub(crate) binary: Vec<u8>,
    /// The text that `binary` was made from, if any.
    #[cfg(feature = "wat")]
    pub(super) text: Option<Vec<u8>>,
}

impl Input {
    /// Takes a module in the binary format or, with the `wat` feature, in the text format.
    pub(crate) fn new(bytes: Vec<u8>) -> Result<Self> {
        #[cfg(feature = "wat")]
        if text::is_text(&bytes) {
            return Ok(Self { binary: text::assemble(&bytes)?, text: Some(bytes) });
        }
        Ok(Self::binary(bytes))
    }

    /// Takes a module in the binary format only.
    pub(crate) fn binary(binary: Vec<u8>) -> Self {
        Self {
            binary,
            #[cfg(feature = "wat")]
            text: None,
        }
    }

    /// Decodes and validates the binary, and returns the parser's description of the module.
    /// `engine` holds the settings: which extensions are allowed, and how many threads to use.
    pub(crate) fn validate(&self, engine: &Engine) -> Result<Syntax, interp_parser::Error> {
        Syntax::with_workers(&self.binary, engine.0.features, &Self::workers(engine))
    }

    /// Returns the threads on which the parser may validate function bodies.
    pub(crate) fn workers(engine: &Engine) -> impl Fn(usize, &(dyn Fn() + Sync)) {
        |code_size, job| run_in_parallel(engine, code_size, job)
    }

    /// Quotes the line of text that became the byte at `offset` of the binary. Returns `None` if
    /// the module did not come from text.
    #[cfg_attr(not(feature = "wat"), expect(unused_variables, reason = "only text has lines"))]
    pub(crate) fn quote(&self, offset: usize) -> Option<String> {
        #[cfg(feature = "wat")]
        if let Some(text) = &self.text {
            return text::quote_text(text, offset);
        }
        None
    }
}

/// Runs `job` on several threads at once, if the module has enough code to pay for starting them.
///
/// Each run of the job validates function bodies until none is left. The parser validates whatever
/// remains afterwards, so this function may also do nothing.
#[cfg(feature = "std")]
fn run_in_parallel(engine: &Engine, code_size: usize, job: &(dyn Fn() + Sync)) {
    const BYTES_PER_THREAD: usize = 128 << 10;
    let wanted = (code_size / BYTES_PER_THREAD).min(engine.0.validation_threads);
    if wanted < 2 {
        return;
    }
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // The count starts at 1, because the calling thread works too.
        for _ in 1..cores.min(wanted) {
            // If a thread cannot be started, the other threads do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, job);
        }
        job();
    });
}

#[cfg(not(feature = "std"))]
fn run_in_parallel(_: &Engine, _: usize, _: &(dyn Fn() + Sync)) {}
