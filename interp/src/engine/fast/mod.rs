//! The fast engine: the stack machine with its stack resolved at translation time.
//!
//! On a function's first call, `translate` turns it into the instructions of `ir`, and `encode` turns
//! those into threaded `code` for `handlers`, with help from `algebra` and `jumps`. That code calls and
//! returns within one instance by itself. For all else it exits to [`Machine::run`].

mod code;
mod encode;
mod handlers;
mod ir;
mod listing;
mod machine;
mod simd;
mod translate;

pub(crate) use code::Code;
pub use listing::Threaded;
pub(crate) use listing::list;
pub(crate) use machine::Machine;
