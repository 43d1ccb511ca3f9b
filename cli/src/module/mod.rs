//! One WebAssembly module, as the command loads it and shows it to people. Nothing here runs code.
//!
//! - `load.rs` reads and validates a module.
//! - `outline.rs` finds a module's functions by name, and lists their instructions.
//! - `disassembly.rs` lays out such a list as text, for `inspect --func` and for error messages.

pub(crate) mod disassembly;
pub(crate) mod load;
pub(crate) mod outline;
