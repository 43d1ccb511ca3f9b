//! What a module is: the data types that the decoder produces, and that the validator and the
//! engines read. Nothing in this folder reads bytes or validates. Spec: Structure, `syntax`.
//!
//! - `index.rs`: the indices by which the parts of a module refer to each other.
//! - `types/`: the types of values, functions, tables and so on, with type equality and subtyping.
//! - `instructions.rs`: the table of the many similar instructions, such as `i32.add`.
//! - `operator.rs`: [`Operator`], which is one core instruction with the values that it embeds.
//! - `atomic.rs`: the table of the atomic instructions, which threads use.
//! - `any_instruction.rs`: [`Instruction`], which adds atomics and legacy exceptions to `Operator`.
//! - `module.rs`: [`Module`], with its imports, exports and the contents for tables and memories.

mod any_instruction;
mod atomic;
mod index;
mod instructions;
mod module;
mod operator;
mod types;

pub use any_instruction::*;
pub use atomic::*;
pub use index::*;
pub use instructions::*;
pub use module::*;
pub use operator::*;
pub use types::*;
