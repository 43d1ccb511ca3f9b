//! What the runtime can tell about a run: backtraces and profiles.

mod backtrace;
#[cfg(feature = "symbols")]
mod demangle;
pub(crate) mod profile;

pub use backtrace::{Backtrace, FrameInfo};
#[cfg(feature = "symbols")]
pub use demangle::demangle;
pub use profile::ProfiledCall;
