//! The state of one guest, and the operations on it.

pub(crate) mod builder;
mod call_error;
pub(crate) mod clocks;
mod context;
pub(crate) mod descriptors;
pub(crate) mod deterministic;
pub(crate) mod operations;
pub(crate) mod random;
pub(crate) mod stdio;
pub(crate) mod usage;
pub(crate) mod wait;

pub use self::builder::WasiCtxBuilder;
pub use self::call_error::Exit;
pub(crate) use self::call_error::{CallError, CallResult};
pub use self::context::WasiCtx;
