//! What one guest holds.

use std::fmt;
use std::io::Write;
use std::sync::Arc;

use crate::abi::{Fd, Filestat};
use crate::descriptors::Descriptors;
use crate::deterministic::StableFiles;
use crate::refusal::Observer;
use crate::wait::Waiter;
use crate::{Clocks, Random, Usage, WasiCtxBuilder};

/// One guest's arguments, environment, descriptors and other grants.
///
/// The default grants nothing: no stdio, no clocks, no randomness and no files. Dropping a context
/// closes every descriptor that the guest still holds.
pub struct WasiCtx {
    pub(crate) args: Vec<Vec<u8>>,
    /// Each entry is `KEY=value`.
    pub(crate) env: Vec<Vec<u8>>,
    pub(crate) fds: Descriptors,
    /// The numbers of stdio that was not granted.
    pub(crate) withheld: Vec<Fd>,
    pub(crate) usage: Arc<Usage>,
    pub(crate) stable: Option<StableFiles>,
    pub(crate) observer: Option<Observer>,
    pub(crate) clocks: Option<Box<dyn Clocks>>,
    pub(crate) random: Option<Box<dyn Random>>,
    pub(crate) waiter: Waiter,
    pub(crate) trace: Option<Box<dyn Write + Send>>,
}

impl WasiCtx {
    /// Starts a context that grants nothing yet.
    pub fn builder() -> WasiCtxBuilder {
        WasiCtxBuilder::default()
    }

    /// What the guest has used of its budgets.
    pub fn usage(&self) -> &Arc<Usage> {
        &self.usage
    }

    /// The attributes of a file as the guest is to see them.
    pub(crate) fn shown(&mut self, stat: Filestat) -> Filestat {
        match &mut self.stable {
            Some(stable) => stable.stat(stat),
            None => stat,
        }
    }
}

impl Default for WasiCtx {
    fn default() -> Self {
        Self::builder().build().expect("nothing was granted that could be wrong")
    }
}

impl fmt::Debug for WasiCtx {
    /// Shows no contents, since arguments and variables often hold secrets.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WasiCtx").finish_non_exhaustive()
    }
}
