//! Runs cases in the official WASI suite's format against an `interp` binary.
//!
//! A case is a module, binary or text. An optional JSON file of the same name says how to start it
//! (`args`, `env`, `root`) and how it must end (`exit_code`, `stdout`, `stderr`).
//!
//! ```no_run
//! use interp_wasi_testsuite::{Runner, find};
//!
//! let runner = Runner::new("target/release/interp", "fast");
//! for case in find("wasi-testsuite/cases".as_ref())? {
//!     runner.run(&case)?;
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `find` lists the cases, `spec` reads what one expects, `root` copies its directory, `runner`
//! starts it, and `failure` says what went wrong.
#![forbid(unsafe_code)]

mod failure;
mod find;
mod root;
mod runner;
mod spec;

pub use failure::Failure;
pub use find::find;
pub use runner::{Runner, run};
