//! A decoder and validator for WebAssembly 2.0 binaries.
//!
//! ```
//! use interp_parser::{ErrorKind, Module};
//!
//! assert!(Module::new(b"\0asm\x01\0\0\0").is_ok());
//! let error = Module::new(b"\0asm\x01\0\0\0\x20\0").unwrap_err();
//! assert_eq!((error.kind(), error.offset()), (ErrorKind::Malformed, 8));
//! ```
//!
//! Read `reader` for the values that a binary is made of, `decode` for its sections and `operator`
//! for its instructions; then `validate`.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod decode;
mod error;
mod index;
mod instructions;
mod limits;
mod module;
mod names;
mod operator;
mod reader;
mod types;
mod validate;

pub use error::{Error, ErrorKind};
pub use index::*;
pub use instructions::*;
pub use module::*;
pub use names::Names;
pub use operator::{BlockType, MemArg, Operator};
pub use types::*;
pub use validate::{Typing, Visitor};
