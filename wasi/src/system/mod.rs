//! The state of one guest, and the operations on it.
//!
//! A [`WasiCtx`] holds everything that a guest has been granted or has opened. Its methods in
//! [`operations`] say what it means to open, read, write or wait, once for all *ABIs*: the sets of
//! imports that a guest can use, which are WASI preview1, WASI 0.2 and the extensions. They check
//! rights and budgets, and then use the resources of [`crate::fs`]. The layers above only translate
//! a guest's arguments into calls of these methods.
//!
//! | File | Holds |
//! | --- | --- |
//! | `context` | `WasiCtx` itself. |
//! | `builder/` | `WasiCtxBuilder`, with which an embedder makes the grants. |
//! | `operations/` | The operations that a guest can ask for. |
//! | `call_error` | The ways in which an operation can fail, or stop the guest. |
//! | `descriptors/` | The table of descriptors, their rights, and what an opened file inherits. |
//! | `objects` | The objects to which a component holds handles, and the bounds on them. |
//! | `usage` | Counts what the guest has used of its budgets, and enforces them. |
//! | `wait/` | Blocks a guest until a stream is ready or a time has come. |
//! | `thread` | Makes a context one of several threads, which share their descriptors. |
//! | `network` | The network addresses that the guest may connect to and bind. |
//! | `guest_socket` | The sockets that a guest creates, which check each address against those. |
//! | `clocks` | The `Clocks` trait, and the host's clocks. |
//! | `random` | The `Random` trait, and the host's randomness. |
//! | `stdio` | Stdio on the embedder's own readers and writers, and captured output. |
//! | `deterministic` | Clocks, randomness, stdio and file attributes that repeat from run to run. |

pub(crate) mod builder;
mod call_error;
pub(crate) mod clocks;
mod context;
pub(crate) mod descriptors;
pub(crate) mod deterministic;
#[cfg(any(feature = "agentos", feature = "components"))]
pub(crate) mod guest_socket;
pub(crate) mod network;
#[cfg(feature = "components")]
pub(crate) mod objects;
pub(crate) mod operations;
pub(crate) mod random;
pub(crate) mod stdio;
mod thread;
pub(crate) mod usage;
pub(crate) mod wait;

pub use self::builder::{Bundle, HostGrant, WasiCtxBuilder};
pub use self::call_error::Exit;
pub(crate) use self::call_error::{CallError, CallResult};
pub use self::context::WasiCtx;
