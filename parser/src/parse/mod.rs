//! From bytes to a valid module.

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
    /// Decodes and validates a binary.
    pub fn new(bytes: &[u8], features: Features) -> Result<Self> {
        Self::with_workers(bytes, features, &|_, _| {})
    }

    /// The same, with help in validating function bodies. The result does not depend on the help.
    pub fn with_workers(bytes: &[u8], features: Features, workers: Workers<'_>) -> Result<Self> {
        sections::module(bytes, features, Some(workers))
    }

    /// The same for all but the function bodies, so that [`Module::visit_body`] can show how far an
    /// invalid one gets. Such a module must not be run.
    pub fn without_bodies(bytes: &[u8], features: Features) -> Result<Self> {
        sections::module(bytes, features, None)
    }

    /// The most bytes that a module may have.
    pub const MAX_SIZE: u64 = limits::MODULE_BYTES.max();

    /// The proposals without which the module would be refused, in the order of [`Proposal::ALL`].
    /// This decodes the function bodies once, and fails if one is malformed.
    pub fn proposals(&self, bytes: &[u8]) -> Result<Vec<Proposal>> {
        let needed = self.needed_proposals.load(Relaxed) | sections::decode_bodies(self, bytes)?;
        Ok(Proposal::ALL.iter().copied().filter(|proposal| needed & proposal.bit() != 0).collect())
    }
}
