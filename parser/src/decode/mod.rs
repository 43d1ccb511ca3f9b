//! Reads the pieces of a module from bytes. Spec: Binary Format, `binary`.
//!
//! Everything here is built on [`Reader`], a cursor in the binary, and most files add methods to
//! it. A method reads one piece and fails if the bytes are *malformed*, which means that they break
//! the binary format. Whether an index exists or a type fits is for `validate/` to check. The loop
//! that reads a whole module is in `parse/`.
//!
//! - `reader.rs`: the cursor, integers of variable length (LEB128), lists and names.
//! - `types.rs`: value types, type definitions, and the types of tables, memories and globals.
//! - `operators.rs`: one instruction, from its opcode and the values after it (its *immediates*).
//! - `code.rs`: the extent and the locals of a function body, and whole expressions.
//! - `section.rs`: the ids, names and order of sections, and a list of where each section lies.
//! - `unsupported.rs`: the encodings of proposals that are not implemented, to refuse them by name.

mod code;
mod operators;
mod reader;
mod section;
mod types;
pub(crate) mod unsupported;

pub(crate) use operators::Consumer;
pub(crate) use reader::Reader;
pub use section::Section;
pub(crate) use section::{HEADER, NAMES, ORDER};
pub(crate) use types::{HAS_MAX, HAS_PAGE_SIZE, IS_64, IS_SHARED};
