//! Shows a module to people.

mod annotate;
mod names;
mod print;

pub use annotate::{Note, annotate};
pub use names::Names;
