//! What a module is: the data types that the decoder produces, and that the validator and the
//! engines read. Nothing in this folder reads bytes or validates. Spec: Structure, `syntax`.
//!
//! - `index.rs`: the indices by which the parts of a module refer to each other.
//! - `types/`: the types of values, functions, tables and so on, with type equality and subtyping.
//! - `instructions.rs`: the table of the instructions that have a fixed type, such as `i32.add`.
//! - `operator.rs`: [`Operator`], which is any one instruction with its immediates.
//! - `module.rs`: [`Module`], with its imports, exports and segments.

mod index;
mod instructions;
mod module;
mod operator;
mod types;

pub use index::*;
pub use instructions::*;
pub use module::*;
pub use operator::*;
pub use types::*;
