//! Spec: Binary Format.

mod code;
mod operators;
mod reader;
mod section;
mod types;

pub(crate) use operators::Consumer;
pub(crate) use reader::Reader;
pub use section::Section;
pub(crate) use section::{HEADER, NAMES, ORDER};
pub(crate) use types::{HAS_MAX, HAS_PAGE_SIZE, IS_64, IS_SHARED};
