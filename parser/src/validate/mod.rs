//! Checks that a decoded module makes sense: that every index exists, and that every instruction
//! gets operands of the right types. Spec: Validation, `valid`.
//!
//! `parse/` calls the rules for a module's items as it reads them, and then has all function bodies
//! validated. The engines, which execute code in the runtime crate, run the same validator again to
//! receive a function's instructions.
//!
//! | File | Holds |
//! | --- | --- |
//! | `context.rs` | [`Context`], which looks indices up in the module and makes the errors. |
//! | `module.rs` | The rules for types, tables, memories, exports and other items. |
//! | `bodies.rs` | The entry points for function bodies: all of them in parallel, or one. |
//! | `func.rs` | [`Validator`], the loop over a body, and the rule for each instruction. |
//! | `control.rs` | The rules for blocks, branches, calls and exception handlers. |
//! | `aggregate.rs` | The rules for struct and array instructions. |
//! | `atomic.rs` | The rule for atomic accesses to a memory. |
//! | `legacy_exceptions.rs` | The rules for `try` and the instructions that go with it. |
//! | `stack.rs` | The operand stack and the control stack, on which those rules work. |
//! | `stack/tuples.rs` | An optimisation for instructions with very many operands. |
//! | `visitor.rs` | [`Visitor`], through which an engine receives the checked instructions. |
//!
//! To learn how instructions are validated, start with `stack.rs` and then read `func.rs`.

mod aggregate;
mod atomic;
mod bodies;
mod context;
mod control;
mod func;
mod legacy_exceptions;
mod module;
mod stack;
mod visitor;

pub use bodies::Workers;
pub(crate) use bodies::bodies;
pub(crate) use context::Context;
pub(crate) use func::Validator;
pub(crate) use stack::Stacks;
pub use visitor::{Typing, Visitor};
