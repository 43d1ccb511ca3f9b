//! A decoder and validator for WebAssembly 3.0 binaries, and for the further [`Proposal`]s such as
//! threads. It needs only `core` and `alloc`.
//!
//! *Decoding* turns bytes into a [`Module`], and fails if the bytes are *malformed*. *Validation*
//! checks every index and type in the module, and fails if the module is *invalid*. [`Module::new`]
//! does both.
//!
//! ```
//! use interp_parser::{ErrorKind, Features, Module};
//!
//! // The smallest module is the magic number and the version.
//! assert!(Module::new(b"\0asm\x01\0\0\0", Features::default()).is_ok());
//!
//! // No section has the id 0x20.
//! let error = Module::new(b"\0asm\x01\0\0\0\x20\0", Features::default()).unwrap_err();
//! assert_eq!((error.kind(), error.offset()), (ErrorKind::Malformed, 8));
//! ```
//!
//! To receive the instructions of a function, implement [`Visitor`]. To explain a binary to a
//! person, see [`annotate`], [`Section`] and [`Names`].
//!
//! # Code map
//!
//! The table lists the layers of the crate from the bottom to the top. Each is a file or a folder
//! in `src/`, and uses only the layers before it.
//!
//! | Layer | Purpose |
//! | --- | --- |
//! | `printable` | Escapes and shortens a module's names before a message quotes them. |
//! | `features` | The proposals (extensions of WebAssembly), and which are switched on. |
//! | `error` | The error type: a kind, a message and a byte offset. |
//! | `limits` | The largest sizes and counts that a module may have. |
//! | `syntax` | What a module is: indices, types, instructions and [`Module`] itself. |
//! | `decode` | Reads one integer, type or instruction from bytes, with `Reader`. |
//! | `validate` | The spec's rules for a module's items and for its instructions. |
//! | `parse` | [`Module::new`]: walks the sections, and decodes and validates each entry. |
//! | `inspect` | Shows a module to people: instructions as text, annotated bytes, names. |
//! | `component` | Decodes and validates components, which wrap modules (feature `components`). |
//!
//! ## The path of an `i32.add`
//!
//! 1. [`Module::new`] walks the sections in `parse/sections.rs`. For the code section it only
//!    records the byte range of each function body.
//! 2. `validate/bodies.rs` passes each range to `Validator::body` in `validate/func.rs`, which
//!    reads one instruction after another.
//! 3. `Reader::read_operator` in `decode/operators.rs` reads the byte `0x6a` and looks it up in the
//!    table of `syntax/instructions.rs`. The result is `Operator::Numeric(NumericOp::I32Add)`.
//! 4. `Validator::operator` in `validate/func.rs` takes the type `[i32 i32] -> [i32]` from the same
//!    row of the table. `Validator::apply` in `validate/stack.rs` pops two `i32` from the stack of
//!    operand types, and pushes one.
//! 5. The validator calls [`Visitor::operator`] with the instruction and that stack.
//!
//! During [`Module::new`] the visitor does nothing. An engine that needs a function's instructions
//! calls [`Module::visit_body`], which repeats steps 2 to 5 with the engine's visitor.
//!
//! ## Adding an instruction
//!
//! [`Operator`] and the enums of the table are exhaustive, so a new variant would break the users
//! of this crate. A new instruction is therefore a variant of [`Instruction`], as the atomics are:
//!
//! - Add the variant in `syntax/any_instruction.rs`. A family of instructions with fixed types gets
//!   a table with one row for each, like `syntax/atomic.rs`.
//! - Add an arm to the `rare_instruction` of both `decode/operators.rs` and `validate/func.rs`, and
//!   the name and the *immediates* (values that follow the opcode in the code) to
//!   `inspect/print.rs`. Only the decoder's `match` is not exhaustive, so test that one.
//! - `require_proposal_of` in `decode/operators.rs` ties an opcode to its proposal, and
//!   `features.rs` lists the proposals. Remove the proposal from `decode/unsupported.rs`.
//!
//! An engine receives the instruction through [`Visitor::instruction`].
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

#[cfg(feature = "components")]
pub mod component;
mod decode;
mod error;
mod features;
mod inspect;
mod limits;
mod parse;
mod printable;
mod syntax;
mod validate;

pub use decode::Section;
pub use error::{Error, ErrorKind};
pub use features::{Features, Proposal};
pub use inspect::{Names, Note, annotate};
pub use printable::Printable;
pub use syntax::*;
pub use validate::{Typing, Visitor, Workers};
