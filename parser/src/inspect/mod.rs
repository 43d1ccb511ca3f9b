//! Shows a module to people, for tools, traces and error messages. Decoding and validating a
//! module use nothing in this folder.
//!
//! - `print.rs`: the name and the text form of each instruction.
//! - `names.rs`: the names of functions, locals and other items.
//! - `annotate.rs`: an explanation of every byte of a binary.

mod annotate;
mod names;
mod print;

#[cfg(feature = "components")]
pub(crate) use annotate::Annotator;
pub use annotate::{Note, annotate};
pub use names::Names;
