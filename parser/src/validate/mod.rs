//! Spec: Validation.
//!
//! `context` looks indices up, and `module` has the rules for a module's items. `func` has those for
//! instructions, over the stacks of `stack`; it leaves some to `control` and `aggregate`.

mod aggregate;
mod bodies;
mod context;
mod control;
mod func;
mod module;
mod stack;
mod visitor;

pub use bodies::Workers;
pub(crate) use bodies::bodies;
pub(crate) use context::Context;
pub(crate) use func::Validator;
pub(crate) use stack::Stacks;
pub use visitor::{Typing, Visitor};
