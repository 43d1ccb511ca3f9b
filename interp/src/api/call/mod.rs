//! Calls from the host into a guest, and back out.

mod resumable;
mod typed;

pub use resumable::{Paused, Progress};
pub use typed::{IntoFunc, TypedFunc, WasmRet, WasmTy, WasmTyList};
