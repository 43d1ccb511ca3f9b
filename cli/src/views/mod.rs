//! Modules, values and runs as people see them. Each view is written to a writer or returned as a
//! string, and nothing here touches a file, the process or WASI.
//!
//! The book's playground (`book/playground`) compiles this folder and `text` into its own crate,
//! for a browser. So both must build for `wasm32-unknown-unknown`, and use no other layer.
//!
//! - `outline.rs` finds a module's functions by name, and lists their instructions.
//! - `outlines.rs` does the same for all the modules of a run.
//! - `disassembly.rs` lays out a list of instructions as text, also for error messages.
//! - `func.rs` shows one function, for `inspect --func`.
//! - `bytes.rs` explains each byte of a module, for `inspect --bytes`.
//! - `value.rs` reads a value that a user has typed.
//! - `threads.rs` keeps track of where a guest's threads stand.
//! - `recording/` records a run, and makes the page that plays it, for `explain`.

pub(crate) mod bytes;
pub(crate) mod disassembly;
pub(crate) mod func;
pub(crate) mod outline;
pub(crate) mod outlines;
pub(crate) mod recording;
pub(crate) mod threads;
pub(crate) mod value;
