//! A decoder and validator for WebAssembly 3.0 binaries.
//!
//! ```
//! use interp_parser::{ErrorKind, Features, Module};
//!
//! assert!(Module::new(b"\0asm\x01\0\0\0", Features::default()).is_ok());
//! let error = Module::new(b"\0asm\x01\0\0\0\x20\0", Features::default()).unwrap_err();
//! assert_eq!((error.kind(), error.offset()), (ErrorKind::Malformed, 8));
//! ```
//!
//! Read `types`, `operator` and `module` for what a module is, `decode` for how it is written in
//! bytes, `validate` for when it makes sense, and `print` for instructions as text.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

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
