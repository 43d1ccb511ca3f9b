//! Carries out a `Policy`: gives the guest its grants, links its modules, and calls it.
//!
//! `commands/run` drives these steps, and adds the tools, the audit and the watchdog around them.
//!
//! - `grants.rs` opens what the policy grants, and puts it into a WASI context.
//! - `program.rs` loads, links and instantiates the main module and its preloads.
//! - `invoke.rs` chooses the export to call, parses its arguments, and prints its results.
//! - `foreign_abis.rs` takes the place of the last two for a run with `--abi`.
//! - `link_hints.rs` suggests an option when a module's imports cannot be satisfied.

pub(crate) mod foreign_abis;
pub(crate) mod grants;
mod invoke;
mod link_hints;
pub(crate) mod program;
