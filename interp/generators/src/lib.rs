//! Generates random WebAssembly modules, and records what they do when they run.
//!
//! The differential test (`interp/tests/differential`) and the fuzzers (`cli/fuzz`) share this
//! crate. Both generate a module, run it on each of interp's two engines, and require the two
//! records to be equal. Every random choice follows from a seed, so a failure can be repeated.
//!
//! | Module | Purpose |
//! | --- | --- |
//! | [`smith`] | Modules from `wasm-smith`. They use every instruction, but tend to trap early. |
//! | [`program`] | Modules that look like a compiler's output, and run for longer. |
//! | [`outcome`] | Runs a module's exports, and records the state after each call. |
//! | [`component`] | Components, and an oracle for their validity. The parser's tests use it too. |

pub mod component;
pub mod outcome;
pub mod program;
pub mod smith;
