//! The calls, made by a real guest on both engines.
//!
//! `guest` is the harness. `abi` repeats the specification's numbers, so that a wrong one in the
//! crate cannot agree with itself.

mod abi;
mod guest;
mod host;

mod budgets;
mod bundles;
mod confinement;
mod descriptors;
mod deterministic;
mod faults;
mod files;
mod filesystems;
mod grants;
mod interrupts;
mod limits;
mod mounts;
mod output;
mod paths;
mod pointers;
mod poll;
mod process;
mod readdir;
mod resolvers;
mod rights;
mod sockets;
mod streams;
mod trace;
mod unstable;
