//! The fuzz targets of interp.
//!
//! A *target* is a function that takes arbitrary bytes and feeds them to some part of the product.
//! It panics if the product panics or breaks a promise, such as that both engines agree.
//! `cli/fuzz/run` drives one target with libFuzzer, and `tests/quick.rs` runs each on a few inputs.
//!
//! | File | Targets | What the bytes become |
//! | --- | --- | --- |
//! | `modules.rs` | `decode`, `execute` | A module. |
//! | `components.rs` | `component` | A component. |
//! | `guests.rs` | `wasi`, `abis` | A guest that makes system calls, from `calls.rs`. |
//! | `files.rs` | `files` | A manifest, or a tar archive for `--bundle`. |
//! | `api.rs` | `api` | A sequence of calls to the runtime's Rust API. |
//!
//! `input.rs` reads choices from the bytes, for the targets that generate their test case.

mod api;
mod calls;
mod components;
mod files;
mod guests;
mod input;
mod modules;

use fastrand::Rng;

/// One fuzz target.
pub struct Target {
    /// The name by which `cli/fuzz/run` selects the target.
    pub name: &'static str,
    /// Tries an input. Returns whether it got past the first checks, so that a test can tell when a
    /// target has stopped reaching the code that it is meant for.
    pub run: fn(&[u8]) -> bool,
    /// Makes an input for the fuzzer to start from.
    pub seed: fn(&mut Rng) -> Vec<u8>,
}

/// All the targets.
pub const TARGETS: [Target; 7] = [
    Target { name: "decode", run: modules::decode, seed: modules::seed },
    Target { name: "execute", run: modules::execute, seed: modules::seed },
    Target { name: "component", run: components::run, seed: components::seed },
    Target { name: "wasi", run: guests::wasi, seed: input::random_bytes },
    Target { name: "abis", run: guests::abis, seed: input::random_bytes },
    Target { name: "files", run: files::run, seed: files::seed },
    Target { name: "api", run: api::run, seed: input::random_bytes },
];
