//! Fuzz targets. Each takes any bytes, and panics if the product does, or if it breaks a promise.

mod api;
mod calls;
mod files;
mod guests;
mod input;
mod modules;

use fastrand::Rng;

/// One kind of input.
pub struct Target {
    /// What `cli/fuzz/run` calls it.
    pub name: &'static str,
    /// Tries an input, and says whether it got past the first checks.
    pub run: fn(&[u8]) -> bool,
    /// Makes an input to start from.
    pub seed: fn(&mut Rng) -> Vec<u8>,
}

/// All of them.
pub const TARGETS: [Target; 6] = [
    Target { name: "decode", run: modules::decode, seed: modules::seed },
    Target { name: "execute", run: modules::execute, seed: modules::seed },
    Target { name: "wasi", run: guests::wasi, seed: input::random_bytes },
    Target { name: "abis", run: guests::abis, seed: input::random_bytes },
    Target { name: "files", run: files::run, seed: files::seed },
    Target { name: "api", run: api::run, seed: input::random_bytes },
];
