//! The two engines that run a guest's code, and what they share.
//!
//! A *guest* is a running WebAssembly program, and the *host* is the Rust program around it. Both
//! engines work on the same *store* (all the state that guests can change), give the same results,
//! and burn the same *fuel* (the measure of a guest's work). The layer above, `api`, drives them
//! through `fiber` and need not know which one runs.
//!
//! - `shared` runs the instructions that touch neither locals nor control flow, finds the clause
//!   that catches an exception, and defines the types that pass between an engine and its caller.
//! - `reference` is the spec's stack machine, in safe Rust. Read this engine first.
//! - `fast` translates each function to *threaded code*, in which the code for each instruction
//!   jumps straight to that for the next. It is the default.
//! - `fiber` holds the call stack of each call from the host, and hands it to the chosen engine.
//! - `code_cache` is where a module keeps the code that each engine has made of its functions.

mod code_cache;
pub(crate) mod fast;
pub(crate) mod fiber;
pub(crate) mod reference;
pub(crate) mod shared;

pub(crate) use code_cache::CodeCache;
