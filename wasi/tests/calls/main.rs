//! Tests of the WASI calls, each made by a real guest on both engines, and most of them both on
//! a memory that is shared and on one that is not.
//!
//! `guest` is the harness, and `host` has the helpers that act on the host. `abi` repeats the
//! specification's numbers, so that the tests notice a wrong number in the crate.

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
mod shared_memory;
mod sockets;
mod streams;
mod trace;
mod unstable;
