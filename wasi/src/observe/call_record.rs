//! The report of one finished call, which an embedder gets through
//! [`on_call`](crate::WasiCtxBuilder::on_call) or [`trace`](crate::WasiCtxBuilder::trace).
//!
//! [`crate::bind::trace`] writes the summary, and [`super::call_details`] collects the details.

use std::fmt::{self, Display};
use std::sync::{Arc, Mutex};

use super::call_details::Detail;

/// A callback of the embedder that is given the record of every call.
pub(crate) type CallListener = Arc<Mutex<dyn FnMut(&CallRecord) + Send>>;

/// A call that a guest has made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CallRecord {
    /// The process that made it, under an ABI that has several.
    pub pid: Option<u32>,
    /// Its arguments and results, such as `path_open(3, "in.txt", O_RDONLY) -> fd=4`.
    pub summary: String,
    /// What was done for it, in order, up to 64 things.
    pub details: Vec<Detail>,
}

/// The line of the trace.
impl Display for CallRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.pid {
            Some(pid) => write!(f, "[WASI {pid}] {}", self.summary),
            None => write!(f, "[WASI] {}", self.summary),
        }
    }
}
