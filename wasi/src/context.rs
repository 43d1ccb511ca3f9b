//! What one guest holds.

use std::fmt;
use std::io::Write;

use crate::WasiCtxBuilder;
use crate::descriptors::Descriptors;
use crate::resource::{Clocks, Random};
use crate::wait::Waiter;

/// One guest's arguments, environment, descriptors and other grants.
///
/// The default grants nothing: no stdio, no clocks, no randomness and no files. Dropping a context
/// closes every descriptor that the guest still holds.
#[derive(Default)]
pub struct WasiCtx {
    pub(crate) args: Vec<Vec<u8>>,
    /// Each entry is `KEY=value`.
    pub(crate) env: Vec<Vec<u8>>,
    pub(crate) fds: Descriptors,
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
}

impl fmt::Debug for WasiCtx {
    /// Shows no contents, since arguments and variables often hold secrets.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WasiCtx").finish_non_exhaustive()
    }
}
