//! Carries out a `Policy`: gives the guest its grants, links its code, and calls it.
//!
//! The *guest* is the WebAssembly program. A policy names its modules and its *grants*, the things
//! that it may reach through WASI's system calls. `commands/run` drives the steps here, and adds
//! the debugging tools, the log of `--audit` and the timeout around them.
//!
//! - `grants.rs` opens what the policy grants, and puts it into a WASI context.
//! - `store.rs` gives the runtime its settings, and makes a store with the policy's budgets.
//! - `program.rs` loads the code, which is either core modules or a component.
//! - `modules.rs` links and instantiates the main module and those of `--preload`.
//! - `invoke.rs` chooses the export to call, parses its arguments, and prints its results.
//! - `foreign_abis.rs` takes the place of the last two for a run with `--abi`.
//! - `component/` takes their place for a component.
//! - `threads.rs` adds the shared memory and the settings that a guest with threads needs.
//! - `link_hints.rs` suggests an option when a module's imports cannot be satisfied.

pub(crate) mod component;
pub(crate) mod foreign_abis;
pub(crate) mod grants;
mod invoke;
mod link_hints;
pub(crate) mod modules;
pub(crate) mod program;
pub(crate) mod store;
pub(crate) mod threads;
