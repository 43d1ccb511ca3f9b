//! Spec: Structure.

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
