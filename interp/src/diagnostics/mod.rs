//! Tells the embedder where a guest stopped, and where its fuel went.
//!
//! A *guest* is a running WebAssembly program, and *fuel* is the measure of its work: most
//! instructions cost one unit. This layer reads the call stacks that the engines keep, and `api`
//! hands the results out.
//!
//! - `backtrace` records the calls in progress when a guest stops, and prints them.
//! - `profile` samples the call stack as fuel is burnt, and builds a tree of calls.
//! - `demangle` turns the linker symbols of Rust and C++ back into the names in the source.

mod backtrace;
#[cfg(feature = "symbols")]
mod demangle;
pub(crate) mod profile;

pub use backtrace::{Backtrace, FrameInfo};
#[cfg(feature = "symbols")]
pub use demangle::demangle;
pub use profile::ProfiledCall;
