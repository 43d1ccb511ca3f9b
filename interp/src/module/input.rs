//! The bytes of a module on their way through the parser.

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
    /// Takes either format.
    pub(crate) fn new(bytes: Vec<u8>) -> Result<Self> {
        #[cfg(feature = "wat")]
        if text::is_text(&bytes) {
            return Ok(Self { binary: text::assemble(&bytes)?, text: Some(bytes) });
        }
        Ok(Self::binary(bytes))
    }

    pub(crate) fn binary(binary: Vec<u8>) -> Self {
        Self {
            binary,
            #[cfg(feature = "wat")]
            text: None,
        }
    }

    pub(crate) fn validate(&self, engine: &Engine) -> Result<Syntax, interp_parser::Error> {
        let workers = |size, job: &(dyn Fn() + Sync)| run_in_parallel(engine, size, job);
        Syntax::with_workers(&self.binary, engine.0.features, &workers)
    }

    /// Shows the line of text that became the byte at `offset` of the binary, if there was a text.
    #[cfg_attr(not(feature = "wat"), expect(unused_variables, reason = "only text has lines"))]
    pub(crate) fn quote(&self, offset: usize) -> Option<String> {
        #[cfg(feature = "wat")]
        if let Some(text) = &self.text {
            return text::quote_text(text, offset);
        }
        None
    }
}

/// Runs `job` on several threads, if there is enough code to pay for starting them.
#[cfg(feature = "std")]
fn run_in_parallel(engine: &Engine, code_size: usize, job: &(dyn Fn() + Sync)) {
    const BYTES_PER_THREAD: usize = 128 << 10;
    let wanted = (code_size / BYTES_PER_THREAD).min(engine.0.validation_threads);
    if wanted < 2 {
        return;
    }
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        for _ in 1..cores.min(wanted) {
            // If no thread can be started, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, job);
        }
        job();
    });
}

#[cfg(not(feature = "std"))]
fn run_in_parallel(_: &Engine, _: usize, _: &(dyn Fn() + Sync)) {}
