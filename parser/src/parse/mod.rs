//! Turns a whole binary into a [`Module`], by driving the decoder and the validator.
//!
//! This file has the public constructors of `Module`. The work is done in two others:
//!
//! - `sections.rs` walks the sections. It reads each entry with `decode/`, checks the entry with
//!   `validate/`, and adds it to the module.
//! - `truncation.rs` adds a hint to the error if the file seems to be cut off.

mod sections;
mod truncation;

use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;

use crate::error::Result;
use crate::features::{Features, Proposal};
use crate::limits;
use crate::syntax::Module;
use crate::validate::Workers;

impl Module {
    /// Decodes and validates a binary, on the calling thread.
    pub fn new(bytes: &[u8], features: Features) -> Result<Self> {
        // These workers ignore the job, which leaves every function body to the calling thread.
        Self::with_workers(bytes, features, &|_, _| {})
    }

    /// Like [`Module::new`], but lets `workers` validate the function bodies on several threads.
    /// The module or the error is the same however many threads take part.
    ///
    /// ```
    /// use interp_parser::{Features, Module};
    ///
    /// let two_threads = |_code_size: usize, job: &(dyn Fn() + Sync)| {
    ///     std::thread::scope(|scope| {
    ///         scope.spawn(job);
    ///         job();
    ///     });
    /// };
    /// let bytes = wat::parse_str("(module (func) (func))")?;
    /// let module = Module::with_workers(&bytes, Features::default(), &two_threads)?;
    /// assert_eq!(module.bodies.len(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_workers(bytes: &[u8], features: Features, workers: Workers<'_>) -> Result<Self> {
        sections::module(bytes, features, Some(workers))
    }

    /// Like [`Module::new`], but does not validate the function bodies. A tool can then call
    /// [`Module::visit_body`] to show how far an invalid body gets. Such a module must not be run.
    pub fn without_bodies(bytes: &[u8], features: Features) -> Result<Self> {
        sections::module(bytes, features, None)
    }

    /// The most bytes that a module may have.
    pub const MAX_SIZE: u64 = limits::MODULE_BYTES.max();

    /// Returns the proposals (extensions of WebAssembly) without which the module would be refused,
    /// in the order of [`Proposal::ALL`]. `bytes` must be the binary that the module came from.
    ///
    /// This decodes every function body once, and fails if a body is malformed.
    pub fn proposals(&self, bytes: &[u8]) -> Result<Vec<Proposal>> {
        // Each set has one bit for each proposal. The stored set leaves out the function bodies.
        let needed = self.needed_proposals.load(Relaxed) | sections::decode_bodies(self, bytes)?;
        Ok(Proposal::ALL.iter().copied().filter(|proposal| needed & proposal.bit() != 0).collect())
    }
}
