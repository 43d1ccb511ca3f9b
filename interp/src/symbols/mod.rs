//! What a compiler left in a module about the source: mangled names, and DWARF's line tables.

mod demangle;
mod lines;

pub use demangle::demangle;
pub(crate) use lines::Lines;
pub use lines::SourceLocation;
