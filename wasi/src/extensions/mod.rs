//! The ABIs of three other sandboxes, each behind the Cargo feature of its name.
//!
//! An ABI here is the set of functions that a guest, a WebAssembly program, imports from its host.
//! The standard one is WASI preview1. Guests that were built for these sandboxes import more than
//! that, or something else entirely. Each ABI is a table of imports that translates to the same
//! operations of [`crate::system`] as preview1 does.
//!
//! The *embedder* is the program that uses this crate. Its *grants* (what a guest may reach) and
//! its *budgets* (how much a guest may use) therefore hold for these guests too. No ABI reaches the
//! host's processes or users, or files that were not granted.
//!
//! | Folder | Holds |
//! | --- | --- |
//! | `agentos` | Processes, pipes, signals and sockets, enough for a real shell. |
//! | `axeberg` | Commands with 13 imports and a `main`, without WASI. |
//! | `codepod` | Long-lived shells, and a Python that can fetch URLs. |
//! | `shared` | The parts that more than one of them use. |
//!
//! `axeberg` is the smallest, and the best one to read first.

#[cfg(feature = "agentos")]
pub mod agentos;
#[cfg(feature = "axeberg")]
pub mod axeberg;
#[cfg(feature = "codepod")]
pub mod codepod;
mod shared;

pub use shared::supervisor::Supervisor;
